package e2e

import (
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/roomtest"
)

// firstReleaseSites are those that operators set up for that release. They must keep working.
const firstReleaseSites = "../e2e/testdata/first-release/"

// A proxiedRoom is a room with one member, and a wiki that is served by forward-auth.
type proxiedRoom struct {
	*daemon
	sites        localSites
	node         *lightningtest.Node
	alice, token string // the member's ID, and the operator's Authorization
}

// startProxiedRoom leaves it to the caller to start the proxy.
func startProxiedRoom(t *testing.T) proxiedRoom {
	d, port, node := newDaemon(t), freePort(t), lightningtest.Start(t)
	d.launch(exec.Command(binary, append([]string{
		"serve", "--data", d.data, "--listen-ssb", "127.0.0.1:0",
		"--listen-proxy", "127.0.0.1:0", "--public-https-port", strconv.Itoa(port),
	}, gateFlags(t, node, "role = 'member'", "price_sat = 10", "token_uses = 1")...)...))
	certFile, keyFile := makeCertificate(t)
	sites := localSites{port, d.proxyAddress(), strings.TrimPrefix(startWiki(t), "http://"), certFile, keyFile}
	alice := roomtest.NewPerson("alice").ID.String()
	d.run("members", "add", alice)
	return proxiedRoom{d, sites, node, alice, "Bearer " + d.run("token", "create", "--allow", "services:wiki")}
}

func (r proxiedRoom) newClient(t *testing.T) *roomtest.Browser {
	return roomtest.NewBrowser(t, r.sites.certFile, r.wikiURL, func() string { return loopback(r.sites.port) })
}

// signIn follows so many redirects from url, and returns the URL that they lead to.
func (r proxiedRoom) signIn(b *roomtest.Browser, url string, redirects int) string {
	b.Post(r.run("login-link", r.alice)).Expect(http.StatusOK)
	for range redirects {
		url = b.Get(url, "Accept", "text/html").Expect(http.StatusSeeOther).Header.Get("Location")
	}
	return url
}

// buy returns the Authorization of a new paid token.
func (r proxiedRoom) buy(t *testing.T) string {
	challenge, err := l402.ParseChallenge(r.newClient(t).Post("/", "a", "b").Expect(http.StatusPaymentRequired).Header)
	must(t, err)
	preimage, err := r.node.Pay(challenge.Invoice)
	must(t, err)
	return challenge.Authorization(preimage)
}

func TestForwardAuthWithNginx(t *testing.T) {
	t.Parallel()
	for name, folder := range map[string]string{"shipped sites": "", "first release": firstReleaseSites} {
		t.Run(name, func(t *testing.T) {
			r := startProxiedRoom(t)
			r.sites.startNginx(t, folder+"nginx.conf", folder+"nginx-service.conf")
			useWikiBehindNginx(t, r)
		})
	}
}

func useWikiBehindNginx(t *testing.T, r proxiedRoom) {
	b, withFinalDot := r.newClient(t), strings.Replace(r.wikiURL(), "localhost", "localhost.", 1)
	page := r.signIn(b, withFinalDot+"/garden?bed=2", 4)
	b.Get(page, "Cookie", "theme=dark", "X-SSB-Role", "admin").
		Expect(http.StatusOK, "GET /garden?bed=2 for ["+r.alice+"] as [member] with [theme=dark]")
	b.Send(http.MethodPost, "/", "text", "Origin", r.wikiURL()).Expect(http.StatusOK, "POST /", "with []")
	b.Send(http.MethodPost, "/", "text", "Origin", r.URL).Expect(http.StatusForbidden, "another site")
	b.Get("/", "Remote-Groups", "admins").Expect(http.StatusBadRequest, "the room's to set")
	b.Get("/.roomsrv/auth/wiki").Expect(http.StatusNotFound)
	r.run("bans", "add", r.alice)
	b.Get("/", "Accept", "text/html").Expect(http.StatusSeeOther)

	script := r.newClient(t)
	script.Get("/", "Authorization", r.token).Expect(http.StatusOK, "for [] as [admin] with []")
	withOtherPort, err := http.NewRequestWithContext(t.Context(), http.MethodGet, r.wikiURL(), nil)
	must(t, err)
	withOtherPort.Host = "wiki.localhost:1"
	withOtherPort.Header.Set("Authorization", r.token)
	resp, err := script.Do(withOtherPort)
	must(t, err)
	resp.Body.Close()
	if got := resp.Header.Get("Seen-Hosts"); got != "wiki.localhost wiki.localhost" {
		t.Errorf("%s, and the client has told the upstream %q", resp.Status, got)
	}

	paid := r.buy(t)
	if n := r.node.Issued(); n != 1 {
		t.Errorf("%d invoices for one challenge", n)
	}
	script.Get("/", "Authorization", paid, "X-SSB-ID", r.alice).Expect(http.StatusOK, "for [] as [] with []")
	script.Get("/", "Authorization", paid).Expect(http.StatusPaymentRequired, "used up")
}

func TestForwardAuthWithACaddySiteForTheFirstRelease(t *testing.T) {
	t.Parallel()
	r := startProxiedRoom(t)
	r.sites.startCaddy(t, "Caddyfile", firstReleaseSites+"Caddyfile-service")

	b := r.newClient(t)
	page := r.signIn(b, "/garden?bed=2", 3)
	b.Get(page, "Cookie", "theme=dark", "X-SSB-Role", "admin").
		Expect(http.StatusOK, "GET /garden?bed=2 for ["+r.alice+"] as [member] with [theme=dark]")
	b.Get("/").Expect(http.StatusOK, "with [roomsrv=removed]")
	b.Get("/", "X-Remote-User", "bob").Expect(http.StatusBadRequest, "the room's to set")

	script, paid := r.newClient(t), r.buy(t)
	expectOnlyPaths(t, script, r.wikiURL())
	script.Get("/", "Authorization", r.token).Expect(http.StatusOK, "for [] as [admin] with [Removed]")
	script.Get("/", "Authorization", paid, "X-SSB-ID", r.alice).Expect(http.StatusBadRequest, "the room's to set")
	script.Get("/", "Authorization", paid).Expect(http.StatusOK, "for [] as [] with [Removed]")
}
