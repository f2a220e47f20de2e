package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

const apacheModules = "/usr/lib/apache2/modules" // where Debian has them

// startApache runs the recipe in docs/connecting/oidc.md, with only its names and its secret
// changed, before a site that says whom Apache has let in.
func startApache(t *testing.T, d *daemon, port int, secret string) {
	t.Helper()
	apache := testenv.Program(t, "apache2", "/usr/sbin/apache2")
	testenv.File(t, apacheModules+"/mod_auth_openidc.so", "libapache2-mod-auth-openidc")
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "The wiki shows %s to %s, %s", r.URL, r.Header.Get("X-User"), r.Header.Get("OIDC_CLAIM_email"))
	}))
	t.Cleanup(site.Close)

	// Started by root, Apache goes on as nobody, who cannot enter a t.TempDir.
	dir, err := os.MkdirTemp("", "roomsrv-apache") //nolint:usetesting // see above
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	must(t, os.Chmod(dir, 0o755))
	certificate, err := os.ReadFile(d.certFile())
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "room.crt"), certificate, 0o644))

	manual, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "connecting", "oidc.md"))
	must(t, err)
	_, recipe, _ := strings.Cut(string(manual), "```apache\n")
	recipe, _, _ = strings.Cut(recipe, "```")
	recipe = strings.NewReplacer(
		"https://room.example", d.URL, "https://wiki.example", "http://"+loopback(port), "SECRET", secret,
	).Replace(recipe)

	var conf strings.Builder
	for _, module := range []string{"mpm_event", "authn_core", "authz_core", "authz_user", "proxy", "proxy_http", "auth_openidc"} {
		fmt.Fprintf(&conf, "LoadModule %s_module %s/mod_%[1]s.so\n", module, apacheModules)
	}
	fmt.Fprintf(&conf, `
		ServerName 127.0.0.1
		Listen %[1]s
		User #65534
		Group #65534
		DefaultRuntimeDir %[2]s
		PidFile %[2]s/pid
		ErrorLog /dev/stderr
		OIDCCABundlePath %[2]s/room.crt
		ProxyPass / %[3]s/
		<Location />
			OIDCAuthNHeader X-User
		</Location>
		%[4]s`, loopback(port), dir, site.URL, recipe)
	must(t, os.WriteFile(filepath.Join(dir, "apache.conf"), []byte(conf.String()), 0o600))

	cmd := exec.Command(apache, "-X", "-d", dir, "-f", "apache.conf") // -X keeps it to one process
	cmd.Env = []string{"TMPDIR=" + dir}
	runServer(t, cmd, new(roomtest.Buffer), loopback(port))
}
