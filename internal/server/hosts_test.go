package server_test

import (
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestAFormerDomainRedirects(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--domain", "old.test", "--public-https-port", "443")
	r.Alias(r.Add("alice", store.RoleMember), "fern")
	_, code, err := r.Community.CreateInvite(t.Context(), roomtest.Operator, community.InviteRequest{Uses: 1})
	must(t, err)
	oldLink := r.Site.InviteURL(code)

	r.Restart("--domain", "between.test")
	r.Restart("--domain", "new.test")
	b := r.Browser()
	for from, to := range map[string]string{
		oldLink:                            r.Site.InviteURL(code),
		"https://between.test//other.test": "https://new.test/other.test",
		"https://fern.old.test/?a=b":       "https://fern.new.test/?a=b",
	} {
		if got := b.Get(from).Expect(http.StatusPermanentRedirect).Header.Get("Location"); got != to {
			t.Errorf("%s leads to %s, want %s", from, got, to)
		}
	}
	b.Get("https://nobody.old.test/").Expect(http.StatusMisdirectedRequest)
	b.CheckRedirect = nil
	b.Post("https://old.test/invite/consume", "invite", code, "id", roomtest.NewPerson("bob").ID.String()).Expect(http.StatusOK)

	r.Restart("--domain", "old.test")
	r.Browser().Get("https://old.test/").Expect(http.StatusOK)
	r.Browser().Get("https://new.test/").Expect(http.StatusPermanentRedirect)
}

func TestEveryAddressIsListenedOn(t *testing.T) {
	t.Parallel()
	// Other loopback addresses than the first are free at the same port.
	held, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer held.Close()
	port := ":" + strconv.Itoa(held.Addr().(*net.TCPAddr).Port)
	r := roomtest.Start(t, "--listen-ssb", "127.0.0.2"+port, "--listen-ssb", "127.0.0.3"+port)
	if !strings.Contains(r.Site.Address, port+"~") {
		t.Errorf("%s is not at the last port", r.Site.Address)
	}
	for _, host := range []string{"127.0.0.2", "127.0.0.3"} {
		address, err := multiserver.Parse("net:" + host + port + "~shs:" + r.Community.ID().String())
		must(t, err)
		conn, err := address.Dial(t.Context(), r.Config.NetworkKey, roomtest.NewPerson("alice").Key, nil)
		must(t, err)
		must(t, conn.Call(t.Context(), nil, "whoami"))
		conn.Close()
	}
	must(t, r.Close())
	if _, err := net.Dial("tcp", "127.0.0.2"+port); err == nil {
		t.Error("the first address is still open")
	}
}
