package oidc

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"roomsrv/internal/store"
)

const scopeGroups = "groups"

// Every grant has a refresh token that outlives the browser's session, so
// offline_access asks for nothing more.
var supportedScopes = []string{
	oidc.ScopeOpenID, oidc.ScopeProfile, oidc.ScopeEmail, scopeGroups, oidc.ScopeOfflineAccess,
}

// knownScopes leaves out the scopes that mean nothing here, which is not an error.
func knownScopes(asked []string) []string {
	notAsked := func(scope string) bool { return !slices.Contains(asked, scope) }
	return slices.DeleteFunc(slices.Clone(supportedScopes), notAsked)
}

// claims are a map, because the library's struct leaves out an email_verified that is
// false, and some apps take a missing claim for true.
type claims map[string]any

// memberClaims returns what the ID token and userinfo both say about a member.
func (p *provider) memberClaims(c *Client, m store.Member, scopes []string) claims {
	about := claims{"sub": m.PersonID, "ssb_id": m.ID}
	if slices.Contains(scopes, oidc.ScopeProfile) {
		about["preferred_username"] = m.Username
		about["name"] = cmp.Or(m.Name, m.Username)
	}
	if slices.Contains(scopes, oidc.ScopeEmail) {
		about["email"] = emailOf(m.Username, p.Site.Domain())
		about["email_verified"] = c.EmailVerified
	}
	if slices.Contains(scopes, scopeGroups) {
		var groups []store.Role
		for role := store.RoleMember; role <= m.Role; role++ {
			groups = append(groups, role)
		}
		about["groups"] = groups
	}
	return about
}

// emailOf returns an address that cannot receive mail (RFC 2606). The room's domain
// is in it so that an app which serves two rooms never gets one address from both.
func emailOf(username, domain string) string {
	if strings.Contains(domain, ":") { // an IPv6 address
		domain = "ip-" + strings.ReplaceAll(domain, ":", "-") + "-v6"
	}
	return username + "@" + domain + ".invalid"
}

func (p *provider) idToken(keys *keySet, c *Client, t tokens) (string, error) {
	accessHash, err := oidc.ClaimHash(t.access, jose.RS256)
	if err != nil {
		return "", err
	}
	g := t.grant
	all := claims{
		"iss": p.Site.URL, "aud": c.ID, "sid": g.sid, "at_hash": accessHash,
		"iat": g.lastUsed.Unix(), "exp": g.lastUsed.Add(tokenTTL).Unix(), "auth_time": g.authTime.Unix(),
	}
	if g.nonce != "" {
		all["nonce"] = g.nonce
	}
	maps.Copy(all, p.memberClaims(c, t.member, g.accessScopes))
	return keys.sign("JWT", all)
}

// readHint returns the claims of an ID token that the room has issued, expired or not.
func (p *provider) readHint(ctx context.Context, idToken string) (*oidc.IDTokenClaims, error) {
	keys, err := p.keys.load()
	if err != nil {
		return nil, err
	}
	hint, err := op.VerifyIDTokenHint[*oidc.IDTokenClaims](ctx, idToken, op.NewIDTokenHintVerifier(p.Site.URL, keys))
	if _, expired := errors.AsType[op.IDTokenHintExpiredError](err); expired {
		return hint, nil
	}
	return hint, err
}
