package gate_test

import (
	"net/http"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestForwardAuth(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"fronted": "role = 'member'; price_sat = 1", "wiki": "role = 'member'"})
	alice, b := f.Add("alice", store.RoleMember), f.Browser()
	ask := func(url string, headers ...string) roomtest.Page {
		return b.Get(url, append(headers, "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/page")...)
	}
	auth, token := "https://127.0.0.1/.roomsrv/auth/fronted", f.biscuit(alice, "services:fronted", "services:wiki")

	h := ask(auth, "Authorization", token, "Cookie", "a=b; __Host-roomsrv-browser=c").Expect(http.StatusOK).Header
	if h.Get("X-SSB-ID") != alice.ID.String() || h.Get("Cookie") != "a=b" || h.Get("Authorization") != "Removed" {
		t.Errorf("the proxy is told %v", h)
	}
	ask(f.url("fronted", "/.roomsrv/check/fronted")).Expect(http.StatusUnauthorized)
	if n := f.node.Issued(); n != 0 {
		t.Errorf("a check made %d invoices", n)
	}
	ask(auth, "Authorization", f.pay(ask(auth))).Expect(http.StatusOK)
	ask(auth, "Accept", "text/html").Expect(http.StatusSeeOther)
	ask(auth, "Authorization", token, "X_SSB_ID", "forged").Expect(http.StatusBadRequest, "the room's to set")
	ask(auth, "Authorization", token, "X-SSB-Alias", "forged").Expect(http.StatusBadRequest, "the room's to set")
	b.Get(auth, "Authorization", token).Expect(http.StatusBadRequest, "X-Forwarded-Uri")

	// The answer repeats the request's cookies, which must never be the room's.
	ask("/.roomsrv/auth/fronted", "Authorization", token).Expect(http.StatusNotFound)
	ask("https://127.0.0.1/.roomsrv/auth/wiki", "Authorization", token).Expect(http.StatusMisdirectedRequest)
	b.Get(f.url("fronted", "/"), "Authorization", token).Expect(http.StatusMisdirectedRequest, "no upstream")
}

// Caddy 2.9 to 2.11.1 copies a header of the room's only if it has a value.
func TestForwardAuthDependsOnNoEmptyValue(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{
		"fronted": "role = 'member'; price_sat = 1; token_uses = 1; user_header = 'X-User'; public_paths = ['/feed']",
	})
	alice, b := f.Add("alice", store.RoleMember), f.Browser()
	ask := func(target string, headers ...string) roomtest.Page {
		return b.Get(f.url("fronted", "/.roomsrv/auth/fronted"),
			append(headers, "X-Forwarded-Method", "GET", "X-Forwarded-Uri", target)...)
	}
	token, paid := f.biscuit(alice, "services:fronted"), f.pay(ask("/"))

	h := ask("/", "Authorization", token, "Cookie", "__Host-roomsrv-session=a", "X-SSB-ID", "forged").Expect(http.StatusOK).Header
	for name, want := range map[string]string{
		"X-SSB-ID": alice.ID.String(), "X-User": f.username(alice), "Cookie": "roomsrv=removed", "Authorization": "Removed",
	} {
		if got := h.Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	for _, name := range []string{"X-SSB-ID", "X-SSB-Role"} {
		ask("/", "Authorization", paid, name, "forged").Expect(http.StatusBadRequest, "the room's to set")
		ask("/feed", name, "forged").Expect(http.StatusBadRequest, "the room's to set")
	}
	for _, name := range []string{
		"X-User", "x_user", "X-Remote-User", "Remote-User", "X-WEBAUTH-USER", "X-Forwarded-Email", "X_Forwarded_For",
	} {
		ask("/", "Authorization", token, name, "forged").Expect(http.StatusBadRequest, "the room's to set")
	}
	ask("/", "Authorization", paid).Expect(http.StatusOK) // its one use is left
}
