package oidc

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"
)

// This file tells which client is calling the token or the revocation endpoint.

var grantTypes = []oidc.GrantType{oidc.GrantTypeCode, oidc.GrantTypeRefreshToken}

// A verifiedClient is what package op hands from VerifyClient to the next endpoint.
// On the way it calls only GrantTypes. The rest of [op.Client] is for endpoints that
// the room does not register, so the embedded interface stays nil.
type verifiedClient struct {
	op.Client
	settings *Client
}

func (verifiedClient) GrantTypes() []oidc.GrantType { return grantTypes }

// readCredentials moves a client's ID and secret from HTTP Basic into the form.
// Package op would refuse two habits of real apps: sending the secret both ways at
// once, and sending a secret with a % in it without URL encoding.
func (p *provider) readCredentials(r *http.Request) error {
	if err := r.ParseForm(); err != nil {
		return oidc.ErrInvalidRequest().WithDescription("the form is malformed, or longer than %d bytes", maxBody)
	}
	if id, password, ok := r.BasicAuth(); ok {
		r.Header.Del("Authorization")
		r.Form.Set("client_id", urlDecode(id))
		r.Form.Set("client_secret", cmp.Or(password, r.Form.Get("client_secret")))
	}
	if r.Form.Get("client_id") == "" {
		p.warn(nil, "an app sent no client ID; it must send the ID by HTTP Basic or in a URL-encoded form")
		return errInvalidClient()
	}
	return nil
}

// urlDecode undoes the encoding that RFC 6749, section 2.3.1, asks for in HTTP Basic.
// Text that cannot have been encoded is returned as it is.
func urlDecode(text string) string {
	decoded, err := url.QueryUnescape(text)
	if err != nil {
		return text
	}
	return decoded
}

func (e endpoints) VerifyClient(_ context.Context, r *op.Request[op.ClientCredentials]) (op.Client, error) {
	// For a grant type that it knows and the room lacks, package op would say unauthorized_client.
	grantType := oidc.GrantType(r.Form.Get("grant_type"))
	if grantType != "" && !slices.Contains(grantTypes, grantType) {
		return nil, oidc.ErrUnsupportedGrantType()
	}
	c, given := e.p.clients[r.Data.ClientID], r.Data.ClientSecret
	switch {
	case c == nil:
		e.p.warnUnknownClient(r.Data.ClientID)
	case c.isPublic() && given != "":
		e.p.warn(c, "an app sent a secret, but its [[oidc_client]] has no secret_file; "+
			"add a secret_file, or make the app a public client")
	case c.isPublic() || c.hasSecret(given) || c.hasSecret(urlDecode(given)):
		return verifiedClient{settings: c}, nil
	case given == "":
		e.p.warn(c, "an app sent no secret; give it the text of its secret_file, "+
			"or remove secret_file if it is a public client", "secret_file", c.SecretFile)
	default:
		e.p.warn(c, "an app sent a wrong secret; give it the text of its secret_file", "secret_file", c.SecretFile)
	}
	return nil, errInvalidClient()
}

func errInvalidClient() error {
	err := oidc.ErrInvalidClient().WithDescription("the client ID or secret is wrong; the room's log says which")
	return op.NewStatusError(err, http.StatusUnauthorized)
}
