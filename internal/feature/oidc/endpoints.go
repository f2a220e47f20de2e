package oidc

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"
)

// The paths that apps learn from discovery.
const (
	authorizePath = "/oidc/authorize"
	tokenPath     = "/oidc/token"
	userInfoPath  = "/oidc/userinfo"
	revokePath    = "/oidc/revoke"
	keysPath      = "/oidc/keys"
	logoutPath    = "/oidc/logout"
)

// endpoints is the [op.Server] for the requests that an app sends itself. Package op
// parses them and writes the answers. The two that come through a member's browser
// need its session and show pages, so they are routes of the website.
type endpoints struct {
	op.UnimplementedServer
	p *provider
}

func (p *provider) newEndpoints() http.Handler {
	handler := op.RegisterServer(endpoints{p: p}, op.Endpoints{
		Token:      op.NewEndpoint(tokenPath),
		Userinfo:   op.NewEndpoint(userInfoPath),
		Revocation: op.NewEndpoint(revokePath),
		JwksURI:    op.NewEndpoint(keysPath),
	}, op.WithServerCORSOptions(nil))

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// No cookie counts here, so an app that runs in a browser may call from any origin.
		w.Header().Set("Access-Control-Allow-Origin", "*")
		if r.Method == http.MethodOptions {
			w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
			w.WriteHeader(http.StatusNoContent)
			return
		}
		w.Header().Set("Pragma", "no-cache") // RFC 6749, section 5.1
		r = r.Clone(r.Context())
		r.URL.RawQuery = "" // a secret or a token in a URL would end up in logs
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		handler.ServeHTTP(challenger{w, r}, r)
	})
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

func (e endpoints) Discovery(context.Context, *op.Request[struct{}]) (*op.Response, error) {
	issuer := e.p.Site.URL
	authMethods := []oidc.AuthMethod{oidc.AuthMethodBasic, oidc.AuthMethodPost, oidc.AuthMethodNone}
	return op.NewResponse(struct {
		oidc.DiscoveryConfiguration
		IssuerInResponse bool `json:"authorization_response_iss_parameter_supported"` // RFC 9207
	}{oidc.DiscoveryConfiguration{
		Issuer:                issuer,
		AuthorizationEndpoint: issuer + authorizePath,
		TokenEndpoint:         issuer + tokenPath,
		UserinfoEndpoint:      issuer + userInfoPath,
		RevocationEndpoint:    issuer + revokePath,
		EndSessionEndpoint:    issuer + logoutPath,
		JwksURI:               issuer + keysPath,

		ScopesSupported:                        supportedScopes,
		ResponseTypesSupported:                 []string{string(oidc.ResponseTypeCode)},
		ResponseModesSupported:                 []string{string(oidc.ResponseModeQuery)},
		GrantTypesSupported:                    grantTypes,
		SubjectTypesSupported:                  []string{"public"},
		IDTokenSigningAlgValuesSupported:       []string{string(jose.RS256)},
		TokenEndpointAuthMethodsSupported:      authMethods,
		RevocationEndpointAuthMethodsSupported: authMethods,
		CodeChallengeMethodsSupported:          []oidc.CodeChallengeMethod{oidc.CodeChallengeMethodS256},
		BackChannelLogoutSupported:             true,
		BackChannelLogoutSessionSupported:      true,
		ClaimsSupported: []string{
			"iss", "aud", "iat", "exp", "auth_time", "nonce", "sid", "at_hash",
			"sub", "ssb_id", "preferred_username", "name", "email", "email_verified", "groups",
		},
	}, true}), nil
}

func (e endpoints) Keys(context.Context, *op.Request[struct{}]) (*op.Response, error) {
	keys, err := e.p.keys.load()
	if err != nil {
		return nil, e.protocolError(err)
	}
	return op.NewResponse(keys.public), nil
}

func (e endpoints) VerifyClient(_ context.Context, r *op.Request[op.ClientCredentials]) (op.Client, error) {
	// Package op would blame the client for the grants that it knows and the room does not offer.
	if grantType := oidc.GrantType(r.Form.Get("grant_type")); grantType != "" && !slices.Contains(grantTypes, grantType) {
		return nil, oidc.ErrUnsupportedGrantType()
	}
	c := e.p.clients[r.Data.ClientID]
	// Package op has undone the URL encoding of a Basic password, which many apps do not apply.
	_, asSent, _ := (&http.Request{Header: r.Header}).BasicAuth()
	switch given := r.Data.ClientSecret; {
	case c == nil:
		e.p.warnUnknownClient(r.Data.ClientID)
	case c.isPublic() && given != "":
		e.p.warn(c, "an app sent a secret, but its [[oidc_client]] has no secret_file; add one, or make the app a public client")
	case c.isPublic() || c.hasSecret(given) || c.hasSecret(asSent):
		return opClient{c}, nil
	case given == "":
		e.p.warn(c, "an app sent no secret; give it the text of its secret_file, "+
			"or take secret_file out if it is a public client", "secret_file", c.SecretFile)
	default:
		e.p.warn(c, "an app sent a wrong secret; give it the text of its secret_file", "secret_file", c.SecretFile)
	}
	err := oidc.ErrInvalidClient().WithDescription("the client ID or secret is wrong; the room's log says which")
	return nil, op.NewStatusError(err, http.StatusUnauthorized)
}

func (e endpoints) CodeExchange(ctx context.Context, r *op.ClientRequest[oidc.AccessTokenRequest]) (*op.Response, error) {
	c := r.Client.(opClient).Client
	return e.exchange(c, func() (tokens, error) { return e.p.redeemCode(ctx, c, r.Data) })
}

func (e endpoints) RefreshToken(ctx context.Context, r *op.ClientRequest[oidc.RefreshTokenRequest]) (*op.Response, error) {
	c := r.Client.(opClient).Client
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
	if err := e.p.revoke(ctx, r.Client.(opClient).Client, r.Data.Token); err != nil {
		return nil, e.protocolError(err)
	}
	return op.NewResponse(nil), nil
}

// protocolError returns what an app is told about err. Package op would send the text
// of any error, so one that is the room's own fault goes to the log instead.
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
