package oidc

import (
	"bytes"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/store"
)

// An authRequest is an app's request that a member be signed in to it. The client and
// the redirect URI have been checked, so every answer may be sent there.
type authRequest struct {
	client, redirectURI, state string

	scopes               []string
	nonce, codeChallenge string
	silent               bool          // prompt=none: no page may be shown
	maxAge               time.Duration // of the session; 0 asks for a new sign-in
	subject              string        // whom the app expects, if it sent an id_token_hint

	received time.Time
	oldToken []byte // the TokenHash of the session that the browser had then, if any
}

const anyAge = time.Duration(math.MaxInt64)

// s256Challenge matches a SHA-256 in base64url.
var s256Challenge = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// singleParameters may not be given twice (RFC 6749, section 3.1).
var singleParameters = []string{
	"client_id", "redirect_uri", "response_type", "response_mode", "scope", "state", "nonce",
	"prompt", "max_age", "id_token_hint", "code_challenge", "code_challenge_method",
}

// parseAuthRequest reads the parameters of a request by c. With an error it still
// returns enough of the request to answer it. It copies each text that it keeps, so
// that a request which waits does not hold on to the whole form.
func parseAuthRequest(c *Client, form url.Values) (authRequest, *oidc.Error) {
	get := func(name string) string { return strings.Clone(form.Get(name)) }
	prompts := strings.Fields(form.Get("prompt"))
	req := authRequest{
		client: c.ID, redirectURI: get("redirect_uri"), state: get("state"),
		nonce: get("nonce"), codeChallenge: get("code_challenge"),
		scopes: knownScopes(strings.Fields(form.Get("scope"))),
		silent: slices.Contains(prompts, oidc.PromptNone), maxAge: anyAge,
	}
	invalid := oidc.ErrInvalidRequest().WithDescription

	for _, name := range singleParameters {
		if len(form[name]) > 1 {
			return req, invalid("%s is given more than once", name)
		}
	}
	if text := form.Get("max_age"); text != "" {
		seconds, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return req, invalid("max_age must be a number of seconds")
		}
		req.maxAge = time.Duration(min(seconds, math.MaxInt32)) * time.Second
	}
	// A browser has one session, so choosing an account means signing in again.
	if slices.Contains(prompts, oidc.PromptLogin) || slices.Contains(prompts, oidc.PromptSelectAccount) {
		req.maxAge = 0
	}

	switch responseType, mode := form.Get("response_type"), form.Get("response_mode"); {
	case form.Get("request") != "":
		return req, oidc.ErrRequestNotSupported().WithDescription("send plain parameters, not a request object")
	case form.Get("request_uri") != "":
		return req, &oidc.Error{ErrorType: "request_uri_not_supported", Description: "send plain parameters"}
	case responseType == "":
		return req, invalid("response_type is missing")
	case responseType != string(oidc.ResponseTypeCode):
		return req, &oidc.Error{ErrorType: "unsupported_response_type", Description: "response_type must be code"}
	case mode != "" && mode != string(oidc.ResponseModeQuery):
		return req, invalid("response_mode must be query")
	case !slices.Contains(req.scopes, oidc.ScopeOpenID):
		return req, oidc.ErrInvalidScope().WithDescription("scope must include openid")
	case len(req.state) > maxState:
		return req, invalid("state is longer than %d bytes", maxState)
	case len(req.nonce) > maxNonce:
		return req, invalid("nonce is longer than %d bytes", maxNonce)
	case req.silent && len(prompts) > 1:
		return req, invalid("prompt=none must stand alone")
	case req.codeChallenge == "" && c.isPublic():
		return req, invalid("a client without a secret must send a code_challenge (PKCE)")
	case req.codeChallenge == "":
		return req, nil
	case form.Get("code_challenge_method") != string(oidc.CodeChallengeMethodS256):
		return req, invalid("code_challenge_method must be S256")
	case !s256Challenge.MatchString(req.codeChallenge):
		return req, invalid("code_challenge must be a SHA-256 in base64url, without padding")
	}
	return req, nil
}

// isNew reports whether the member has signed in since the app asked. Times are in whole
// seconds, so the session that was there already must be told apart by its token.
func (req authRequest) isNew(s store.Session) bool {
	return !bytes.Equal(s.TokenHash, req.oldToken) && !s.Created.Before(req.received.Truncate(time.Second))
}

// isRecent reports whether a session is as young as the app wants.
func (req authRequest) isRecent(s store.Session) bool {
	return req.isNew(s) || req.maxAge > 0 && time.Since(s.Created) <= req.maxAge
}

// withParameters adds the parameters that are not empty to a URI from the settings.
// A query that the URI has already stays as it was written.
func withParameters(uri string, parameters map[string]string) string {
	query := url.Values{}
	for name, value := range parameters {
		if value != "" {
			query.Set(name, value)
		}
	}
	switch {
	case len(query) == 0:
		return uri
	case strings.Contains(uri, "?"):
		return uri + "&" + query.Encode()
	default:
		return uri + "?" + query.Encode()
	}
}
