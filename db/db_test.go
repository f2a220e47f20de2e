package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"
)

func newDB(t *testing.T, scripts fs.FS) (*DB, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "odd ?#% name.db")
	d, err := open(t.Context(), path, scripts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	return d, path
}

func exec(t *testing.T, pool *sql.DB, statement string) {
	t.Helper()
	if _, err := pool.ExecContext(t.Context(), statement); err != nil {
		t.Fatal(err)
	}
}

func text(t *testing.T, pool *sql.DB, query string) (got string) {
	t.Helper()
	if err := pool.QueryRowContext(t.Context(), query).Scan(&got); err != nil {
		t.Fatal(err)
	}
	return got
}

func TestMigrationsAreNumberedWithoutGaps(t *testing.T) {
	names, _ := fs.Glob(migrations, "migrations/*")
	for i, name := range names {
		if want := fmt.Sprintf("migrations/%04d_", i+1); !strings.HasPrefix(name, want) {
			t.Errorf("%s should start with %s", name, want)
		}
	}
}

func TestAnUpgradeRunsWhatIsMissingWholeOrNotAtAll(t *testing.T) {
	release := func(scripts ...string) fs.FS {
		files := fstest.MapFS{}
		for i, script := range scripts {
			files[fmt.Sprintf("migrations/%04d_step.sql", i+1)] = &fstest.MapFile{Data: []byte(script)}
		}
		return files
	}
	const first, second = "CREATE TABLE t (v); INSERT INTO t VALUES ('one')", "INSERT INTO t VALUES ('two')"
	const state = "SELECT group_concat(v) || ' in format ' || user_version FROM t, pragma_user_version"
	old, path := newDB(t, release(first))

	if _, err := open(t.Context(), path, release(first, second, "nonsense")); err == nil || !strings.Contains(err.Error(), "0003_step.sql") {
		t.Errorf("a failed upgrade: %v", err)
	}
	if got := text(t, old.Reader(), state); got != "one in format 1" {
		t.Errorf("after a failed upgrade: %s", got)
	}

	upgraded, err := open(t.Context(), path, release(first, second))
	if err != nil {
		t.Fatal(err)
	}
	defer upgraded.Close()
	if got := text(t, upgraded.Reader(), state); got != "one,two in format 2" {
		t.Errorf("after an upgrade: %s", got)
	}
}

func TestTheFileIsDurableAndPrivate(t *testing.T) {
	d, path := newDB(t, migrations)
	got := text(t, d.write, "SELECT journal_mode || synchronous || foreign_keys FROM pragma_journal_mode, pragma_synchronous, pragma_foreign_keys")
	if got != "wal21" {
		t.Errorf("journal mode, synchronous and foreign keys: %s", got)
	}
	if _, err := d.Reader().ExecContext(t.Context(), "DELETE FROM room"); err == nil {
		t.Error("the reader can write")
	}
	if err := d.Snapshot(t.Context(), path+".copy"); err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{path, path + "-wal", path + ".copy"} {
		if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", file, info, err)
		}
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for change, want := range map[string]string{
		"PRAGMA user_version = 999": "format 999, which is newer",
		"PRAGMA application_id = 0": "not a roomsrv store",
	} {
		d, path := newDB(t, migrations)
		exec(t, d.write, change)
		if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("after %s: %v", change, err)
		}
	}
}

func TestCheckFindsARowThatBelongsToNothing(t *testing.T) {
	d, _ := newDB(t, migrations)
	exec(t, d.write, "PRAGMA foreign_keys = 0; INSERT INTO links (hash, purpose, member, expires) VALUES (x'01', 'login', x'02', 0)")
	if err := d.Check(t.Context()); err == nil || !strings.Contains(err.Error(), "a row of links") {
		t.Error(err)
	}
}

func TestAWriteWaitsForAnotherProcessOrSaysWhy(t *testing.T) {
	importer, path := newDB(t, migrations)
	long, err := importer.begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	command := newPools(path)
	defer command.Close()
	nothing := func(*sql.Tx) error { return nil }

	interrupted, cancel := context.WithTimeout(t.Context(), writeWaitStep/2)
	defer cancel()
	if err := command.Update(interrupted, nothing); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("when it is interrupted: %v", err)
	}
	command.writeWait = 0
	if err := command.Update(t.Context(), nothing); err == nil || !strings.Contains(err.Error(), "such as an import") {
		t.Errorf("when the wait is over: %v", err)
	}
	command.writeWait = writeWait
	time.AfterFunc(2*writeWaitStep, func() { _ = long.Commit() })
	if err := command.Update(t.Context(), nothing); err != nil {
		t.Errorf("when the other ends in time: %v", err)
	}
}

func TestTheLogShrinksAfterALargeTransaction(t *testing.T) {
	daemon, path := newDB(t, migrations)
	logSize := func() int64 {
		info, err := os.Stat(path + "-wal")
		if err != nil {
			t.Fatal(err)
		}
		return info.Size()
	}
	writeMuch := func(d *DB, size int) {
		exec(t, d.write, fmt.Sprintf("UPDATE room SET picture = zeroblob(%d)", size))
		if logSize() <= walLimit {
			t.Fatalf("the log has only %d bytes", logSize())
		}
	}

	command := newPools(path)
	writeMuch(command, walLimit)
	if err := command.Close(); err != nil || logSize() != 0 {
		t.Errorf("after a command, the log has %d bytes: %v", logSize(), err)
	}
	writeMuch(daemon, walLimit+1)
	exec(t, daemon.write, "INSERT INTO bans (key, reason, created) VALUES (zeroblob(32), '', 0)")
	if logSize() > walLimit {
		t.Errorf("after the daemon's next write, the log has %d bytes", logSize())
	}
}
