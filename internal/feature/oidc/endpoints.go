package oidc

import (
	"context"
	"errors"
	"net/http"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"roomsrv/internal/website"
)

// endpoints is the [op.Server] for the requests that an app sends itself. Package op
// parses them and writes the answers. Authorization and logout come through a member's
// browser, need its session and show pages, so the room handles those itself.
type endpoints struct {
	op.UnimplementedServer
	p *provider
}

func (p *provider) newEndpoints() website.Handler {
	handler := op.RegisterServer(endpoints{p: p}, op.Endpoints{
		Token:      op.NewEndpoint(tokenPath),
		Userinfo:   op.NewEndpoint(userInfoPath),
		Revocation: op.NewEndpoint(revokePath),
		JwksURI:    op.NewEndpoint(keysPath),
	}, op.WithServerCORSOptions(nil))

	return func(request *website.Request) error {
		r := request.Clone(request.Context())
		r.URL.RawQuery = "" // a secret or a token in a URL would end up in logs
		r.Body = http.MaxBytesReader(request.Writer, r.Body, maxBody)
		w := challenger{request.Writer, r}
		w.Header().Set("Pragma", "no-cache") // RFC 6749, section 5.1
		if r.URL.Path == tokenPath || r.URL.Path == revokePath {
			if err := p.readCredentials(r); err != nil {
				op.WriteError(w, r, err, nil)
				return nil
			}
		}
		handler.ServeHTTP(w, r)
		return nil
	}
}

// answerPreflight lets an app that runs in a browser send its tokens, from any origin.
func answerPreflight(r *website.Request) error {
	r.Writer.Header().Set("Access-Control-Allow-Headers", "Authorization, *") // the * never covers Authorization
	r.Writer.WriteHeader(http.StatusNoContent)
	return nil
}

// A challenger adds the WWW-Authenticate header that a 401 must have, and that an
// error in package op cannot carry.
type challenger struct {
	http.ResponseWriter
	request *http.Request
}

func (w challenger) WriteHeader(status int) {
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", challengeFor(w.request))
		w.Header().Set("Access-Control-Expose-Headers", "WWW-Authenticate")
	}
	w.ResponseWriter.WriteHeader(status)
}

func challengeFor(r *http.Request) string {
	switch {
	case r.URL.Path != userInfoPath:
		return `Basic realm="oidc"`
	case r.Header.Get("Authorization") == "" && r.PostFormValue("access_token") == "":
		return `Bearer realm="oidc"`
	default:
		return `Bearer realm="oidc", error="invalid_token"`
	}
}

func (e endpoints) Keys(context.Context, *op.Request[struct{}]) (*op.Response, error) {
	keys, err := e.p.keys.load()
	if err != nil {
		return nil, e.protocolError(err)
	}
	return op.NewResponse(keys.public), nil
}

func (e endpoints) CodeExchange(
	ctx context.Context, r *op.ClientRequest[oidc.AccessTokenRequest],
) (*op.Response, error) {
	c := r.Client.(verifiedClient).settings
	return e.exchange(c, func() (tokens, error) { return e.p.redeemCode(ctx, c, r.Data) })
}

func (e endpoints) RefreshToken(
	ctx context.Context, r *op.ClientRequest[oidc.RefreshTokenRequest],
) (*op.Response, error) {
	c := r.Client.(verifiedClient).settings
	return e.exchange(c, func() (tokens, error) { return e.p.refresh(ctx, c, r.Data) })
}

// exchange answers with the tokens that issue returns, and an ID token.
func (e endpoints) exchange(c *Client, issue func() (tokens, error)) (*op.Response, error) {
	keys, err := e.p.keys.load() // first, so that a damaged key file uses up no token
	if err != nil {
		return nil, e.protocolError(err)
	}
	t, err := issue()
	if err != nil {
		return nil, e.protocolError(err)
	}
	idToken, err := e.p.idToken(keys, c, t)
	if err != nil {
		return nil, e.protocolError(err)
	}
	return op.NewResponse(oidc.AccessTokenResponse{
		AccessToken: t.access, TokenType: oidc.BearerToken, ExpiresIn: uint64(tokenTTL.Seconds()),
		RefreshToken: t.refresh, IDToken: idToken, Scope: t.grant.accessScopes,
	}), nil
}

func (e endpoints) UserInfo(ctx context.Context, r *op.Request[oidc.UserInfoRequest]) (*op.Response, error) {
	about, err := e.p.userInfo(ctx, r.Data.AccessToken)
	if errors.Is(err, errNoGrant) {
		invalid := &oidc.Error{ErrorType: "invalid_token", Description: err.Error()}
		return nil, op.NewStatusError(invalid, http.StatusUnauthorized)
	} else if err != nil {
		return nil, e.protocolError(err)
	}
	return op.NewResponse(about), nil
}

func (e endpoints) Revocation(ctx context.Context, r *op.ClientRequest[oidc.RevocationRequest]) (*op.Response, error) {
	if err := e.p.revoke(ctx, r.Client.(verifiedClient).settings, r.Data.Token); err != nil {
		return nil, e.protocolError(err)
	}
	return op.NewResponse(nil), nil
}

// protocolError returns what an app is told about err. Package op would send the text
// of any error, so the room's own failures go only to the log.
func (e endpoints) protocolError(err error) error {
	if _, ok := errors.AsType[*oidc.Error](err); ok {
		return err
	}
	if errors.Is(err, errNoGrant) {
		return oidc.ErrInvalidGrant().WithDescription("%s", err)
	}
	if !errors.Is(err, context.Canceled) {
		e.p.Log.Error("answering an OpenID Connect request", "error", err)
	}
	return oidc.ErrServerError()
}
