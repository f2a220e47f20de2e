package e2e

import (
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"roomsrv/internal/testutil/roomtest"
)

func TestBehindNginx(t *testing.T) {
	d, port := newDaemon(t), freePort(t)
	d.launch(exec.Command(binary, "serve", "--data", d.data,
		"--listen-ssb", "127.0.0.1:0", "--listen-proxy", "127.0.0.1:0", "--public-https-port", strconv.Itoa(port)))
	certFile, keyFile := makeCertificate(t)
	localSites{port: port, room: d.proxyAddress(), certFile: certFile, keyFile: keyFile}.startNginx(t, "nginx.conf")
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
