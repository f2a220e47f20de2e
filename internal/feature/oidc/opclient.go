package oidc

import (
	"slices"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"
)

var grantTypes = []oidc.GrantType{oidc.GrantTypeCode, oidc.GrantTypeRefreshToken}

// An opClient is a Client as the [op.Client] that package op hands from VerifyClient
// to the other endpoints.
type opClient struct{ *Client }

func (c opClient) AuthMethod() oidc.AuthMethod {
	if c.isPublic() {
		return oidc.AuthMethodNone
	}
	return oidc.AuthMethodBasic
}

func (c opClient) ApplicationType() op.ApplicationType {
	if c.isPublic() {
		return op.ApplicationTypeUserAgent
	}
	return op.ApplicationTypeWeb
}

func (c opClient) GetID() string                    { return c.ID }
func (c opClient) RedirectURIs() []string           { return c.Client.RedirectURIs }
func (c opClient) PostLogoutRedirectURIs() []string { return c.Client.PostLogoutRedirectURIs }

func (opClient) GrantTypes() []oidc.GrantType { return grantTypes }
func (opClient) ResponseTypes() []oidc.ResponseType {
	return []oidc.ResponseType{oidc.ResponseTypeCode}
}
func (opClient) IsScopeAllowed(scope string) bool     { return slices.Contains(supportedScopes, scope) }
func (opClient) AccessTokenType() op.AccessTokenType  { return op.AccessTokenTypeBearer }
func (opClient) IDTokenLifetime() time.Duration       { return tokenTTL }
func (opClient) IDTokenUserinfoClaimsAssertion() bool { return true }
func (opClient) ClockSkew() time.Duration             { return 0 }
func (opClient) DevMode() bool                        { return false }
func (opClient) LoginURL(string) string               { return "/login" }

func (opClient) RestrictAdditionalIdTokenScopes() func([]string) []string     { return knownScopes } //nolint:revive // op's name
func (opClient) RestrictAdditionalAccessTokenScopes() func([]string) []string { return knownScopes }
