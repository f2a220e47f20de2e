package main

import (
	"bytes"
	"crypto/sha256"
	"database/sql"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"roomsrv/internal/community"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
	"roomsrv/ssb"
)

// An oldRoom says what a directory of go-ssb-room holds.
type oldRoom struct {
	ID      ssb.ID
	Mode    string
	Members []struct {
		ID   ssb.ID
		Role string
	}
	Aliases                        map[string]ssb.ID
	Banned                         []ssb.ID
	UnclaimedInvite, ClaimedInvite string
	AdminPassword                  string // of the member with the alias fern
}

// makeOldRoom returns a directory whose database is still open, with all of its
// rows in the WAL, as a crash leaves it.
func makeOldRoom(t *testing.T, moreSQL string) (dir string, want oldRoom) {
	t.Helper()
	room, dir := roomtest.NewPerson("old room"), t.TempDir()
	must(t, keyfile.Save(filepath.Join(dir, "secret"), room.Key))
	unclaimed, claimed := bytes.Repeat([]byte{0xfb}, 50), bytes.Repeat([]byte{2}, 50)
	must(t, json.Unmarshal(fmt.Appendf(nil, `{"id": %q, "mode": "open", "aliases": {"fern": %[2]q}, "banned": [%[4]q],
		"members": [{"id": %[2]q, "role": "admin"}, {"id": %[3]q, "role": "member"}],
		"unclaimedInvite": %[5]q, "claimedInvite": %[6]q, "adminPassword": "an old password"}`,
		room.ID, alice.ID, bob.ID, carol.ID, base64.URLEncoding.EncodeToString(unclaimed), base64.URLEncoding.EncodeToString(claimed)), &want))
	password, err := bcrypt.GenerateFromPassword([]byte(want.AdminPassword), bcrypt.MinCost)
	must(t, err)
	signature := ssb.Sign(alice.Key, community.AliasText(room.ID, alice.ID, "fern"))

	store, err := sql.Open("sqlite", filepath.Join(dir, "roomdb"))
	must(t, err)
	t.Cleanup(func() { store.Close() })
	_, err = store.Exec(fmt.Sprintf(`PRAGMA journal_mode = WAL;
		CREATE TABLE config (privacyMode, defaultLanguage, use_subdomain_for_aliases);
		CREATE TABLE members (id, role, pub_key);
		CREATE TABLE fallback_passwords (member_id, password_hash);
		CREATE TABLE aliases (id, name, member_id, signature);
		CREATE TABLE denied_keys (id, pub_key, comment, created_at DATETIME);
		CREATE TABLE invites (id, hashed_token, created_by, created_at DATETIME, active);
		CREATE TABLE notices (id, title, content, language);
		CREATE TABLE pins (id, name);
		CREATE TABLE pin_notices (notice_id, pin_id);
		INSERT INTO config VALUES (1, 'de', 0);
		INSERT INTO members VALUES (1, 3, '%s'), (2, 1, '%s');
		INSERT INTO denied_keys VALUES (1, '%s', 'spam', '2022-03-04 10:11:12.5 +0000 UTC');
		INSERT INTO fallback_passwords VALUES (1, x'%x');
		INSERT INTO aliases VALUES (1, 'fern', 1, x'%x');
		INSERT INTO invites VALUES (1, '%x', 2, '2022-03-04T10:11:12Z', 1), (2, '%x', 1, '2022-03-04 10:11:12', 0);
		INSERT INTO notices VALUES (2, 'News', 'Seeds are in.', 'en-GB');
		INSERT INTO pins VALUES (2, 'NoticeNews');
		INSERT INTO pin_notices VALUES (2, 2);`,
		alice.ID, bob.ID, carol.ID, password, signature[:], sha256.Sum256(unclaimed), sha256.Sum256(claimed)) + moreSQL)
	must(t, err)
	return dir, want
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		must(t, err)
		files[entry.Name()] = string(text)
	}
	return files
}

func wantUnchanged(t *testing.T, dir string, before map[string]string) {
	t.Helper()
	if !maps.Equal(contents(t, dir), before) {
		t.Errorf("%s was written to", dir)
	}
}

// importAndVisit looks for all of want in the imported room, as it runs.
func importAndVisit(t *testing.T, dir string, want oldRoom) *shell {
	sh, before := newShell(t), contents(t, dir)
	wantText(t, sh.OK("import", "go-ssb-room", dir), "ID "+want.ID.String(), "Mode "+want.Mode,
		fmt.Sprint("Members ", len(want.Members)), fmt.Sprint("Aliases ", len(want.Aliases)), "Passwords 1", "Bans 1", "Invites 1")
	wantUnchanged(t, dir, before)
	sh.Fails("already holds a room", "import", "go-ssb-room", dir)

	roles := sh.roles()
	for _, m := range want.Members {
		if roles[m.ID] != m.Role {
			t.Errorf("%s is %q, want %s", m.ID, roles[m.ID], m.Role)
		}
	}
	wantText(t, sh.OK("bans", "list"), want.Banned[0].String(), "spam")

	b := roomtest.Start(t, "--data", sh.Data).Browser()
	for name, id := range want.Aliases {
		alias := b.Get("/alias/" + name + "?encoding=json").JSON()
		signature, err := ssb.ParseSignature(alias["signature"].(string))
		if err != nil || alias["roomId"] != want.ID.String() || !id.Verify(community.AliasText(want.ID, id, name), signature) {
			t.Errorf("the alias %s: %v, %v", name, alias, err)
		}
	}
	b.Get("/notice/news").Expect(http.StatusOK, "Seeds are in.")
	b.Get("/notice/show?id=2").Expect(http.StatusOK, "Seeds are in.")
	b.Get("/notice/show?id=99").Expect(http.StatusNotFound)
	b.Get("/join?token=" + url.QueryEscape(want.ClaimedInvite)).Expect(http.StatusNotFound)
	b.Get("/join?token=" + url.QueryEscape(want.UnclaimedInvite)).Expect(http.StatusOK)
	claim := fmt.Sprintf(`{"id": %q, "invite": %q}`, roomtest.NewPerson("newcomer").ID, want.UnclaimedInvite)
	b.Send(http.MethodPost, "/invite/consume", claim, "Content-Type", "application/json").Expect(http.StatusOK)
	b.Post("/login/password", "login", "fern", "password", want.AdminPassword)
	b.Get("/whoami").Expect(http.StatusOK, "admin")
	return sh
}

func TestImportOfADirectoryWithAWAL(t *testing.T) {
	dir, want := makeOldRoom(t, "")
	if contents(t, dir)["roomdb-wal"] == "" {
		t.Fatal("there is no WAL")
	}
	sh := importAndVisit(t, dir, want)
	wantText(t, sh.OK("settings", "get"), "language de", "alias-style path")
	wantText(t, sh.OK("bans", "list", "--json"), "2022-03-04T10:11:12Z")
}

func TestImportOfTheSampleDirectory(t *testing.T) {
	sample := filepath.Join(testenv.Root(), "..", "shared", "data", "go-ssb-room")
	text, err := os.ReadFile(filepath.Join(sample, "expected.json"))
	if err != nil {
		t.Skipf("the sample directory is not part of the repository: %v", err)
	}
	var want oldRoom
	must(t, json.Unmarshal(text, &want))
	importAndVisit(t, filepath.Join(sample, "repo"), want)
}

func TestImportNamesWhatItLeavesOut(t *testing.T) {
	dir, _ := makeOldRoom(t, fmt.Sprintf(`
		UPDATE config SET privacyMode = 3, defaultLanguage = 'sv';
		INSERT INTO members VALUES (3, 1, '%s');
		INSERT INTO aliases VALUES (2, 'orphan', 9, zeroblob(64)), (3, 'www', 2, zeroblob(64));
		INSERT INTO invites VALUES (3, hex(zeroblob(32)), 3, '2023-01-02 03:04:05', 1);
		INSERT INTO notices VALUES (12, 'Loose', 'x', 'en'), (13, 'Twin', 'x', 'en-gb'), (14, 'Blank', '', 'de');
		INSERT INTO pin_notices VALUES (13, 2), (14, 2);`, carol.ID))
	sh := newShell(t)
	wantText(t, sh.OK("import", "go-ssb-room", dir), "Members 2", "Aliases 2", "Invites 1", "Notices 1",
		`language "sv"`, "also banned", `"orphan" is left out`, `"www" was not signed`, "invite of 2023-01-02", `"Loose"`, `"Twin"`, `"Blank"`)
	wantText(t, sh.OK("invites", "list"), "- - from go-ssb-room") // a plain member's would not work in this mode
}

func TestAFailedImportLeavesNothing(t *testing.T) {
	sh := newShell(t)
	for damage, text := range map[string]string{
		"INSERT INTO members VALUES (3, 1, 'nobody')": `"nobody" is not an SSB ID`,
		"UPDATE members SET role = 7":                 "role 7",
		"UPDATE config SET privacyMode = 0":           "privacy mode is 0",
		"UPDATE aliases SET signature = x'00'":        `alias "fern"`,
		"UPDATE invites SET hashed_token = 'x'":       "not SHA-256",
		"DROP TABLE config":                           "not a database of go-ssb-room",
	} {
		dir, _ := makeOldRoom(t, damage)
		sh.Fails(text, "import", "go-ssb-room", dir)
		sh.WantNoDirectory()
	}
	sh.Fails("has no roomdb", "import", "go-ssb-room", t.TempDir())

	dir, _ := makeOldRoom(t, "")
	before := contents(t, dir)
	sh.Fails("never writes to", "import", "go-ssb-room", dir, "--data", dir)
	sh.Fails("never writes to", "import", "go-ssb-room", dir, "--data", filepath.Join(dir, "new", "room"))
	wantUnchanged(t, dir, before)
}
