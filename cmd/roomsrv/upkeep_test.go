package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/datadir"
	"roomsrv/internal/testutil/roomtest"
)

func TestReloadSaysWhatItDid(t *testing.T) {
	sh, file := newShell(t), tempFile(t, "")
	write := func(text string) { must(t, os.WriteFile(file, []byte(text), 0o600)) }
	sh.Fails("the room is not running", "reload")
	sh.serve("serve", "--config", file, "--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0")

	write("[backup]\nevery = 'off'")
	if out := sh.OK("reload"); out != "Reloaded the settings." {
		t.Errorf("got %q", out)
	}
	write("[backup]\nevery = '1h'\nkep = 3")
	for _, args := range [][]string{{"reload"}, {"reload", "--config", file}} {
		sh.Fails("nothing has changed: "+file+", line 3: unknown key backup.kep", args...)
	}
	wantText(t, sh.OK("doctor"), "ok backups the schedule is off")

	write("domain = 'other.test'\n[listen]\nssb = ':1'\n[limits]\naliases = 2") // a flag beats listen.ssb
	wantText(t, sh.OK("reload"), "only with a restart: domain, limits-aliases.")
	wantText(t, sh.OK("doctor"), "ok https https://localhost:", "ok backups the first")
}

func TestReloadSaysThatTheRoomHasNoSettingsFile(t *testing.T) {
	sh := newShell(t)
	sh.serve("serve", "--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0")
	wantText(t, sh.OK("reload", "--config", tempFile(t, "")), "restart the room with --config FILE")
}

func TestCheckReadsTheSettingsAndTheirFiles(t *testing.T) {
	sh, good := newShell(t), tempFile(t, "domain = 'room.test'")
	wantText(t, sh.OK("check", good), good+" are good")
	wantText(t, sh.OK("check", "--config", good), good+" are good")
	for want, settings := range map[string]string{
		"line 1: unknown key domian": "domian = 'room.test'",
		"missing.pem":                "[tls]\ncert = 'missing.pem'\nkey = 'missing.key'",
		"go together":                "[acme]\neab_key_id = 'one'",
		"want the key in base64":     "[acme]\neab_key_id = 'one'\neab_mac_key = '?'",
		"want off, or a time span":   "[backup]\nevery = 'daily'",
	} {
		sh.Fails(want, "check", tempFile(t, settings))
	}
	sh.WantNoDirectory()
}

func TestABackupGoesThroughAPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	from, to := newShell(t), newShell(t)
	from.OK("members", "add", alice.ID.String())
	stdout, stderr, exit := from.Start(t.Context(), "backup", "-")
	if <-exit != 0 {
		t.Fatal(stderr)
	}
	to.Input = stdout.String()
	to.OK("restore", "-")
	if to.roles()[alice.ID] != "member" {
		t.Error("the member is missing")
	}
	if left, _ := os.ReadDir("."); len(left) > 0 {
		t.Errorf("wrote %v", left)
	}
}

func TestOnlyACommandThatAddsMakesARoom(t *testing.T) {
	sh, id := newShell(t), alice.ID.String()
	for _, args := range [][]string{
		{"info"}, {"audit"}, {"members", "list"}, {"members", "export"}, {"members", "remove", id},
		{"members", "set-role", id, "admin"}, {"bans", "list"}, {"bans", "remove", id}, {"invites", "revoke", "1"},
		{"settings", "get"}, {"notices", "remove", "news", "en"}, {"login-link", id},
	} {
		sh.Fails("there is no room in "+sh.Data, args...)
	}
	sh.WantNoDirectory()
}

func TestAnEmptiedStoreFailsEveryCommand(t *testing.T) {
	sh := newShell(t)
	sh.OK("settings", "set", "mode", "restricted")
	must(t, os.Truncate(filepath.Join(sh.Data, datadir.StoreFile), 0))
	for _, args := range [][]string{
		{"serve", "--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0"},
		{"members", "add", alice.ID.String()},
		{"backup", "-"},
	} {
		sh.Fails("room.db is empty", args...)
	}
	wantText(t, sh.Fails("needs mending", "doctor"), "FAIL data directory", "room.db is empty", "roomsrv restore FILE")
}

func TestACommandWarnsOfALostKey(t *testing.T) {
	r := roomtest.Start(t)
	must(t, os.Remove(r.Dir.File("cookie.key")))
	_, stderr, exit := shellOf(t, r).Start(t.Context(), "info")
	<-exit
	wantText(t, stderr.String(), "has lost cookie.key", "tar -xzf BACKUP")
}

func TestANoticeThatIsNotTextIsRefusedWithItsLine(t *testing.T) {
	sh := newShell(t)
	sh.Fails("line 2 is not in UTF-8", "notices", "set", "news", "de", tempFile(t, "Hallo\r\nGr\xfc\xdfe\r\n"))
	sh.Fails("line 3 has the control character U+001B", "notices", "set", "news", "en", tempFile(t, "a\tb\n\n\x1b[1m"))
}

func TestTheManualPageHasEveryCommandAndFlag(t *testing.T) {
	page := newShell(t).OK("manual")
	for _, cmd := range commandsFrom(newRoot())[1:] {
		if !cmd.Hidden {
			wantText(t, page, `.SS "`+roff(cmd.CommandPath()), roff(cmd.Short))
		}
	}
	wantText(t, page, `\fB\-\-backup\-keep\fR \fINUMBER\fR`, "(default 7)")
	if got := roff(".x\n.y\n'z \\"); strings.Contains("\n"+got, "\n.") || strings.Contains(got, "'") {
		t.Errorf("a line of %q is a request", got)
	}
}
