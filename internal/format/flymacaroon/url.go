package flymacaroon

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
)

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// parseWebURL reads an HTTP or HTTPS URL, relative to base if that is not nil.
func parseWebURL(base *url.URL, text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil {
		return nil, err
	}
	if base != nil && text != "" {
		u = base.ResolveReference(u)
	}
	if defaultPorts[u.Scheme] == "" || u.Hostname() == "" {
		return nil, fmt.Errorf("%q is not an HTTP or HTTPS URL", text)
	}
	return u, nil
}

func sameOrigin(a, b *url.URL) bool {
	return a.Scheme == b.Scheme &&
		strings.EqualFold(a.Hostname(), b.Hostname()) &&
		cmp.Or(a.Port(), defaultPorts[a.Scheme]) == cmp.Or(b.Port(), defaultPorts[b.Scheme])
}
