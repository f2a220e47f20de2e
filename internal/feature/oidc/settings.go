package oidc

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"roomsrv/internal/config"
	"roomsrv/internal/format/textfile"
	"roomsrv/internal/hosts"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

// A Client is one [[oidc_client]]: an app that members can sign in to. Its tags are
// for printing the settings of a new client.
type Client struct {
	ID                     string     `toml:"id"`
	Name                   string     `toml:"name,omitempty"`
	SecretFile             string     `toml:"secret_file,omitempty"`
	RedirectURIs           []string   `toml:"redirect_uris"`
	PostLogoutRedirectURIs []string   `toml:"post_logout_redirect_uris,omitempty"`
	BackchannelLogoutURI   string     `toml:"backchannel_logout_uri,omitempty"`
	Role                   store.Role `toml:"role"` // the lowest that may sign in
	EmailVerified          bool       `toml:"email_verified,omitempty"`

	secretHash []byte
}

// title returns what members know the app by.
func (c *Client) title() string { return cmp.Or(c.Name, c.ID) }

// isPublic reports whether the app runs where it cannot keep a secret.
func (c *Client) isPublic() bool { return c.SecretFile == "" }

func (c *Client) hasSecret(given string) bool {
	return subtle.ConstantTimeCompare(secret.Hash(given), c.secretHash) == 1
}

// loopbackPort matches the start of a loopback URL that has a port. Its groups are what
// stands before and after the port.
var loopbackPort = regexp.MustCompile(`^(http://(?:127\.0\.0\.1|\[::1\]|localhost)):[0-9]{1,5}([/?]|$)`)

// isListed reports whether uri is in one of the client's lists of URIs. A desktop app
// listens on whichever port is free (RFC 8252, section 7.3), so for a public client a
// loopback URI that is listed without a port stands for every port.
func (c *Client) isListed(uri string, list []string) bool {
	withoutPort := loopbackPort.ReplaceAllString(uri, "$1$2")
	return slices.Contains(list, uri) || c.isPublic() && slices.Contains(list, withoutPort)
}

// siteURL returns the front page of the app's site, or "" for a desktop app, which has none.
func (c *Client) siteURL() string {
	u, err := url.Parse(c.RedirectURIs[0])
	if err != nil || u.Scheme == "http" && u.Port() == "" && c.isPublic() {
		return ""
	}
	return u.Scheme + "://" + u.Host + "/"
}

// Define implements [config.Section].
func (f *Feature) Define(t config.Table) {
	t.List("oidc-client", func(t config.Table) {
		c := new(Client)
		f.clients = append(f.clients, c)
		t.Custom(config.Value(&c.ID, parseID), "id", "", "the `NAME` that the app sends as its client ID")
		t.Path(&c.SecretFile, "secret-file", "", "a `FILE` with the client's secret; without it, the client is public")
		c.defineOptions(t)
	})
}

// defineOptions adds the settings that are also flags of the command new-client.
func (c *Client) defineOptions(t config.Table) {
	t.Custom(config.Value(&c.Name, parseName), "name", "", "the `TEXT` by which members know the app")
	t.Custom(uriList(&c.RedirectURIs), "redirect-uris", "",
		"the `LIST` of URLs to which a browser may be sent after signing in")
	t.Custom(uriList(&c.PostLogoutRedirectURIs), "post-logout-redirect-uris", "",
		"the `LIST` of URLs to which a browser may be sent after signing out")
	t.Custom(config.Value(&c.BackchannelLogoutURI, parseURI), "backchannel-logout-uri", "",
		"the `URL` at which the room tells the app to end a session")
	t.Custom(config.Value(&c.Role, config.ParseRole), "role", "member", "the lowest `ROLE` that may sign in to the app")
	t.BoolVar(&c.EmailVerified, "email-verified", false,
		"mark the made-up email address as verified, for an app that requires it")
}

// Check implements [config.Section].
func (f *Feature) Check(*config.Config) error {
	seen := map[string]bool{}
	for i, c := range f.clients {
		switch {
		case c.ID == "":
			return fmt.Errorf("[[oidc_client]] number %d needs an id", i+1)
		case seen[c.ID]:
			return fmt.Errorf("more than one [[oidc_client]] has the id %q", c.ID)
		case len(c.RedirectURIs) == 0:
			return fmt.Errorf("[[oidc_client]] %q needs redirect_uris; the app may call it the callback URL", c.ID)
		}
		seen[c.ID] = true
	}
	return nil
}

// LoadFiles implements [config.FileLoader].
func (f *Feature) LoadFiles() error {
	for _, c := range f.clients {
		if err := c.loadSecret(); err != nil {
			return fmt.Errorf("[[oidc_client]] %q: %w", c.ID, err)
		}
	}
	return nil
}

func (c *Client) loadSecret() error {
	if c.isPublic() {
		return nil
	}
	text, err := textfile.Read(c.SecretFile)
	if err != nil {
		return fmt.Errorf("reading its secret_file: %w", err)
	}
	text = strings.TrimSpace(text)
	if text == "" || strings.Contains(text, "\n") {
		return fmt.Errorf("%s must hold the secret alone, on one line", c.SecretFile)
	}
	c.secretHash = secret.Hash(text)
	return nil
}

var clientID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

func parseID(text string) (string, error) {
	if !clientID.MatchString(text) {
		return "", errors.New("want an ID such as forge: up to 64 letters, digits, dots, hyphens and underscores")
	}
	return text, nil
}

func parseName(text string) (string, error) {
	const maxLength = 80
	if utf8.RuneCountInString(text) > maxLength || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("want one line of at most %d characters", maxLength)
	}
	return text, nil
}

// uriList is a setting that adds to list, so that as a flag it may be given again.
func uriList(list *[]string) pflag.Value {
	return config.Value(list, func(text string) ([]string, error) {
		uris := strings.Fields(text)
		for _, uri := range uris {
			if _, err := parseURI(uri); err != nil {
				return nil, err
			}
		}
		return append(*list, uris...), nil
	})
}

// parseURI returns the text as it is, since redirect URIs are compared as text.
func parseURI(text string) (string, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "https" && u.Scheme != "http":
		return "", fmt.Errorf("%q is not a URL such as https://forge.example/callback", text)
	case u.Scheme == "http" && !hosts.IsLocal(u.Hostname()):
		return "", fmt.Errorf("%q must use https; http is only for localhost and loopback addresses", text)
	case strings.Contains(text, ",http"):
		return "", fmt.Errorf("%q looks like several URLs; give each by itself", text)
	case strings.ContainsAny(text, "*#"):
		return "", fmt.Errorf("%q must be the exact URL, without a * or a #", text)
	}
	return text, nil
}
