package oidc

import (
	"context"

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
