package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// startNginx runs the shipped site, with only its names, files and ports changed.
func startNginx(t *testing.T, port int, upstream string) (certFile string) {
	t.Helper()
	site, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", "nginx.conf"))
	must(t, err)
	dir := t.TempDir()
	certFile, keyFile := makeCertificate(t)
	local := strings.NewReplacer(
		"listen 443 ", "listen "+loopback(port)+" ", "listen [::]:443 ssl;", "", "127.0.0.1:3000", upstream,
		"/etc/letsencrypt/live/room.example/fullchain.pem", certFile, "/etc/letsencrypt/live/room.example/privkey.pem", keyFile,
		"room.example", "localhost",
	).Replace(string(site))
	var tempPaths strings.Builder
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		fmt.Fprintf(&tempPaths, "%s_temp_path %[1]s;\n", kind)
	}
	main := "daemon off; master_process off; pid pid; events {}\nhttp {\naccess_log off;\n" + tempPaths.String() + local + "}\n"
	must(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(main), 0o600))
	nginx := testenv.Program(t, "nginx", "/usr/sbin/nginx")
	runServer(t, exec.Command(nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr"), new(roomtest.Buffer), loopback(port))
	return certFile
}

func TestBehindNginx(t *testing.T) {
	d, port := newDaemon(t), freePort(t)
	d.launch(exec.Command(binary, "serve", "--data", d.data,
		"--listen-ssb", "127.0.0.1:0", "--listen-proxy", "127.0.0.1:0", "--public-https-port", strconv.Itoa(port)))
	certFile := startNginx(t, port, d.find(`Proxy to +http://(\S+)`))
	d.run("doctor")

	alice := d.startApp("2", certFile)
	d.run("members", "add", alice.ID)
	alice.attend(d.WebSocket)
	b := roomtest.NewBrowser(t, certFile, func() string { return d.URL }, func() string { return loopback(port) })
	b.Get(alice.signInURL()).Expect(http.StatusOK) // the room calls the app over the WebSocket
	b.Send(http.MethodPost, "/logout", "", "Origin", d.URL).Expect(http.StatusOK)

	page := b.Get("/login")
	events := b.Events(page.Find(`data-events="(.*?)"`))
	ask[bool](alice, "answerSignIn", page.Find(`href="(ssb:.*?)"`))
	_, finish := events.Next()
	b.Get(finish).Expect(http.StatusOK)
	b.Get("/whoami").Expect(http.StatusOK, alice.ID)

	ask[string](alice, "registerAlias", d.ID, "fern")
	b.Get(strings.Replace(d.URL, "://", "://fern.", 1)+"/?encoding=json").Expect(http.StatusOK, "successful")

	// The link had alice dial the TCP address too; bob knows only the WebSocket.
	bob := d.startApp("2", certFile)
	d.run("members", "add", bob.ID)
	bob.attend(d.WebSocket)
	alice.exchange(bob, 1<<20)
	if code := d.stop(syscall.SIGTERM); code != 0 {
		t.Errorf("exit code %d", code)
	}
	bob.waitToLose(d.ID)
}
