package discharge

import (
	"cmp"
	"net/url"
	"strings"
)

// ReturnURL returns where to send a browser that asks to go to target once it has
// answered a request of this service, or "" for nowhere. The address is always one
// from the service's settings: target picks it, and adds only the query.
func (s *Service) ReturnURL(service, target string) string {
	asked, err := url.Parse(target)
	if err != nil {
		return ""
	}
	for _, d := range s.parties {
		if d.Name != service {
			continue
		}
		for _, allowed := range d.ReturnTo {
			if samePage(asked, allowed) {
				u := *allowed
				u.RawQuery = asked.Query().Encode()
				return u.String()
			}
		}
	}
	return ""
}

func samePage(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Host, b.Host) && cmp.Or(a.Path, "/") == cmp.Or(b.Path, "/")
}
