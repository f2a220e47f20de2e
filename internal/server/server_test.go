package server_test

import (
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/server"
	"roomsrv/internal/server/logging"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/secretstream"
)

var must = roomtest.Must

// plainGet asks a listener for a URL over plain HTTP. Names and values alternate
// in headers.
func plainGet(t *testing.T, l net.Listener, url string, headers ...string) (*http.Response, string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must(t, err)
	req.URL.Host, req.Close = l.Addr().String(), true
	for i := 0; i < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	resp, err := new(http.Transport).RoundTrip(req)
	must(t, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	must(t, err)
	return resp, string(text)
}

func TestOnlyWhatIsAskedForIsOpen(t *testing.T) {
	r := roomtest.Start(t)
	if l := r.Listeners; l.HTTP != nil || l.Proxy != nil || l.Metrics != nil {
		t.Errorf("%+v", l)
	}
	r.Browser().Get("/metrics").Expect(http.StatusNotFound)
	r.Browser().Get("/debug/pprof/").Expect(http.StatusNotFound)
}

func TestPlainHTTPOnlyRedirectsToOurOwnHosts(t *testing.T) {
	r := roomtest.Start(t, "--listen-http", ":0", "--public-https-port", "443")
	r.Alias(r.Add("alice", store.RoleMember), "fern")
	for from, to := range map[string]string{
		"http://localhost/login?a=b":                    "https://localhost/login?a=b",
		"http://fern.localhost:80/":                     "https://fern.localhost/",
		"http://FERN.localhost./":                       "https://fern.localhost/",
		"http://other.test//other.test":                 "https://localhost/other.test",
		"http://localhost/.well-known/acme-challenge/x": "https://localhost/.well-known/acme-challenge/x",
	} {
		if resp, _ := plainGet(t, r.Listeners.HTTP, from); resp.StatusCode != http.StatusMovedPermanently || resp.Header.Get("Location") != to {
			t.Errorf("%s: %s to %s", from, resp.Status, resp.Header.Get("Location"))
		}
	}
}

func TestMetricsAndProfiles(t *testing.T) {
	r := roomtest.Start(t, "--listen-metrics", ":0")
	alice := r.Add("alice", store.RoleMember)
	r.SignedIn(alice)
	r.Connect(alice, nil)
	r.Connect(alice, nil).Close()
	roomtest.Eventually(t, "the close is counted", func() bool {
		_, text := plainGet(t, r.Listeners.Metrics, "http://localhost/metrics")
		return strings.Contains(text, `roomsrv_connections_closed_total{reason="`)
	})
	_, text := plainGet(t, r.Listeners.Metrics, "http://localhost/metrics")
	for _, line := range []string{"connections 1", "tunnels 0", "relayed_bytes_total 0", `sign_ins_total{method="link",result="ok"} 1`} {
		if !strings.Contains(text, "\nroomsrv_"+line+"\n") {
			t.Errorf("no %s in:\n%s", line, text)
		}
	}
	for path, want := range map[string]int{"heap": http.StatusOK, "cmdline": http.StatusNotFound} {
		if resp, _ := plainGet(t, r.Listeners.Metrics, "http://localhost/debug/pprof/"+path); resp.StatusCode != want {
			t.Errorf("%s: %s", path, resp.Status)
		}
	}
}

func TestTheLogHasNoTokensAndNoAddresses(t *testing.T) {
	r := roomtest.Start(t)
	alice, b := r.Add("alice", store.RoleMember), r.Browser()
	_, code, err := r.Community.CreateInvite(t.Context(), roomtest.Operator, community.InviteRequest{Uses: 1})
	must(t, err)
	token, err := r.Community.CreateLoginLink(t.Context(), roomtest.Operator, alice.ID)
	must(t, err)
	b.Get(r.SetupURL)
	b.Get(r.Site.InviteURL(code))
	cookie := b.Post(r.Site.LinkURL(community.LoginLink, token)).Cookies()[0].Value
	b.Post(r.Site.LinkURL(community.LoginLink, token))
	r.Connect(alice, nil)
	plainGet(t, r.Listeners.HTTPS, "http://localhost/") // net/http logs this with the address
	must(t, r.Close())

	_, setupToken, _ := strings.Cut(r.SetupURL, "=")
	for _, secret := range []string{code, token, setupToken, cookie, "127.0.0.1"} {
		if log := r.Log.String(); strings.Contains(log, secret) || !strings.Contains(log, "(address)") {
			t.Errorf("%s, or no hidden address, in:\n%s", secret, log)
		}
	}
}

func TestClosingSaysGoodbyeAndWaitsForNobody(t *testing.T) {
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleMember)
	conn, err := net.Dial("tcp", r.Listeners.SSB.Addr().String())
	must(t, err)
	defer conn.Close()
	id := r.Community.ID()
	peer, err := secretstream.Client(conn, r.Config.NetworkKey, alice.Key, id[:])
	must(t, err)
	roomtest.Eventually(t, "the peer is in", func() bool { return len(r.Room.Conns(alice.ID)) == 1 })
	r.SignedIn(alice).Events("/admin/events")
	for _, l := range []net.Listener{r.Listeners.SSB, r.Listeners.HTTPS} {
		silent, err := net.Dial("tcp", l.Addr().String())
		must(t, err)
		defer silent.Close()
	}

	start := time.Now()
	must(t, r.Close())
	if took := time.Since(start); took > 8*time.Second {
		t.Errorf("closing took %v", took)
	}
	const muxrpcGoodbye = "\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	if last, err := io.ReadAll(peer); err != nil || !strings.HasSuffix(string(last), muxrpcGoodbye) {
		t.Errorf("the peer got %q, %v", last, err)
	}
}

func TestIPv6(t *testing.T) {
	probe, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skipf("this machine has no IPv6: %v", err)
	}
	probe.Close()
	r := roomtest.Start(t, "--domain", "::1", "--listen-ssb", ":0", "--listen-https", ":0")
	r.Browser().Get("https://" + r.Listeners.HTTPS.Addr().String() + "/login").Expect(http.StatusOK)
	address, err := multiserver.Parse(r.Site.Address)
	must(t, err)
	conn, err := address.Dial(t.Context(), r.Config.NetworkKey, roomtest.NewPerson("alice").Key, nil)
	must(t, err)
	defer conn.Close()
	must(t, conn.Call(t.Context(), nil, "whoami"))
}

func TestPublicPortsAreHandedOut(t *testing.T) {
	r := roomtest.Start(t, "--domain", "room.test", "--public-ssb-port", "9", "--public-https-port", "10")
	if r.Site.URL != "https://room.test:10" || !strings.HasPrefix(r.Site.Address, "net:room.test:9~") {
		t.Errorf("%+v", r.Site)
	}
}

func TestAPortInUseNamesItsFlagAndFreesTheDirectory(t *testing.T) {
	c := config.New()
	c.Data, c.Listen.SSB, c.Listen.HTTPS = t.TempDir(), ":0", roomtest.Start(t).Listeners.HTTPS.Addr().String()
	if _, err := server.Start(t.Context(), c, nil, logging.New(os.Stderr, c)); err == nil || !strings.Contains(err.Error(), "--listen-https") {
		t.Errorf("got %v", err)
	}
	if !roomtest.Start(t, "--data", c.Data).Dir.IsNew {
		t.Error("it left a room, which would stand in the way of a restore")
	}
}
