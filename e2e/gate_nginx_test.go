package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// startServiceNginx runs the shipped sites of room and service, with only their
// names, files and ports changed.
func startServiceNginx(t *testing.T, port int, room, wiki string) (certFile string) {
	t.Helper()
	main := "daemon off; master_process off; pid pid; events {}\nhttp {\naccess_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		main += fmt.Sprintf("%s_temp_path %[1]s;\n", kind)
	}
	for _, name := range []string{"nginx.conf", "nginx-service.conf"} {
		site, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", name))
		must(t, err)
		main += string(site)
	}
	certFile, keyFile := makeCertificate(t)
	main = strings.NewReplacer(
		"listen 443 ", "listen "+loopback(port)+" ", "listen [::]:443 ssl;", "", "127.0.0.1:3000", room, "http://127.0.0.1:4000", wiki,
		"/etc/letsencrypt/live/room.example/fullchain.pem", certFile, "/etc/letsencrypt/live/room.example/privkey.pem", keyFile,
		"room.example", "localhost",
	).Replace(main + "}\n")
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(main), 0o600))
	nginx := testenv.Program(t, "nginx", "/usr/sbin/nginx")
	runServer(t, exec.Command(nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr"), new(roomtest.Buffer), loopback(port))
	return certFile
}

func TestForwardAuthWithNginx(t *testing.T) {
	d, port, node := newDaemon(t), freePort(t), lightningtest.Start(t)
	d.launch(exec.Command(binary, append([]string{
		"serve", "--data", d.data, "--listen-ssb", "127.0.0.1:0", "--listen-proxy", "127.0.0.1:0", "--public-https-port", strconv.Itoa(port),
	}, gateFlags(t, node, "role = 'member'", "price_sat = 10", "token_uses = 1")...)...))
	certFile := startServiceNginx(t, port, d.find(`Proxy to +http://(\S+)`), startWiki(t))
	newClient := func() *roomtest.Browser {
		return roomtest.NewBrowser(t, certFile, d.wikiURL, func() string { return loopback(port) })
	}

	alice, b := roomtest.NewPerson("alice").ID.String(), newClient()
	d.run("members", "add", alice)
	b.Post(d.run("login-link", alice)).Expect(http.StatusOK)
	target := "/garden?bed=2"
	for range 3 {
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
