package roomtest

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"

	"roomsrv/internal/secret"
)

// An Authenticator holds one passkey, and answers as a browser with it would. A test
// can change its fields to get answers that no browser gives.
type Authenticator struct {
	ID         []byte // of the credential
	Key        ed25519.PrivateKey
	UserHandle string // in base64; Create sets it
	Origin     string // of the page that asks; "" is the room's
	Flags      protocol.AuthenticatorFlags
}

// NewAuthenticator returns one with a new key.
func NewAuthenticator() *Authenticator {
	return &Authenticator{
		Key: ed25519.NewKeyFromSeed(secret.Bytes(ed25519.SeedSize)), ID: secret.Bytes(16),
		Flags: protocol.FlagUserPresent | protocol.FlagUserVerified,
	}
}

// Create fetches the options of the form with this action, and returns what its field
// "credential" must hold to add the passkey.
func (a *Authenticator) Create(b *Browser, action string) string {
	b.t.Helper()
	options := fetchPasskeyOptions(b, action)
	a.UserHandle = options.User.ID
	public, err := webauthncbor.Marshal(webauthncose.OKPPublicKeyData{
		PublicKeyData: webauthncose.PublicKeyData{KeyType: int64(webauthncose.OctetKey), Algorithm: int64(webauthncose.AlgEdDSA)},
		Curve:         int64(webauthncose.Ed25519), XCoord: a.Key.Public().(ed25519.PublicKey),
	})
	Must(b.t, err)
	model := make([]byte, 16)
	data := slices.Concat(authenticatorData(options.RP.ID, a.Flags|protocol.FlagAttestedCredentialData),
		model, []byte{0, byte(len(a.ID))}, a.ID, public)
	attestation, err := webauthncbor.Marshal(map[string]any{"fmt": "none", "attStmt": map[string]any{}, "authData": data})
	Must(b.t, err)
	return a.credential(map[string]string{
		"clientDataJSON": encode(a.clientData(b, "webauthn.create", options.Challenge)), "attestationObject": encode(attestation),
	})
}

// Sign is Create for the form that signs in.
func (a *Authenticator) Sign(b *Browser) string {
	b.t.Helper()
	options := fetchPasskeyOptions(b, "/login/passkey")
	return a.SignChallenge(b, options.RPID, options.Challenge)
}

// SignChallenge is Sign for a challenge that the room may never have made.
func (a *Authenticator) SignChallenge(b *Browser, domain, challenge string) string {
	data, client := authenticatorData(domain, a.Flags), a.clientData(b, "webauthn.get", challenge)
	digest := sha256.Sum256(client)
	return a.credential(map[string]string{
		"clientDataJSON": encode(client), "authenticatorData": encode(data), "userHandle": a.UserHandle,
		"signature": encode(ed25519.Sign(a.Key, slices.Concat(data, digest[:]))),
	})
}

type passkeyOptions struct {
	Challenge, RPID string
	RP, User        struct{ ID string }
}

func fetchPasskeyOptions(b *Browser, action string) passkeyOptions {
	b.t.Helper()
	path, query, _ := strings.Cut(action, "?")
	var answer struct{ PublicKey passkeyOptions }
	Must(b.t, json.Unmarshal([]byte(b.Post(path+"/options?"+query).Expect(http.StatusOK).Text), &answer))
	return answer.PublicKey
}

func authenticatorData(domain string, flags protocol.AuthenticatorFlags) []byte {
	digest := sha256.Sum256([]byte(domain))
	return append(digest[:], byte(flags), 0, 0, 0, 0) // it counts no signatures
}

func (a *Authenticator) clientData(b *Browser, ceremony, challenge string) []byte {
	data, _ := json.Marshal(map[string]string{"type": ceremony, "challenge": challenge, "origin": cmp.Or(a.Origin, b.base())})
	return data // strings always encode
}

func (a *Authenticator) credential(response map[string]string) string {
	text, _ := json.Marshal(map[string]any{"id": encode(a.ID), "rawId": encode(a.ID), "type": "public-key", "response": response})
	return string(text) // strings always encode
}

func encode(raw []byte) string { return base64.RawURLEncoding.EncodeToString(raw) }
