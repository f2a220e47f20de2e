package e2e

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

const firstReleaseCommit = "5f7739e"

// buildFirstRelease shares the build cache with today's binary, so it compiles only the
// project's own packages.
var buildFirstRelease = sync.OnceValues(func() ([]byte, error) {
	const script = `mkdir "$2" && git archive "$1" | tar -x -C "$2" && cd "$2" && go build -trimpath -ldflags '-s -w' ./cmd/roomsrv`
	build := exec.Command("sh", "-c", script, "sh", firstReleaseCommit, firstReleaseDir())
	build.Dir, build.Env = testenv.Root(), append(os.Environ(), "CGO_ENABLED=0")
	return build.CombinedOutput()
})

func firstReleaseDir() string { return filepath.Join(filepath.Dir(binary), "first-release") }

// firstRelease returns that release's binary.
func firstRelease(t *testing.T) string {
	t.Helper()
	inHistory := exec.Command(testenv.Program(t, "git"), "cat-file", "-e", firstReleaseCommit)
	if inHistory.Run() != nil && os.Getenv("CI") == "" {
		t.Skip("this copy of the source has no history")
	}
	if out, err := buildFirstRelease(); err != nil {
		t.Fatalf("building the first release: %v\n%s", err, out)
	}
	return filepath.Join(firstReleaseDir(), "roomsrv")
}

func TestAFirstReleaseRoomIsUpgradedAndTakenBack(t *testing.T) {
	t.Parallel()
	d, old := newDaemon(t), firstRelease(t)
	ports := []string{"--listen-ssb", loopback(freePort(t)), "--listen-https", loopback(freePort(t))}
	d.program = old
	d.start(append(ports, "--mode", "restricted")...)
	alice, b, id := d.newMember("admin"), d.client(), d.ID
	b.Get(alice.signInURL()).Expect(http.StatusOK)
	stop := func() {
		d.stop(syscall.SIGTERM)
		alice.waitToLose(id)
	}
	startAndFindAll := func() {
		t.Helper()
		d.start(ports...)
		if mode := d.run("settings", "get", "mode"); d.ID != id || mode != "restricted" {
			t.Errorf("the room is %s, and %s", d.ID, mode)
		}
		alice.attend(d.Address)
		b.Get("/whoami").Expect(http.StatusOK, alice.ID, `"admin"`)
	}

	// The new binary is installed while the old one runs.
	d.program = binary
	d.run("backup", filepath.Join(t.TempDir(), "by-hand"))
	if _, err := d.try("members", "list"); err == nil || !strings.Contains(err.Error(), "an older roomsrv is running") {
		t.Errorf("a command under the old daemon: %v", err)
	}
	stop()
	startAndFindAll()
	backup := regexp.MustCompile(`backup=(\S+)`).FindStringSubmatch(d.log.String())
	if backup == nil || strings.Contains(d.log.String(), "level=ERROR") {
		t.Fatal("the log names no backup, or has an error")
	}
	later := roomtest.NewPerson("later").ID.String()
	d.run("members", "add", later)
	stop()

	d.program = old
	if _, err := d.try("info"); err == nil || !strings.Contains(err.Error(), "newer than this roomsrv knows") {
		t.Errorf("the first release on the upgraded store: %v", err)
	}
	moved := d.data + ".old"
	must(t, os.Rename(d.data, moved))
	d.run("restore", strings.Replace(backup[1], d.data, moved, 1))
	must(t, os.Rename(filepath.Join(moved, "tls"), filepath.Join(d.data, "tls")))
	startAndFindAll()
	if strings.Contains(d.run("members", "list", "--json"), later) {
		t.Error("the backup is from after the upgrade")
	}
}

func TestAFirstReleasesAccountAndCertificateCarryOver(t *testing.T) {
	t.Parallel()
	d, ca := newDaemon(t), newPebble(t)
	d.program = firstRelease(t)
	ca.start(aDay)
	address, roots := loopback(ca.tlsPort), ca.roots()
	flags := ca.flags("--listen-https", address)
	d.start(flags...)
	first, err := certificateAt(address, "room.test", roots)
	must(t, err)

	d.program = binary
	d.stop(syscall.SIGTERM)
	d.start(flags...)
	roomtest.Eventually(t, "the room asks when to renew", func() bool { return strings.Contains(ca.log.String(), "renewalInfo/") })
	if same, err := certificateAt(address, "room.test", roots); err != nil || !same.Equal(first) || ca.orders() != 1 {
		t.Fatalf("after the upgrade there are %d orders, or %v", ca.orders(), err)
	}

	// The room would ask again in six hours. Taking the certificate over anew has it ask now.
	ca.askToRenew(first)
	stored, err := filepath.Glob(filepath.Join(d.data, "tls", "*", "certificates"))
	must(t, err)
	d.stop(syscall.SIGTERM)
	must(t, os.RemoveAll(stored[0]))
	d.start(flags...)
	roomtest.Eventually(t, "it is renewed early, as the authority asks", func() bool {
		renewed, err := certificateAt(address, "room.test", roots)
		return err == nil && !renewed.Equal(first)
	})
	if log := ca.log.String(); strings.Contains(log, "now 2 accounts") || !strings.Contains(log, "is a replacement") {
		t.Error("the renewal came from another account, or did not name what it replaces")
	}
}
