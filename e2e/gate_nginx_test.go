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

func TestForwardAuthWithNginx(t *testing.T) {
	d, port, node := newDaemon(t), freePort(t), lightningtest.Start(t)
	d.launch(exec.Command(binary, append([]string{
		"serve", "--data", d.data, "--listen-ssb", "127.0.0.1:0", "--listen-proxy", "127.0.0.1:0", "--public-https-port", strconv.Itoa(port),
	}, gateFlags(t, node, "role = 'member'", "price_sat = 10", "token_uses = 1")...)...))
	certFile, keyFile := makeCertificate(t)
	sites := localSites{port, d.proxyAddress(), strings.TrimPrefix(startWiki(t), "http://"), certFile, keyFile}
	sites.startNginx(t, "nginx.conf", "nginx-service.conf")
	newClient := func() *roomtest.Browser {
		return roomtest.NewBrowser(t, certFile, d.wikiURL, func() string { return loopback(port) })
	}

	alice, b := roomtest.NewPerson("alice").ID.String(), newClient()
	d.run("members", "add", alice)
	b.Post(d.run("login-link", alice)).Expect(http.StatusOK)
	target := strings.Replace(d.wikiURL(), "localhost", "localhost.", 1) + "/garden?bed=2" // a final dot takes one more step
	for range 4 {
		target = b.Get(target, "Accept", "text/html").Expect(http.StatusSeeOther).Header.Get("Location")
	}
	b.Get(target, "Cookie", "theme=dark", "X-SSB-Role", "admin").Expect(http.StatusOK, "GET /garden?bed=2 for ["+alice+"] as [member] with [theme=dark]")
	b.Send(http.MethodPost, "/", "text", "Origin", d.wikiURL()).Expect(http.StatusOK, "POST /", "with []")
	b.Send(http.MethodPost, "/", "text", "Origin", d.URL).Expect(http.StatusForbidden, "another site")
	b.Get("/.roomsrv/auth/wiki").Expect(http.StatusNotFound)
	odd, err := http.NewRequestWithContext(t.Context(), http.MethodGet, d.wikiURL(), nil)
	must(t, err)
	odd.Host = "wiki.localhost:1"
	odd.Header.Set("Authorization", "Bearer "+d.run("token", "create", "--allow", "services:wiki"))
	resp, err := newClient().Do(odd)
	must(t, err)
	resp.Body.Close()
	if got := resp.Header.Get("Seen-Hosts"); got != "wiki.localhost wiki.localhost" {
		t.Errorf("%s, and the client has told the upstream %q", resp.Status, got)
	}
	d.run("bans", "add", alice)
	b.Get("/", "Accept", "text/html").Expect(http.StatusSeeOther)

	script := newClient()
	script.Get("/", "Authorization", "Bearer "+d.run("token", "create", "--allow", "services:wiki")).Expect(http.StatusOK, "for [] as [admin] with []")
	challenge, err := l402.ParseChallenge(script.Post("/", "a", "b").Expect(http.StatusPaymentRequired).Header)
	must(t, err)
	preimage, err := node.Pay(challenge.Invoice)
	must(t, err)
	if n := node.Issued(); n != 1 {
		t.Errorf("%d invoices for one challenge", n)
	}
	script.Get("/", "Authorization", challenge.Authorization(preimage), "X-SSB-ID", alice).Expect(http.StatusOK, "for [] as [] with []")
	script.Get("/", "Authorization", challenge.Authorization(preimage)).Expect(http.StatusPaymentRequired, "used up")
}
