// Package apitoken is the Biscuit tokens by which scripts act for a member or for
// the operator: making, listing and revoking them, and telling other features who
// is behind one.
//
// A feature calls [Verifier.Verify] for each request, and then [Bearer.Authorize]
// with a rule that it parsed at the start. What a rule allows, the token's maker must
// still be allowed: pass [Bearer.Actor] to the operation, or look at [Bearer.Role].
package apitoken

import (
	"crypto/ed25519"
	"encoding/hex"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/server"
)

// Feature is the tokens' part of a room.
type Feature struct {
	// HasMethod reports whether a token can be limited to a JSON-RPC method.
	HasMethod func(name string) bool
	// Verifier works once the feature is open.
	Verifier Verifier

	offers []Offer
}

// An Offer is a right to one thing, which the dashboard offers for a new token.
type Offer struct {
	Right Right
	Need  community.Permission // of the token's maker
	Text  string               // its key in the catalogue; the text takes the right's name
}

// Offer adds a check box to the form that makes a token.
func (f *Feature) Offer(o Offer) { f.offers = append(f.offers, o) }

// Define implements [config.Section].
func (f *Feature) Define(t config.Table) {
	t.Section("rpc")
	t.Custom(config.Value(&f.Verifier.OtherKey, parsePublicKey), "rpc-biscuit-public-key", "",
		"a second public `KEY` whose Biscuit tokens the room trusts, as ed25519/HEX")
}

func parsePublicKey(text string) (*biscuit.PublicKey, error) {
	key, err := biscuit.ParsePublicKey(text)
	return &key, err
}

// Check implements [config.Section].
func (*Feature) Check(*config.Config) error { return nil }

// Open implements [server.Feature].
func (f *Feature) Open(env *server.Env) error {
	key, err := LoadKey(env.Dir)
	if err != nil {
		return err
	}
	f.Verifier.Community, f.Verifier.RoomKey = env.Community, key.Public()

	s, member := &pages{env.Website, f, key}, community.SignIn
	s.AddToMenu("tokens", member, "account")
	s.AddHoldings(s.holdings)
	s.Handle("GET /admin/tokens", member, s.listTokens)
	s.Handle("POST /admin/tokens", member, s.createToken)
	s.Handle("GET /admin/tokens/{seq}/revoke", member, s.askRevokeToken)
	s.Handle("POST /admin/tokens/{seq}/revoke", member, s.revokeToken)
	return nil
}

// LoadKey returns the key with which the room signs tokens, and makes it on first use.
func LoadKey(dir *datadir.Dir) (*biscuit.PrivateKey, error) {
	seed, err := dir.RandomKey("token", ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	return biscuit.ParsePrivateKey(hex.EncodeToString(seed))
}
