package discharge

import (
	"cmp"
	"net/url"
	"strings"
)

// returnURL returns where a browser goes after answering a request, if it has asked for
// target, or "" for nowhere. The address is always from the service's settings: target
// picks it, and adds only the query.
func (p FirstParty) returnURL(target string) string {
	asked, err := url.Parse(target)
	if err != nil {
		return ""
	}
	for _, allowed := range p.ReturnTo {
		if samePage(asked, allowed) {
			u := *allowed
			u.RawQuery = asked.Query().Encode()
			return u.String()
		}
	}
	return ""
}

func samePage(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Host, b.Host) && cmp.Or(a.Path, "/") == cmp.Or(b.Path, "/")
}
