package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// localSites runs the shipped sites, with only their names, files and ports changed.
type localSites struct {
	port              int    // to listen on
	room, upstream    string // the addresses of the room's proxy listener, and of the wiki
	certFile, keyFile string
}

func (d *daemon) proxyAddress() string { return d.find(`Proxy to +http://(\S+)`) }

// read returns files in one text. Their paths start at deploy. In more, what to change
// and its replacement alternate.
func (s localSites) read(t *testing.T, files []string, more ...string) string {
	var text strings.Builder
	for _, name := range files {
		site, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", name))
		must(t, err)
		text.Write(site)
	}
	more = append(more, "127.0.0.1:3000", s.room, "127.0.0.1:4000", s.upstream, "room.example", "localhost")
	return strings.NewReplacer(more...).Replace(text.String())
}

func (s localSites) startNginx(t *testing.T, files ...string) {
	t.Helper()
	main := "daemon off; master_process off; pid pid; events {}\nhttp {\naccess_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		main += fmt.Sprintf("%s_temp_path %[1]s;\n", kind)
	}
	main += s.read(t, files,
		"listen 443 ", "listen "+loopback(s.port)+" ", "listen [::]:443 ssl;", "",
		"/etc/letsencrypt/live/room.example/fullchain.pem", s.certFile, "/etc/letsencrypt/live/room.example/privkey.pem", s.keyFile,
	) + "}\n"
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(main), 0o600))
	nginx := testenv.Program(t, "nginx", "/usr/sbin/nginx")
	runServer(t, exec.Command(nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr"), new(roomtest.Buffer), loopback(s.port))
}

// caddyOptions keep Caddy on loopback, and away from any authority and from the
// system's trust store.
const caddyOptions = `{
	admin off
	auto_https off
	skip_install_trust
	ocsp_stapling off
	default_bind 127.0.0.1
	servers {
		protocols h1 h2
	}
}
`

// startCaddy gives the room's site a second host, app.localhost.
func (s localSites) startCaddy(t *testing.T, files ...string) {
	t.Helper()
	tls := fmt.Sprintf(" {\n\ttls %s %s", s.certFile, s.keyFile)
	main := caddyOptions + s.read(t, files,
		"\nroom.example {", fmt.Sprintf("\nhttps://localhost:%d, https://app.localhost:%[1]d", s.port)+tls,
		"\nwiki.room.example {", fmt.Sprintf("\nhttps://wiki.localhost:%d", s.port)+tls,
	)
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "Caddyfile"), []byte(main), 0o600))
	caddy := exec.Command(testenv.Program(t, "caddy"), "run")
	caddy.Dir, caddy.Env = dir, []string{"HOME=" + dir}
	runServer(t, caddy, new(roomtest.Buffer), loopback(s.port))
}
