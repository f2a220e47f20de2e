// Package e2e drives the built binary with real JavaScript apps and a real browser.
package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

var (
	binary string
	must   = roomtest.Must
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "roomsrv-e2e")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "roomsrv")
	// Built as a release is, so that the test of the release finds it all in the cache.
	build := exec.Command("go", "build", "-trimpath", "-o", binary, "./cmd/roomsrv")
	build.Dir, build.Env = testenv.Root(), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building roomsrv: %v\n%s", err, out))
	}
	m.Run()
}

// A daemon is `roomsrv serve`, on free ports of loopback.
type daemon struct {
	ID        string
	URL       string
	Address   string `json:"multiserverAddress"`
	WebSocket string `json:"webSocketAddress"`

	t       *testing.T
	program string
	data    string
	cmd     *exec.Cmd
	exited  chan struct{}
	printed *roomtest.Buffer
	log     *roomtest.Buffer
}

// newDaemon returns one that has an empty data directory, and is not running.
func newDaemon(t *testing.T) *daemon {
	return &daemon{t: t, program: binary, data: filepath.Join(t.TempDir(), "data")}
}

func startDaemon(t *testing.T, flags ...string) *daemon {
	t.Helper()
	d := newDaemon(t)
	d.start(flags...)
	return d
}

func (d *daemon) start(flags ...string) {
	d.t.Helper()
	d.launch(exec.Command(d.program, d.serveArgs(flags...)...))
}

func (d *daemon) serveArgs(flags ...string) []string {
	return append([]string{"serve", "--data", d.data, "--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0"}, flags...)
}

// launch runs cmd as the daemon, and returns when it serves.
func (d *daemon) launch(cmd *exec.Cmd) {
	d.t.Helper()
	exited, log := make(chan struct{}), new(roomtest.Buffer)
	d.cmd, d.exited, d.printed, d.log = cmd, exited, new(roomtest.Buffer), log
	cmd.Stdout, cmd.Stderr = d.printed, log
	must(d.t, cmd.Start())
	go func() { _ = cmd.Wait(); close(exited) }()
	d.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		<-exited
		if d.t.Failed() {
			d.t.Logf("the daemon's log:\n%s", log)
		}
	})
	roomtest.Eventually(d.t, "the daemon serves", func() bool {
		select {
		case <-exited:
			d.t.Fatalf("the daemon exited: %s", log)
		default:
		}
		return strings.Contains(d.printed.String(), "\n  Data ") && strings.HasSuffix(d.printed.String(), "\n\n")
	})
	must(d.t, json.Unmarshal([]byte(d.run("info", "--json")), d))
}

// stop sends a signal, and returns the exit code.
func (d *daemon) stop(signal syscall.Signal) int {
	d.t.Helper()
	must(d.t, d.cmd.Process.Signal(signal))
	<-d.exited
	return d.cmd.ProcessState.ExitCode()
}

// try runs a command on the daemon's data directory. Its error holds what the
// command wrote to standard error.
func (d *daemon) try(args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(d.t.Context(), d.program, append(args, "--data", d.data)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("roomsrv %s: %w: %s", strings.Join(args, " "), err, &stderr)
	}
	return strings.TrimSpace(string(out)), err
}

func (d *daemon) run(args ...string) string {
	d.t.Helper()
	out, err := d.try(args...)
	must(d.t, err)
	return out
}

// find returns the first group of pattern, in what the daemon printed at its start.
func (d *daemon) find(pattern string) string {
	d.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(d.printed.String())
	if match == nil {
		d.t.Fatalf("no %s in:\n%s", pattern, d.printed)
	}
	return match[1]
}

func (d *daemon) setupLink() string { return d.find(`(https://\S+/setup\S+)`) }

func (d *daemon) certFile() string { return filepath.Join(d.data, "tls", "self-signed.crt") }

func (d *daemon) httpsPort() string {
	u, err := url.Parse(d.URL)
	must(d.t, err)
	return u.Port()
}

// client returns an HTTP client with cookies, for what needs no real browser.
func (d *daemon) client() *roomtest.Browser {
	return roomtest.NewBrowser(d.t, d.certFile(), func() string { return d.URL }, func() string { return "127.0.0.1:" + d.httpsPort() })
}
