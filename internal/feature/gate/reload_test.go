package gate_test

import (
	"net/http"
	"testing"

	"github.com/coder/websocket"

	"roomsrv/internal/store"
)

func TestAReloadEndsOnlyWhatItNoLongerAllows(t *testing.T) {
	t.Parallel()
	const forMembers, paid = "role = 'member'", "price_sat = 1; token_uses = 3"
	f := start(t, map[string]string{
		"kept": forMembers, "raised": forMembers, "gone": forMembers, "closed": forMembers + "; public_paths = ['/']",
		"api": paid, "tiered": paid,
	})
	alice, guest, token := f.Add("alice", store.RoleMember), f.Browser(), f.buy("api")
	member := f.SignedIn(alice)
	link := step(member, step(member, f.url("kept", "/page")))
	kept, err := f.dial(f.entered(alice, "kept"), "kept", nil)
	must(t, err)
	keptPaid, err := f.dial(guest, "api", authorizedBy(token))
	must(t, err)
	ended := []func(){
		f.openStreams(f.entered(alice, "raised"), "raised", http.Header{}),
		f.openStreams(f.entered(alice, "gone"), "gone", http.Header{}),
		f.openStreams(guest, "closed", http.Header{}),
		f.openStreams(guest, "tiered", authorizedBy(f.buy("tiered"))),
	}

	must(t, f.ReloadWith(f.settingsText(map[string]string{
		"kept": forMembers, "raised": "role = 'admin'", "closed": forMembers, "api": paid, "tiered": paid + "; tier = 1",
	})))
	for _, waitForEnd := range ended {
		waitForEnd()
	}
	for _, ws := range []*websocket.Conn{kept, keptPaid} {
		must(t, ws.Write(t.Context(), websocket.MessageText, []byte("still here")))
		_, _, err := ws.Read(t.Context())
		must(t, err)
	}
	member.Get(link).Expect(http.StatusSeeOther) // the code is still good
	for _, status := range []int{http.StatusOK, http.StatusOK, http.StatusPaymentRequired} {
		guest.Get(f.url("api", "/"), "Authorization", token).Expect(status)
	}

	waitForEnd := f.openStreams(member, "kept", http.Header{})
	must(t, f.ReloadWith(""))
	waitForEnd()
}
