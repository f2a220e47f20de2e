package datadir

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func backUp(t testing.TB, d *Dir) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "backup")
	must(t, Backup(t.Context(), d.Path, file))
	return file
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// archiveOf returns a tar file, in which names and contents alternate.
func archiveOf(t testing.TB, files ...string) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for pair := range slices.Chunk(files, 2) {
		must(t, w.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1]))}))
		_, err := w.Write([]byte(pair[1]))
		must(t, err)
	}
	must(t, w.Close())
	return b.Bytes()
}

func compress(t testing.TB, data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write(data)
	must(t, errors.Join(err, w.Close()))
	return b.Bytes()
}

func TestABackupIsOfOneMoment(t *testing.T) {
	d := open(t, t.TempDir())
	daemon := open(t, d.Path)
	addPair := func(n int) error {
		return daemon.Store.Update(t.Context(), func(tx store.Tx) error {
			id := ssb.ID{byte(n), byte(n >> 8), byte(n >> 16)}
			return errors.Join(tx.AddMember(store.Member{ID: id, Role: store.RoleMember, Joined: time.Now()}), tx.SetBan(store.Ban{ID: id, Created: time.Now()}))
		})
	}
	must(t, addPair(0))
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() {
		for n := 1; ctx.Err() == nil; n++ {
			if err := addPair(n); err != nil {
				t.Errorf("writing during a backup: %v", err)
			}
		}
	})
	file, path := backUp(t, d), t.TempDir()
	stop()
	writer.Wait()

	if info, _ := os.Stat(file); info.Mode().Perm() != 0o600 {
		t.Errorf("the backup has the mode %v", info.Mode())
	}
	_, err := Restore(t.Context(), file, path)
	must(t, err)
	names, err := namesIn(path)
	if want := []string{AdminFile, "cookie.key", StoreFile, SecretFile}; err != nil || !slices.Equal(names, want) {
		t.Errorf("restored %v, %v", names, err)
	}
	for _, name := range []string{AdminFile, "cookie.key", SecretFile} {
		if !bytes.Equal(read(t, d.File(name)), read(t, filepath.Join(path, name))) {
			t.Errorf("%s has changed", name)
		}
	}
	tx := open(t, path).Store.View(t.Context())
	members, _ := tx.CountMembers(store.RoleMember)
	if bans, err := tx.Bans(store.Page{}); err != nil || members == 0 || members != len(bans) {
		t.Errorf("%d members and %d bans, %v", members, len(bans), err)
	}
}

func TestRestoreChecksTheFileFirst(t *testing.T) {
	d := open(t, t.TempDir())
	good := read(t, backUp(t, d))
	must(t, d.Close())
	secret, store := string(read(t, d.File(SecretFile))), read(t, d.File(StoreFile))
	wrongSum, holed := slices.Clone(good), slices.Clone(store)
	wrongSum[len(good)-6]++
	clear(holed[len(holed)-4096:])
	backupOf := func(files ...string) []byte { return compress(t, archiveOf(t, files...)) }

	for text, data := range map[string][]byte{
		"not a backup":           store,
		"cut short":              good[:len(good)/2],
		"invalid checksum":       wrongSum,
		`holds "../outside.key"`: backupOf("../outside.key", "x"),
		"lacks secret":           backupOf(StoreFile, string(store)),
		"lacks room.db":          backupOf(SecretFile, secret, StoreFile, ""),
		"not an SSB secret file": backupOf(SecretFile, "{}", StoreFile, string(store)),
		"not a database":         backupOf(SecretFile, secret, StoreFile, secret),
		"database is damaged":    backupOf(SecretFile, secret, StoreFile, string(holed)),
	} {
		file, path := filepath.Join(t.TempDir(), "backup"), t.TempDir()
		must(t, os.WriteFile(file, data, 0o600))
		_, err := Restore(t.Context(), file, path)
		wantError(t, err, text)
		if names, err := namesIn(path); err != nil || len(names) > 0 {
			t.Errorf("%s: left %v, %v", text, names, err)
		}
	}
}

func TestRestoreOverwritesNothing(t *testing.T) {
	file := backUp(t, open(t, t.TempDir()))
	for name, text := range map[string]string{StoreFile: "already holds a room", SecretFile: "is not empty"} {
		path := t.TempDir()
		must(t, os.WriteFile(filepath.Join(path, name), []byte("mine"), 0o600))
		_, err := Restore(t.Context(), file, path)
		wantError(t, err, text)
		if names, _ := namesIn(path); len(names) != 1 || string(read(t, filepath.Join(path, name))) != "mine" {
			t.Errorf("a directory with %s now has %v", name, names)
		}
	}
}

func TestAnInterruptedRestoreIsNoRoomAndCanBeRunAgain(t *testing.T) {
	d, path := open(t, t.TempDir()), t.TempDir()
	incoming := filepath.Join(path, incomingDir)
	must(t, os.Mkdir(incoming, 0o700))
	must(t, os.WriteFile(filepath.Join(incoming, SecretFile), read(t, d.File(SecretFile)), 0o600))
	must(t, os.Link(filepath.Join(incoming, SecretFile), filepath.Join(path, SecretFile)))

	_, err := Open(t.Context(), path)
	wantError(t, err, "run it again")
	if id, err := Restore(t.Context(), backUp(t, d), path); err != nil || id != ssb.IDOf(d.Key) {
		t.Errorf("the second time: %v, %v", id, err)
	}
}

// FuzzUnpack holds that an archive yields nothing but private files of a room.
// writerFunc is a function as an io.Writer.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// A write to a closed pipe kills the process, so nothing can be cleaned up afterwards.
func TestAStreamedBackupIsOffTheDiskBeforeItsFirstWrite(t *testing.T) {
	d, temp := open(t, t.TempDir()), t.TempDir()
	t.Setenv("TMPDIR", temp)
	must(t, BackupTo(t.Context(), d.Path, writerFunc(func(p []byte) (int, error) {
		if names, _ := namesIn(temp); len(names) > 0 {
			t.Errorf("the temporary directory holds %v", names)
		}
		return len(p), nil
	})))
}

func FuzzUnpack(f *testing.F) {
	f.Add(archiveOf(f, SecretFile, "{}", "a.key", "x", StoreFile, "y"))
	f.Add(archiveOf(f, "../a.key", "x"))
	f.Fuzz(func(t *testing.T, archive []byte) {
		outside := t.TempDir()
		dir := filepath.Join(outside, "room")
		must(t, os.Mkdir(dir, 0o700))
		err := unpack(bytes.NewReader(compress(t, archive)), dir)
		walk(t, outside, func(path string, info fs.FileInfo) {
			if path != outside && path != dir && (filepath.Dir(path) != dir || !IsSecret(info.Name()) || info.Mode() != 0o600) {
				t.Errorf("wrote %s with the mode %v, and returned %v", path, info.Mode(), err)
			}
		})
	})
}
