// Package passkey runs the two ceremonies of WebAuthn for the website's pages:
// making a passkey, and signing in with one.
//
// Each takes two requests. The script passkey.js first posts to the form's action
// followed by "/options", and gets a challenge. It then sends the form, with the
// authenticator's answer in the field "credential". In between, the challenge waits
// in a sealed cookie, so a stranger makes the room hold nothing.
package passkey

import (
	"cmp"
	"encoding/base64"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

const (
	ceremonyCookie = hosts.CookiePrefix + "passkey"
	// ceremonyTTL is shorter than the time for which the community remembers a
	// challenge as spent.
	ceremonyTTL = 5 * time.Minute
)

var (
	errNotAccepted = community.NewError(community.Forbidden, "passkey_not_accepted", "",
		"the passkey’s answer was not accepted, or came too late; try again")
	errNoDomain = community.NewError(community.Conflict, "passkey_no_domain", "",
		"passkeys need a domain name, and this room has only an IP address")
)

// A RelyingParty is the room, as authenticators know it.
type RelyingParty struct{ *website.Website }

func (rp RelyingParty) webAuthn() (*webauthn.WebAuthn, error) {
	if !rp.Site.HasDomainName() {
		return nil, errNoDomain
	}
	timeout := webauthn.TimeoutConfig{Enforce: true, Timeout: ceremonyTTL}
	return webauthn.New(&webauthn.Config{
		RPID:          rp.Site.Domain(),
		RPDisplayName: rp.Community.Name(rp.Site),
		// Browsers let a service on a subdomain ask for the room's passkeys too. Only
		// the origin in the signed answer tells the two apart.
		RPOrigins: []string{rp.Site.URL},
		AuthenticatorSelection: protocol.AuthenticatorSelection{
			ResidentKey:        protocol.ResidentKeyRequirementRequired, // so that nobody types an ID
			RequireResidentKey: new(true),
			UserVerification:   protocol.VerificationRequired,
		},
		AttestationPreference: protocol.PreferNoAttestation,
		Timeouts:              webauthn.TimeoutsConfig{Login: timeout, Registration: timeout},
	})
}

// userHandle names a member to authenticators. It is secret, since a page on a
// subdomain that knew it could overwrite the member's passkey with another.
func (rp RelyingParty) userHandle(member ssb.ID) []byte {
	return secret.MAC(rp.CookieKey, []byte("passkey user handle"), member[:])
}

// BeginRegistration answers with the options for making a passkey for a member.
func (rp RelyingParty) BeginRegistration(r *website.Request, member ssb.ID) error {
	w, err := rp.webAuthn()
	if err != nil {
		return err
	}
	m, err := rp.Community.Member(r.Context(), community.As(member, ""), member)
	if err != nil {
		return err
	}
	methods, err := rp.Community.SignInMethods(r.Context(), member)
	if err != nil {
		return err
	}
	u := user{handle: rp.userHandle(member), name: m.Username, displayName: m.Name, passkeys: methods.Passkeys}
	held := webauthn.Credentials(u.WebAuthnCredentials()).CredentialDescriptors()
	options, ceremony, err := w.BeginRegistration(u, webauthn.WithExclusions(held))
	if err != nil {
		return err
	}
	return sendOptions(r, options, ceremony)
}

// FinishRegistration checks the answer in the form, and returns the new passkey.
func (rp RelyingParty) FinishRegistration(r *website.Request, member ssb.ID) (store.Passkey, error) {
	w, err := rp.webAuthn()
	if err != nil {
		return store.Passkey{}, err
	}
	answer, err := protocol.ParseCredentialCreationResponseBytes([]byte(r.PostForm.Get("credential")))
	if err != nil {
		return store.Passkey{}, rp.notAccepted(err)
	}
	u := user{handle: rp.userHandle(member)}
	credential, err := w.CreateCredential(u, ceremonyOf(r), answer)
	if err != nil {
		return store.Passkey{}, rp.notAccepted(err)
	}
	return store.Passkey{
		Browser: r.Browser().Name, Domain: rp.Site.Domain(), UserHandle: u.handle,
		CredentialID: credential.ID, PublicKey: credential.PublicKey,
		BackupEligible: credential.Flags.BackupEligible, SignCount: credential.Authenticator.SignCount,
	}, nil
}

// BeginSignIn answers with the options for signing in with any of the room's passkeys.
func (rp RelyingParty) BeginSignIn(r *website.Request) error {
	w, err := rp.webAuthn()
	if err != nil {
		return err
	}
	options, ceremony, err := w.BeginDiscoverableLogin()
	if err != nil {
		return err
	}
	return sendOptions(r, options, ceremony)
}

// FinishSignIn checks the answer in the form, and returns the token of a session.
func (rp RelyingParty) FinishSignIn(r *website.Request) (string, error) {
	w, err := rp.webAuthn()
	if err != nil {
		return "", err
	}
	answer, err := protocol.ParseCredentialRequestResponseBytes([]byte(r.PostForm.Get("credential")))
	if err != nil {
		return "", rp.notAccepted(err)
	}
	p, err := rp.Community.Passkey(r.Context(), answer.RawID)
	if err != nil {
		return "", err
	}
	owner := func(_, _ []byte) (webauthn.User, error) {
		return user{handle: p.UserHandle, passkeys: []store.Passkey{p}}, nil
	}
	ceremony := ceremonyOf(r)
	credential, err := w.ValidateDiscoverableLogin(owner, ceremony, answer)
	if err != nil {
		return "", rp.notAccepted(err)
	}
	if credential.Authenticator.CloneWarning {
		// A restored phone does this too, so it is no ground for locking anyone out.
		rp.Log.Warn("a passkey's counter did not grow; it may have been copied", "member", p.Member)
	}
	p.SignCount = credential.Authenticator.SignCount
	browser := r.Browser()
	browser.Nonce, err = base64.RawURLEncoding.DecodeString(ceremony.Challenge)
	if err != nil {
		return "", err
	}
	return rp.Community.SignInByPasskey(r.Context(), p, browser)
}

func (rp RelyingParty) notAccepted(cause error) error {
	rp.Log.Debug("a passkey's answer was not accepted", "error", cause)
	return errNotAccepted
}

func sendOptions(r *website.Request, options any, ceremony *webauthn.SessionData) error {
	if err := r.SetJSONCookie(ceremonyCookie, ceremony, ceremonyTTL); err != nil {
		return err
	}
	return r.JSON(options)
}

// ceremonyOf returns the one that this browser has begun, or else one without a
// challenge, which no answer passes.
func ceremonyOf(r *website.Request) (ceremony webauthn.SessionData) {
	r.ReadJSONCookie(ceremonyCookie, &ceremony)
	return ceremony
}

// A user is a member, as package webauthn wants one.
type user struct {
	handle            []byte
	name, displayName string
	passkeys          []store.Passkey
}

func (u user) WebAuthnID() []byte          { return u.handle }
func (u user) WebAuthnName() string        { return u.name }
func (u user) WebAuthnDisplayName() string { return cmp.Or(u.displayName, u.name) }

func (u user) WebAuthnCredentials() []webauthn.Credential {
	var credentials []webauthn.Credential
	for _, p := range u.passkeys {
		credentials = append(credentials, webauthn.Credential{
			ID: p.CredentialID, PublicKey: p.PublicKey,
			Flags:         webauthn.CredentialFlags{BackupEligible: p.BackupEligible},
			Authenticator: webauthn.Authenticator{SignCount: p.SignCount},
		})
	}
	return credentials
}
