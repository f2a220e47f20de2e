package website

import (
	"strings"

	"roomsrv/internal/community"
)

// A mark is a part of a User-Agent header, and what it stands for.
type mark struct{ part, name string }

// The first mark that a header has counts, since browsers also name their elders.
var (
	browserMarks = []mark{
		{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS", "Firefox"},
		{"Chrome/", "Chrome"}, {"CriOS", "Chrome"}, {"Safari/", "Safari"}, {"curl/", "curl"},
	}
	systemMarks = []mark{
		{"Android", "Android"}, {"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Windows", "Windows"},
		{"CrOS", "ChromeOS"}, {"Mac OS", "macOS"}, {"Linux", "Linux"},
	}
)

// Browser describes the visitor's browser, for a new session or passkey. The
// User-Agent header itself, which helps to follow a person around, is not kept.
func (r *Request) Browser() community.Browser {
	var names []string
	for _, marks := range [][]mark{browserMarks, systemMarks} {
		for _, m := range marks {
			if strings.Contains(r.UserAgent(), m.part) {
				names = append(names, m.name)
				break
			}
		}
	}
	browser := community.Browser{Name: strings.Join(names, ", ")}
	if r.Session != nil {
		browser.Session = r.Session.Seq
	}
	return browser
}
