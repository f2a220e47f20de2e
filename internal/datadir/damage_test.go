package datadir

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"roomsrv/db"
)

func TestALostStoreIsRefused(t *testing.T) {
	t.Parallel()
	d := open(t, t.TempDir())
	backup, err := d.RotateBackups(t.Context(), d.File(BackupDir), 1)
	must(t, err)
	must(t, d.Close())
	sound := read(t, d.File(StoreFile))
	zeroedHeader := slices.Clone(sound)
	clear(zeroedHeader[:4096])

	for _, c := range []struct {
		want    string
		content []byte // nil for no file
	}{
		{"is empty", []byte{}},
		{"the store is damaged", zeroedHeader},
		{"the store is damaged", sound[:len(sound)/2]},
		{"is gone", nil},
	} {
		must(t, os.Remove(d.File(StoreFile)))
		if c.content != nil {
			must(t, os.WriteFile(d.File(StoreFile), c.content, 0o600))
		}
		_, openErr := Open(t.Context(), d.Path)
		backupErr := Backup(t.Context(), d.Path, filepath.Join(t.TempDir(), "backup"))
		for _, err := range []error{openErr, backupErr} {
			wantError(t, err, c.want)
			wantError(t, err, "roomsrv restore "+filepath.Join(d.Path+".old", BackupDir, filepath.Base(backup)))
		}
		if left, _ := os.ReadFile(d.File(StoreFile)); !bytes.Equal(left, c.content) {
			t.Errorf("a store that %s was changed", c.want)
		}
	}

	onlySecret := t.TempDir()
	must(t, os.Rename(d.File(SecretFile), filepath.Join(onlySecret, SecretFile)))
	if made := open(t, onlySecret); !made.IsNew || !made.Key.Equal(d.Key) {
		t.Error("a directory with only a secret did not become a room with that key")
	}
}

func TestTheRestoreAdviceRunsInAShellWhateverThePath(t *testing.T) {
	t.Parallel()
	d := open(t, filepath.Join(t.TempDir(), "Ada's room"))
	_, err := d.RotateBackups(t.Context(), d.File(BackupDir), 1)
	must(t, err)
	_, command, _ := strings.Cut(RestoreAdvice(d.Path), "run: ")
	const standIn = `roomsrv() { test -f "$2" && printf %s "$4"; }; `
	out, err := exec.CommandContext(t.Context(), "sh", "-c", standIn+command).CombinedOutput()
	if err != nil || string(out) != d.Path {
		t.Errorf("%s: %v: %s", command, err, out)
	}
}

func TestDamageUnderARunningRoomIsFoundAndCostsNoBackup(t *testing.T) {
	t.Parallel()
	d := open(t, t.TempDir())
	must(t, d.Close())
	d = open(t, d.Path)
	dir := d.File(BackupDir)
	good, err := d.RotateBackups(t.Context(), dir, 1)
	must(t, err)
	must(t, d.CheckStore(t.Context()))

	f, err := os.OpenFile(d.File(StoreFile), os.O_WRONLY, 0)
	must(t, err)
	_, err = f.WriteAt(make([]byte, 4096), 2*4096)
	must(t, errors.Join(err, f.Close()))

	before := read(t, good)
	_, backupErr := d.RotateBackups(t.Context(), dir, 1)
	for _, err := range []error{d.CheckStore(t.Context()), backupErr} {
		wantError(t, err, "is damaged")
		wantError(t, err, "roomsrv restore")
	}
	if !bytes.Equal(read(t, good), before) {
		t.Error("the last good backup was replaced")
	}
}

func TestRotationDeletesOnlyTheRoomsOwnOldestBackups(t *testing.T) {
	t.Parallel()
	d, dir := open(t, t.TempDir()), t.TempDir()
	oldest, older := d.backupPrefix()+"20010101T000000Z.tar.gz", d.backupPrefix()+"20020101T000000Z.tar.gz"
	others := []string{"room-00000000-20000101T000000Z.tar.gz", d.backupPrefix() + "mine.tar.gz"}
	const unfinished = ".backup-1"
	for _, name := range append(others, oldest, older, unfinished) {
		must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
		must(t, os.Chtimes(filepath.Join(dir, name), time.Time{}, time.Now().Add(-48*time.Hour)))
	}
	file, err := d.RotateBackups(t.Context(), dir, 2)
	must(t, err)
	want := append([]string{older, filepath.Base(file)}, others...)
	slices.Sort(want)
	if got, _ := namesIn(dir); !slices.Equal(got, want) {
		t.Errorf("left %v, want %v", got, want)
	}
}

func TestALostKeyIsToldFromANewOne(t *testing.T) {
	t.Parallel()
	d := open(t, t.TempDir())
	wantLost := func(want ...string) {
		t.Helper()
		if got, err := d.LostKeys(t.Context()); err != nil || !slices.Equal(got, want) {
			t.Errorf("lost %v, want %v: %v", got, want, err)
		}
	}
	wantLost()
	must(t, os.Remove(d.File("cookie.key")))
	wantLost("cookie.key")
	must(t, d.ForgetKeys(t.Context(), []string{"cookie.key"}))
	wantLost()
}

// firstFormat returns a copy of the room that the first release wrote.
func firstFormat(t *testing.T) string {
	path := t.TempDir()
	must(t, os.CopyFS(path, os.DirFS("testdata/format-1/data")))
	return path
}

func wantFirstFormat(t *testing.T, path string) {
	t.Helper()
	file, err := db.OpenAsIs(t.Context(), filepath.Join(path, StoreFile))
	must(t, err)
	defer file.Close()
	if version, _, err := file.Format(t.Context()); version != 1 {
		t.Errorf("the store has the format %d: %v", version, err)
	}
}

func TestAnUpgradeIsBackedUpOnce(t *testing.T) {
	t.Parallel()
	path := firstFormat(t)
	var backups [2]string
	var processes sync.WaitGroup
	for i := range backups {
		processes.Go(func() {
			d, err := OpenExisting(t.Context(), path)
			if err != nil {
				t.Error(err)
				return
			}
			backups[i] = d.UpgradeBackup
			d.Close()
		})
	}
	processes.Wait()
	restored := t.TempDir()
	_, err := Restore(t.Context(), backups[0]+backups[1], restored) // one of them is empty
	must(t, err)
	wantFirstFormat(t, restored)
}

func TestNoUpgradeWithoutABackupOrUnderAnOlderDaemon(t *testing.T) {
	t.Parallel()
	d := &Dir{Path: firstFormat(t)}
	must(t, os.WriteFile(d.File(BackupDir), nil, 0o600))
	_, err := OpenExisting(t.Context(), d.Path)
	wantError(t, err, "the backup before it failed")
	must(t, os.Remove(d.File(BackupDir)))

	l, err := d.Listen()
	must(t, err)
	daemon := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte("true"))
	})}
	go func() { _ = daemon.Serve(l) }()
	defer daemon.Close()
	_, err = OpenExisting(t.Context(), d.Path)
	wantError(t, err, "an older roomsrv is running")
	must(t, Backup(t.Context(), d.Path, filepath.Join(t.TempDir(), "backup")))
	wantFirstFormat(t, d.Path)
}
