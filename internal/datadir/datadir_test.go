package datadir

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"roomsrv/internal/datadir/keyfile"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

// open returns the room at path, with one key of each kind.
func open(t testing.TB, path string) *Dir {
	t.Helper()
	d, err := Open(t.Context(), path)
	must(t, err)
	t.Cleanup(func() { d.Close() })
	_, err = d.RandomKey("cookie", 64)
	must(t, err)
	_, err = d.MakeAdminKey()
	must(t, err)
	return d
}

// walk calls f for all that is in dir, and dir itself.
func walk(t *testing.T, dir string, f func(path string, info fs.FileInfo)) {
	t.Helper()
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			f(path, info)
		}
		return err
	}))
}

func TestARoomIsPrivateAndKeepsItsKey(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a", "room")
	first, second := open(t, path), open(t, path)
	if !first.IsNew || second.IsNew || !first.Key.Equal(second.Key) {
		t.Error("opening it again gave another room")
	}
	walk(t, path, func(path string, info fs.FileInfo) {
		if info.Mode()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
	})
	must(t, os.Remove(first.File(SecretFile)))
	_, err := Open(t.Context(), path)
	wantError(t, err, "put that file back")
}

func TestOneDaemonAtATime(t *testing.T) {
	path := t.TempDir()
	first, err := Lock(path)
	must(t, err)
	_, err = Lock(path)
	wantError(t, err, "already running")
	must(t, first.Close())
	second, err := Lock(path)
	must(t, err)
	must(t, second.Close())
}

func TestTheSocketWorksUnderALongPath(t *testing.T) {
	d := open(t, filepath.Join(t.TempDir(), strings.Repeat("long", 40)))
	l, err := d.Listen()
	must(t, err)
	server := &http.Server{Handler: http.NotFoundHandler()}
	go func() { _ = server.Serve(l) }()
	wantError(t, d.Ask(t.Context(), SyncPath, nil), "answered 404")
	must(t, server.Close())
	if err := d.Ask(t.Context(), SyncPath, nil); !errors.Is(err, ErrNotRunning) {
		t.Errorf("with a socket left behind: %v", err)
	}
}

func TestRootLeavesNothingThatTheServiceCannotOpen(t *testing.T) {
	const service = 54321
	made, restored := t.TempDir(), t.TempDir()
	if err := errors.Join(os.Chown(made, service, service), os.Chown(restored, service, service)); err != nil {
		t.Skipf("only root can give files away: %v", err)
	}
	d := open(t, made)
	must(t, keyfile.Mkdir(filepath.Join(made, TLSDir, "authority")))
	_, err := Restore(t.Context(), backUp(t, d), restored)
	must(t, err)
	for _, dir := range []string{made, restored} {
		walk(t, dir, func(path string, info fs.FileInfo) {
			if uid := info.Sys().(*syscall.Stat_t).Uid; uid != service {
				t.Errorf("%s belongs to %d", path, uid)
			}
		})
	}
}
