package admin_test

import (
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
)

func TestAModeratorSeesWhoUsesTheBandwidthAndBansThem(t *testing.T) {
	r := roomtest.Start(t)
	admin, guest := r.Add("admin", store.RoleAdmin), r.Add("guest", store.RoleGuest)
	b := r.SignedIn(r.Add("mod", store.RoleModerator))
	b.Get("/admin/bandwidth").Expect(http.StatusOK, "Nothing has passed")

	app := r.Connect(admin, muxrpc.Methods{"tunnel.connect": muxrpc.Duplex(func(*muxrpc.Request, *muxrpc.Stream) error { return nil })})
	must(t, app.Call(t.Context(), nil, "tunnel.announce"))
	tunnel, err := r.Connect(guest, nil).Duplex(t.Context(), "tunnel.connect", map[string]any{"target": admin.ID})
	must(t, err)
	must(t, tunnel.Send(t.Context(), make([]byte, 200_000)))
	roomtest.Eventually(t, "the transfer is listed", func() bool {
		return strings.Contains(b.Get("/admin/bandwidth").Text, "0 B sent, 200")
	})

	page := b.Get("/admin/bandwidth?span=day").Expect(http.StatusOK, "In the last day", "sent, 0 B received").Check()
	if n := strings.Count(page.Text, "/admin/bans/new"); n != 1 {
		t.Fatalf("%d ways to ban, want one for the guest and none for the admin", n)
	}
	ban := page.Find(`href="(/admin/bans/new[^"]+)"`)
	b.Get(ban).Expect(http.StatusOK)
	b.Post(ban).Expect(http.StatusSeeOther)
	b.Get("/admin/bandwidth").Expect(http.StatusOK, "Banned", "sent, 0 B received")
}
