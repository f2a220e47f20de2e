package gate

import (
	"net/http"
	"path"
	"strings"
	"testing"
)

func FuzzPresent(f *testing.F) {
	f.Add("x_ssb.ID", "a=b;\t__Host-roomsrv-session=c; d")
	f.Fuzz(func(t *testing.T, name, cookies string) {
		h := http.Header{name: {"forged"}}
		h.Add("Cookie", cookies)
		(&pass{id: "alice"}).present(h)
		for name, lines := range h {
			if cgi := strings.ToUpper(strings.ReplaceAll(name, "-", "_")); cgi == "X_SSB_ROLE" || cgi == "X_SSB_ID" && lines[0] != "alice" {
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
		if capabilityOf(names, urlPath) == "read" && (!strings.HasPrefix(clean+"/", "/pages/") || strings.HasPrefix(clean, "/pages/secret/")) {
			t.Errorf("%q counts as reading, but leads to %s", urlPath, clean)
		}
	})
}
