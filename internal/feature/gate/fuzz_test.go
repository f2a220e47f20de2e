package gate

import (
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"
)

func FuzzRewriteHeader(f *testing.F) {
	f.Add("x_ssb.ID", "a=b;\t__Host-roomsrv-session=c; d")
	f.Add("x_wiki.USER", "")
	settings := &Service{UserHeader: "X-Wiki-User"}
	s := &service{Service: settings, Gate: &Gate{identityHeaders: identityHeadersOf([]*Service{settings})}}
	f.Fuzz(func(t *testing.T, name, cookies string) {
		h := http.Header{name: {"forged"}}
		h.Add("Cookie", cookies)
		s.rewriteHeader(h, &grant{identity: identity{id: "alice"}})
		for name, lines := range h {
			cgi := strings.ToUpper(strings.NewReplacer("-", "_", ".", "_").Replace(name))
			if cgi == "X_SSB_ROLE" || cgi == "X_WIKI_USER" || cgi == "X_SSB_ID" && lines[0] != "alice" {
				t.Errorf("%s: %q", name, lines)
			}
		}
		for _, cookie := range (&http.Request{Header: h}).Cookies() {
			if isOwnCookie(cookie.Name) {
				t.Errorf("%s is passed on", cookie)
			}
		}
	})
}

func FuzzCapabilityOf(f *testing.F) {
	for _, seed := range []string{"/pages/a/", "/pages/../edit/", "/pages//secret/", "/pages/./secret/a", "/pages/..;/edit/"} {
		f.Add(seed)
	}
	names := map[string]string{"/pages/": "read", "/pages/secret/": "edit"}
	f.Fuzz(func(t *testing.T, urlPath string) {
		clean := path.Clean(urlPath)
		if capabilityOf(names, urlPath) == "read" &&
			(!strings.HasPrefix(clean+"/", "/pages/") || strings.HasPrefix(clean, "/pages/secret/")) {
			t.Errorf("%q counts as reading, but leads to %s", urlPath, clean)
		}
	})
}

// readings returns what servers are known to make of a path as it was sent.
func readings(raw string) []string {
	var all []string
	for range 3 { // not decoded, decoded, and decoded twice
		cut, _, _ := strings.Cut(strings.ReplaceAll(raw, "#", "?"), "?")
		withoutParameters := regexp.MustCompile(`;[^/]*`).ReplaceAllString(raw, "")
		for _, text := range []string{raw, cut, withoutParameters} {
			text = strings.NewReplacer(`\`, "/", "\t", "", "\x00", "", " ", "").Replace(norm.NFKC.String(text))
			all = append(all, path.Clean(text)+"/")
		}
		if decoded, err := url.PathUnescape(raw); err == nil {
			raw = decoded
		}
	}
	return all
}

func FuzzIsBelow(f *testing.F) {
	for _, seed := range []string{
		"/hooks/a", "/hooks/../a", "/hooks/..;/a", "/hooks/%252e%252e/a", "/hooks%2Fa", "/hooks/.%09./a", "/hooks/..#", "/hooks/. ./a",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, target string) {
		u, err := url.ParseRequestURI(target)
		if err != nil || !isBelow(u, []string{"/hooks/"}) {
			return
		}
		for _, reading := range readings(rawPath(u)) {
			if !strings.HasPrefix(reading, "/hooks/") {
				t.Errorf("%q counts as public, but can lead to %q", target, reading)
			}
		}
	})
}

func FuzzTokenIn(f *testing.F) {
	f.Add("me", strings.Repeat("x", shortestBiscuit))
	f.Fuzz(func(t *testing.T, user, password string) {
		r := &http.Request{Header: http.Header{}}
		r.SetBasicAuth(user, password)
		_, want, _ := r.BasicAuth()
		if got, ok := tokenIn(r.Header.Get("Authorization")); ok != (len(want) >= shortestBiscuit) || ok && got != want {
			t.Errorf("the password %q is read as %q, %v", want, got, ok)
		}
	})
}

func FuzzPublicPaths(f *testing.F) {
	f.Add("/hooks/ /%C3%BCber /a%20b/")
	f.Fuzz(func(t *testing.T, text string) {
		prefixes, _ := parsePublicPaths(text)
		for _, prefix := range prefixes {
			if !isBelow(&url.URL{Path: prefix}, prefixes) || isBelow(&url.URL{Path: prefix + "/.."}, prefixes) {
				t.Errorf("%q gave the prefix %q, which covers the wrong paths", text, prefix)
			}
		}
	})
}

func FuzzPublicLocation(f *testing.F) {
	f.Add("http://wiki.example:4000/nest/a?b")
	f.Add("http://127.0.0.1:4000@other.example/")
	s := &service{
		Service: &Service{Host: "wiki.example"}, origin: "https://wiki.example",
		upstream: &upstream{base: &url.URL{Scheme: "http", Host: "127.0.0.1:4000"}, path: "/nest"},
	}
	atOrigin := regexp.MustCompile(`^https://wiki\.example([/?#]|$)`)
	f.Fuzz(func(t *testing.T, location string) {
		if got := s.publicLocation(location); got != location && !atOrigin.MatchString(got) {
			t.Errorf("%q became %q", location, got)
		}
	})
}
