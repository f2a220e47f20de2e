package main

import (
	"maps"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

func TestCommandsWorkWithoutADaemon(t *testing.T) {
	sh := newShell(t)
	a, b, c := alice.ID.String(), bob.ID.String(), carol.ID.String()
	sh.OK("members", "add", a, "--role", "admin")
	sh.OK("members", "add", b)
	sh.OK("members", "add", c)
	sh.OK("members", "set-role", b, "Moderator")
	sh.Fails("--force", "members", "remove", a)
	sh.OK("bans", "add", c, "--reason", "spam")
	sh.Fails("banned", "members", "add", c)
	if got := sh.roles(); !maps.Equal(got, map[ssb.ID]string{alice.ID: "admin", bob.ID: "moderator"}) {
		t.Errorf("the members: %v", got)
	}
	wantText(t, sh.OK("bans", "list"), c, "spam")
	sh.OK("bans", "remove", c)
	wantText(t, sh.OK("audit", c), "ban.add", "ban.remove", "command line")
	if last := sh.OK("audit", "list", c, "--limit", "1"); !strings.Contains(last, "ban.remove") || strings.Contains(last, "ban.add") {
		t.Errorf("the last entry:\n%s", last)
	}

	wantText(t, sh.OK("invites", "create", "--uses", "3", "--expires", "72h"), "https://localhost:8443/join?invite=")
	wantText(t, sh.OK("invites", "list"), "0 of 3")
	sh.OK("invites", "revoke", "#1")
	sh.Fails("no open invite 1", "invites", "revoke", "1")

	sh.OK("settings", "set", "name", "The Greenhouse")
	sh.Fails("open, community, restricted", "settings", "set", "mode", "secret")
	sh.OK("settings", "set", "contact", " Ask Fern ")
	sh.Fails("200 is the most", "settings", "set", "contact", strings.Repeat("a", 201))
	wantText(t, sh.OK("settings", "get"), "name The Greenhouse", "mode community", "contact Ask Fern")
	for spelling, style := range map[string]string{"alias-style": "subdomain", "aliasStyle": "path", "alias_style": "subdomain"} {
		sh.OK("settings", "set", spelling, style)
		if got := sh.OK("settings", "get", spelling); got != style {
			t.Errorf("%s is %q, want %s", spelling, got, style)
		}
	}
	sh.Fails("flags of 'roomsrv serve'", "settings", "set", "domain", "room.test")

	wantText(t, sh.OK("member", "get", b), "Role moderator")
	sh.Fails("not a member", "members", "get", c)
	sh.OK("members", "remove", a, "--force")
	wantText(t, sh.OK("info"), "Members 1", "net:localhost:8008~shs:", ":SSB+Room+PSK")
	sh.Fails("not running in "+sh.Data, "peers", "list")
}

func TestARunningRoomFeelsCommandsAtOnce(t *testing.T) {
	r := roomtest.Start(t)
	sh, id := shellOf(t, r), alice.ID.String()
	wantText(t, sh.OK("info", "--json"), `"url": "`+r.Site.URL, `"multiserverAddress": "`+r.Site.Address)
	sh.OK("members", "add", id)
	r.Connect(alice, nil)
	wantText(t, sh.OK("peers"), id+" member")

	r.Alias(alice, "fern")
	wantText(t, sh.OK("aliases", "list"), r.Site.URL+"/alias/fern")
	sh.OK("aliases", "revoke", "fern")
	b := r.Browser()
	b.Get("/alias/fern").Expect(http.StatusNotFound)

	b.Get(sh.OK("password-link", id)).Expect(http.StatusOK)
	b.Post(sh.OK("login-link", id)).Expect(http.StatusOK)
	wantText(t, sh.OK("sessions", "list", id, "--json"), `"seq": 1`)
	other := r.Browser()
	other.Post(sh.OK("login-link", id)).Expect(http.StatusOK)
	sh.OK("sessions", "end", "1")
	b.Get("/whoami").Expect(http.StatusUnauthorized)
	other.Get("/whoami").Expect(http.StatusOK)
	sh.OK("sessions", "end", id)
	other.Get("/whoami").Expect(http.StatusUnauthorized)

	sh.OK("bans", "add", id)
	if n := len(r.Room.Conns(alice.ID)); n != 0 {
		t.Errorf("a banned member has %d connections", n)
	}
}

func TestNoticesArePublishedAndRemoved(t *testing.T) {
	r := roomtest.Start(t)
	sh, b := shellOf(t, r), r.Browser()
	sh.OK("notices", "set", "news", "en", tempFile(t, "\ufeffSeeds are **in**.\r\n"), "--title", "Spring")
	b.Get("/notice/news").Expect(http.StatusOK, "Spring", "<strong>in</strong>")
	wantText(t, sh.OK("notices", "list"), "news en", "Spring")

	sh.Input = "Seeds are out."
	sh.OK("notices", "set", "news", "EN", "-")
	wantText(t, sh.OK("notices", "list", "--json"), `"content": "Seeds are out."`)
	sh.Fails("code-of-conduct", "notices", "set", "rules", "en", "-")
	sh.Fails("a language is a code", "notices", "set", "news", "English", "-")
	sh.Fails("UTF-8", "notices", "set", "news", "de", tempFile(t, "G\xe4rten"))

	sh.OK("notices", "remove", "news", "en")
	b.Get("/notice/news").Expect(http.StatusNotFound)
	sh.Fails("has not published", "notices", "remove", "news", "en")
}

func TestSigninAsksFirst(t *testing.T) {
	r := roomtest.Start(t)
	sh, b, secret := shellOf(t, r), r.Browser(), filepath.Join(t.TempDir(), "secret")
	must(t, keyfile.Save(secret, r.Add("alice", store.RoleMember).Key))
	page := b.Get("/login")
	uri := page.Find(`href="(ssb:.*?)"`)

	sh.Fails("name one with --secret", "signin", uri)
	sh.Fails("not signed in", "signin", uri, "--secret", secret)
	sh.Input = "y\n"
	sh.OK("signin", uri, "--secret", secret)
	_, finish := b.Events(page.Find(`data-events="(.*?)"`)).Next()
	b.Get(finish).Expect(http.StatusOK)
	sh.Fails("expired or was used", "signin", uri, "--secret", secret, "--yes")
}

func TestServeSaysWhereItIsAndHowToGetIn(t *testing.T) {
	printed := newShell(t).serve("serve", "--listen-ssb", ":0", "--listen-https", ":0", "--listen-metrics", ":0")
	wantText(t, printed, "Website https://localhost:", "Metrics http://127.0.0.1:", "self-signed", "/setup?token=")
}

func TestMemberListsComeInWholeOrNotAtAll(t *testing.T) {
	sh := newShell(t)
	a, b, c := alice.ID.String(), bob.ID.String(), carol.ID.String()
	sh.Fails("line 2: \"boss\"", "members", "import", tempFile(t, a+"\n"+b+",boss"))
	sh.WantNoDirectory()

	sh.OK("bans", "add", c)
	sh.Fails("line 4: that ID is banned", "members", "import", tempFile(t, strings.Join([]string{a, b, "", c}, "\n")))
	if got := sh.roles(); len(got) > 0 {
		t.Errorf("a failed import added %v", got)
	}

	utf16 := "\xff\xfe" + strings.Join(strings.Split("Our garden\r\nRole;ID\r\nADMIN;"+a+"\r\n;\r\n;"+b, ""), "\x00") + "\x00"
	wantText(t, sh.OK("members", "import", tempFile(t, utf16)), "2 added")
	exported, other := tempFile(t, sh.OK("members", "export")), newShell(t)
	wantText(t, sh.OK("members", "import", exported), "2 unchanged")
	other.OK("members", "import", exported)
	if got := other.roles(); !maps.Equal(got, map[ssb.ID]string{alice.ID: "admin", bob.ID: "member"}) {
		t.Errorf("after an export and an import: %v", got)
	}
}

func TestARestoredRoomIsTheSameRoom(t *testing.T) {
	r := roomtest.Start(t)
	b, file := r.SignedIn(r.Add("alice", store.RoleAdmin)), filepath.Join(t.TempDir(), "room.tar.gz")
	id, sh := r.Community.ID().String(), shellOf(t, r)
	sh.OK("backup", file)
	sh.Fails("never replaces a file", "backup", file)
	sh.Fails("already running", "restore", file)

	fresh := newShell(t)
	wantText(t, fresh.OK("restore", file), id)
	fresh.Fails("already holds a room", "restore", file)
	r.Restart("--data", fresh.Data)
	again := r.Browser() // which trusts the new certificate
	again.Jar = b.Jar
	again.Get("/whoami").Expect(http.StatusOK, "admin")
}
