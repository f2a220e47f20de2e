package e2e

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"roomsrv/internal/testutil/roomtest"
)

// A manager is systemd's end of the notification socket.
type manager struct {
	t      *testing.T
	socket net.PacketConn
}

func newManager(t *testing.T) manager {
	socket, err := net.ListenPacket("unixgram", filepath.Join(t.TempDir(), "s"))
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	return manager{t, socket}
}

func (m manager) command(d *daemon, flags ...string) *exec.Cmd {
	cmd := exec.Command(binary, d.serveArgs(flags...)...)
	cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+m.socket.LocalAddr().String(), "WATCHDOG_USEC=2000000")
	return cmd
}

// want wants the next message to have all of parts. It passes over the watchdog's, unless
// that is what it wants.
func (m manager) want(parts ...string) {
	m.t.Helper()
	const ping = "WATCHDOG=1"
	must(m.t, m.socket.SetDeadline(time.Now().Add(roomtest.Patience)))
	for buf := make([]byte, 4096); ; {
		n, _, err := m.socket.ReadFrom(buf)
		must(m.t, err)
		message := string(buf[:n])
		if message == ping && parts[0] != ping {
			continue
		}
		for _, part := range parts {
			if !strings.Contains(message, part) {
				m.t.Fatalf("no %q in the message %q", part, message)
			}
		}
		return
	}
}

func TestADaemonReloadsUnderSystemdAndDropsNoApp(t *testing.T) {
	t.Parallel()
	d, systemd, settings := newDaemon(t), newManager(t), writeSettings(t, "")
	hangUpWith := func(text string) {
		must(t, os.WriteFile(settings, []byte(text), 0o600))
		must(t, d.cmd.Process.Signal(syscall.SIGHUP))
		systemd.want("RELOADING=1\nMONOTONIC_USEC=")
	}
	d.launch(systemd.command(d, "--config", settings))
	systemd.want("READY=1", "STATUS=Serving "+d.URL)
	systemd.want("WATCHDOG=1")
	alice, b := d.newMember("member"), d.client()
	wiki := "https://wiki.localhost:" + d.httpsPort() + "/"
	b.Get(wiki).Expect(http.StatusNotFound)

	hangUpWith("[[service]]\nname = 'wiki'\nhost = 'wiki.localhost'\nrole = 'member'\nupstream = '" + startWiki(t) + "'")
	systemd.want("READY=1")
	b.Get(wiki).Expect(http.StatusUnauthorized)

	hangUpWith("domian = 'x'")
	systemd.want("READY=1", "the last reload failed", "unknown key domian")
	b.Get(wiki).Expect(http.StatusUnauthorized)
	b.Get(alice.signInURL()).Expect(http.StatusOK) // which needs the app's first connection

	d.stop(syscall.SIGTERM)
	systemd.want("STOPPING=1")
	restart := systemd.command(d, "--config", settings)
	if err := restart.Run(); restart.ProcessState.ExitCode() != 78 {
		t.Errorf("a start with bad settings: %v", err)
	}
	systemd.want("STATUS=", "unknown key domian")
}
