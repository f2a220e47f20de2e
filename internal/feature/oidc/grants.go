package oidc

import (
	"context"
	"crypto/subtle"
	"errors"
	"slices"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/community"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

// roomActor is the actor for what an app or the room itself does to grants.
var roomActor = community.Operator("oidc")

var (
	errRoleTooLow = errors.New("the member's role is too low for the app")
	errNoGrant    = errors.New("the token has expired, has been ended, or was never issued")
)

// update runs f in a transaction.
func (p *provider) update(ctx context.Context, f func(*community.Op) error) error {
	return p.Community.Update(ctx, roomActor, community.Anyone, f)
}

// view runs f, which only reads.
func view[T any](ctx context.Context, p *provider, f func(*community.Op) (T, error)) (T, error) {
	return community.View(ctx, p.Community, roomActor, community.Anyone, f)
}

// issueCode starts a grant for the member of a session.
func (p *provider) issueCode(ctx context.Context, c *Client, req authRequest, session store.Session) (string, error) {
	code := secret.New()
	err := p.Community.Update(ctx, community.InSession(session, "oidc"), community.SignIn, func(o *community.Op) error {
		member, err := o.Member(session.Member)
		if err != nil {
			return err
		}
		if member.Role < c.Role {
			return errRoleTooLow
		}
		return addGrant(o.Tx, grant{
			sid: secret.New(), member: member.ID, subject: member.PersonID, session: session.Seq, client: c.ID,
			scopes: req.scopes, authTime: session.Created, created: o.Now,
			redirectURI: req.redirectURI, nonce: req.nonce, codeChallenge: req.codeChallenge,
		}, c.Role, secret.Hash(code))
	})
	return code, err
}

// tokens are what a code or a refresh token has been exchanged for.
type tokens struct {
	access, refresh string
	grant           grant
	member          store.Member
}

// issueTokens replaces the tokens of g.
//
// A refresh token is FAMILY.SECRET, and all refresh tokens of a grant share the family.
// So the room recognises an old token, although it stores only the newest.
func issueTokens(o *community.Op, c *Client, g grant, family string) (tokens, error) {
	member, err := memberOf(o, c, g)
	if err != nil {
		return tokens{}, err
	}
	access, refresh := secret.New(), family+"."+secret.New()
	g.lastUsed, g.refreshHash = o.Now, secret.Hash(refresh)
	return tokens{access, refresh, g, member}, setTokens(o.Tx, g, secret.Hash(access), secret.Hash(family))
}

func familyOf(refreshToken string) string {
	family, _, _ := strings.Cut(refreshToken, ".")
	return family
}

// memberOf returns the member of a grant, if the client still lets them in. Too low
// a role deletes a grant at once; this check is for a grant made during a reload.
func memberOf(o *community.Op, c *Client, g grant) (store.Member, error) {
	member, err := o.Member(g.member)
	if err == nil && member.Role < c.Role {
		err = errNoGrant
	}
	return member, community.IfNotFound(err, errNoGrant)
}

// redeemCode exchanges a code for tokens. A second use ends the grant.
func (p *provider) redeemCode(ctx context.Context, c *Client, req *oidc.AccessTokenRequest) (t tokens, err error) {
	replayed := false
	err = p.update(ctx, func(o *community.Op) error {
		g, err := grantByCode(o.Tx, c.ID, secret.Hash(req.Code))
		if err != nil {
			return community.IfNotFound(err, errNoGrant)
		}
		replayed = !g.lastUsed.IsZero()
		switch {
		case replayed:
			return deleteGrant(o.Tx, g.seq)
		case o.IsPast(g.created.Add(codeTTL)):
			return errNoGrant
		case req.RedirectURI != g.redirectURI:
			p.warn(c, "an app sent another redirect URI with its code than when it asked for the code; "+
				"check the URL that the app has for itself",
				"redirect_uri", shorten(req.RedirectURI), "expected", shorten(g.redirectURI))
			return oidc.ErrInvalidGrant().WithDescription("redirect_uri differs from that of the authorization request")
		case !provesChallenge(req.CodeVerifier, g.codeChallenge):
			p.warn(c, "an app sent a code_verifier that does not fit its code_challenge; check its PKCE settings")
			return oidc.ErrInvalidGrant().WithDescription("code_verifier does not match the code_challenge")
		}
		if err := trimGrants(o.Tx, g); err != nil {
			return err
		}
		g.accessScopes = g.scopes
		t, err = issueTokens(o, c, g, secret.New())
		return err
	})
	if err == nil && replayed {
		err = p.reportReplay(c, "code")
	}
	return t, err
}

// provesChallenge checks PKCE. A verifier without a challenge fails too: someone has
// then taken the challenge out of the app's request (RFC 9700, section 4.8).
func provesChallenge(verifier, challenge string) bool {
	if verifier == "" || challenge == "" {
		return verifier == challenge
	}
	return oidc.NewSHACodeChallenge(verifier) == challenge
}

// refresh exchanges the newest refresh token of a grant for new tokens. An older one
// ends the grant: two parties hold the tokens, and the room cannot tell which is the app.
func (p *provider) refresh(ctx context.Context, c *Client, req *oidc.RefreshTokenRequest) (t tokens, err error) {
	family, replayed := familyOf(req.RefreshToken), false
	err = p.update(ctx, func(o *community.Op) error {
		g, err := grantByFamily(o.Tx, c.ID, secret.Hash(family))
		if err != nil {
			return community.IfNotFound(err, errNoGrant)
		}
		replayed = subtle.ConstantTimeCompare(secret.Hash(req.RefreshToken), g.refreshHash) == 0
		switch {
		case replayed:
			return deleteGrant(o.Tx, g.seq)
		case o.IsPast(g.lastUsed.Add(refreshIdleTTL)), o.IsPast(g.created.Add(refreshTTL)):
			return errNoGrant
		}
		g.accessScopes, err = narrowScopes(g.scopes, knownScopes(req.Scopes))
		if err != nil {
			return err
		}
		g.nonce = "" // it belongs to the first ID token alone
		t, err = issueTokens(o, c, g, family)
		return err
	})
	if err == nil && replayed {
		err = p.reportReplay(c, "refresh token")
	}
	return t, err
}

// narrowScopes returns the scopes that a refresh asks for, which by default are all.
func narrowScopes(granted, asked []string) ([]string, error) {
	if len(asked) == 0 {
		return granted, nil
	}
	for _, scope := range asked {
		if !slices.Contains(granted, scope) {
			return nil, oidc.ErrInvalidScope().WithDescription("the scope %s was not granted", scope)
		}
	}
	return asked, nil
}

func (p *provider) reportReplay(c *Client, what string) error {
	p.warn(c, "an app used a "+what+" twice, or someone has stolen it; the room has ended that sign-in")
	return oidc.ErrInvalidGrant().WithDescription("the %s was used before, so its sign-in has ended", what)
}

// userInfo returns the claims that an access token may read, as they are now.
func (p *provider) userInfo(ctx context.Context, accessToken string) (claims, error) {
	return view(ctx, p, func(o *community.Op) (claims, error) {
		g, err := grantByAccessToken(o.Tx, secret.Hash(accessToken))
		if err != nil {
			return nil, community.IfNotFound(err, errNoGrant)
		}
		c := p.clients[g.client]
		if c == nil || o.IsPast(g.lastUsed.Add(tokenTTL)) {
			return nil, errNoGrant
		}
		member, err := memberOf(o, c, g)
		if err != nil {
			return nil, err
		}
		return p.memberClaims(c, member, g.accessScopes), nil
	})
}

// revoke ends an access token, or a refresh token with the access token beside it.
// The grant stays: an app may give up its tokens and keep its own session.
func (p *provider) revoke(ctx context.Context, c *Client, token string) error {
	return p.update(ctx, func(o *community.Op) error {
		if err := clearAccessToken(o.Tx, c.ID, secret.Hash(token)); err != nil {
			return err
		}
		return clearTokens(o.Tx, c.ID, secret.Hash(familyOf(token)))
	})
}

// endGrant ends the grant that an ID token names, and returns the Seq of the session
// in which it was made. That is 0 if the grant had ended before.
func (p *provider) endGrant(ctx context.Context, sid string) (session int64, err error) {
	err = p.update(ctx, func(o *community.Op) error {
		g, err := grantBySID(o.Tx, sid)
		if err != nil {
			return community.IfNotFound(err, nil)
		}
		session = g.session
		return deleteGrant(o.Tx, g.seq)
	})
	return session, err
}

// applySettings ends the grants that the present settings would not have given: those
// of a client that is gone, and those of members below a client's role.
func (p *provider) applySettings(ctx context.Context) error {
	return p.update(ctx, func(o *community.Op) error {
		ids, err := storedClients(o.Tx)
		if err != nil {
			return err
		}
		for _, id := range ids {
			if c := p.clients[id]; c != nil {
				err = setLeastRole(o.Tx, id, c.Role)
			} else {
				err = deleteClient(o.Tx, id)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
