package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"

	"roomsrv/internal/testutil/roomtest"
)

// shown returns how a page spells a member.
func shown(name, id string) string { return name + " " + id[:11] + "…" }

// tick ticks the check box whose label starts with this text.
func (b *browser) tick(label string) {
	b.t.Helper()
	eval[bool](b, `[...document.querySelectorAll("label")].find((l) => l.innerText.startsWith(%q)).control.checked = true`, label)
}

// wantIn wants each of texts in the first element that matches.
func (b *browser) wantIn(selector string, texts ...string) {
	b.t.Helper()
	got := strings.Join(strings.Fields(b.text(selector)), " ")
	for _, text := range texts {
		if !strings.Contains(got, text) {
			b.t.Errorf("no %q in %s: %s", text, selector, got)
		}
	}
}

// openMember searches the members for a text, and opens the page of one.
func (b *browser) openMember(search, name, id string) {
	b.t.Helper()
	b.press("Members")
	b.fill("Name, alias", search)
	b.press("Search")
	b.press(shown(name, id))
}

// dashboardOf returns a client that is signed in as a member.
func (d *daemon) dashboardOf(who string) *roomtest.Browser {
	d.t.Helper()
	client := d.client()
	client.Post(d.run("login-link", who)).Expect(http.StatusOK)
	return client
}

// importVillagers adds 39 members, nearly all with a name, in several scripts.
func (d *daemon) importVillagers() {
	d.t.Helper()
	list := "name;id\n"
	for given := range strings.FieldsSeq("Amara Björn Chiara Dmitri Élodie Farid") {
		for family := range strings.FieldsSeq("Okafor Müller Nguyễn Παππάς 田中 الحسن") {
			list += fmt.Sprintf("%s %s;%s\n", given, family, roomtest.NewPerson(given+" "+family).ID)
		}
	}
	for nameless := range strings.FieldsSeq("one two three") {
		list += fmt.Sprintf(";%s\n", roomtest.NewPerson(nameless).ID)
	}
	path := filepath.Join(d.t.TempDir(), "members.csv")
	must(d.t, os.WriteFile(path, []byte(list), 0o600))
	d.run("members", "import", path)
}

func TestAVolunteersWeek(t *testing.T) {
	d := startDaemon(t)
	person := func(name string) string { return roomtest.NewPerson(name).ID.String() }
	fern, troll, heir := person("fern"), person("troll"), person("Amara Okafor")
	phone, newPhone := d.newApp(), d.newApp()
	d.run("members", "add", fern, "--role", "admin")
	b := d.signedIn(fern)

	t.Log("Monday: the overview leads through the first steps, and the old list is imported")
	b.inspect("week-first-steps")
	b.press("Add your own name")
	b.fill("My name", "Fern Adeyemi")
	b.press("Save the name")
	b.press("Overview")
	b.wantIn("#steps", "Add your own nameDone")
	d.importVillagers()

	t.Log("Tuesday: a friend is invited by name, and can be found")
	b.press("Invites")
	b.fill("Their name", "Zoë Ødegård")
	b.press("Make an invite")
	phone.attend(ask[string](phone, "claim", b.text(".copy code")))
	ask[string](phone, "registerAlias", d.ID, "zo")
	d.run("invites", "create", "--name", "Late Larry", "--expires", "1s")
	b.press("Members")
	b.fill("Order", "seen")
	b.press("Search")
	b.wantIn(".rows li", shown("Zoë Ødegård", phone.ID), "Online")
	b.inspect("week-members")

	t.Log("Wednesday: she loses her phone")
	username, zoesBrowser := d.run("members", "get", "zo"), d.dashboardOf("zo")
	_, username, _ = strings.Cut(username, "Username")
	username = strings.Fields(username)[0]
	zoesBrowser.Post("/admin/invites", "name", "Her cousin").Expect(http.StatusOK)
	b.openMember("ØDEG", "Zoë Ødegård", phone.ID)
	b.press("Replace the key")
	b.wantIn("#ending", "for Her cousin")
	b.inspect("week-replace-key")
	b.fill("The new SSB ID", newPhone.ID)
	b.press("Replace the key")
	b.wantIn("main", shown("Zoë Ødegård", newPhone.ID), username, "“zo” is kept", "Invited "+shown("Zoë Ødegård", phone.ID))
	b.inspect("week-member")
	zoesBrowser.Get("/whoami").Expect(http.StatusUnauthorized)
	phone.refused("only members may", "registerAlias", d.ID, "zo")
	newPhone.attend(d.Address)
	ask[string](newPhone, "registerAlias", d.ID, "zo")

	t.Log("Thursday: a nuisance takes the admin's name, and brings in two more")
	d.run("members", "add", troll, "--name", "Fern Adeyemi")
	code := d.dashboardOf(troll).Post("/admin/invites", "uses", "5").Find(`invite=([\w-]+)`)
	for _, puppet := range []string{person("sock"), person("glove")} {
		claim := fmt.Sprintf(`{"id":%q,"invite":%q}`, puppet, code)
		d.client().Send(http.MethodPost, "/invite/consume", claim, "Content-Type", "application/json").Expect(http.StatusOK)
	}
	b.press("Invites")
	b.wantIn("#ended", "joined", shown("Zoë Ødegård", newPhone.ID), "Late Larry", "ran out")
	b.inspect("week-invites")
	b.openMember("adeyemi", "Fern Adeyemi", troll)
	b.wantIn("#invitees", person("sock")[:11], person("glove")[:11])
	b.press("Ban")
	b.tick("Also remove")
	b.inspect("week-ban")
	b.press("Ban")
	b.wantIn("main", shown("Fern Adeyemi", troll))
	b.press("Overview")
	b.wantIn(".figures", "Members41")

	t.Log("Friday: a member leaves, and their invite goes on working")
	bjorn := person("Björn Müller")
	bjornsBrowser := d.dashboardOf(bjorn)
	code = bjornsBrowser.Post("/admin/invites", "uses", "2", "note", "the choir").Find(`invite=([\w-]+)`)
	bjornsBrowser.Post("/admin/tokens", "allow", "read:room", "note", "his bot").Expect(http.StatusOK)
	b.openMember("bjorn mul", "Björn Müller", bjorn)
	b.press("Remove")
	b.wantIn("#ending", "the choir", "his bot")
	b.tick("Take over")
	b.inspect("week-remove")
	b.press("Remove")
	d.client().Get("/join?invite=" + code).Expect(http.StatusOK)
	b.press("Audit log")
	b.wantIn(".rows li", "Removed "+shown("Björn Müller", bjorn), shown("Fern Adeyemi", fern))

	t.Log("Saturday: on a phone, people come before charts, and every tab shows")
	b.press("Overview")
	b.inspect("week-overview")
	run(b, chromedp.EmulateViewport(360, 760))
	b.waitUntil(`document.querySelector("#online").offsetTop < document.querySelector(".chart").offsetTop`)
	b.waitUntil(`[...document.querySelectorAll("nav a")].every((a) => a.getBoundingClientRect().right <= innerWidth)`)

	t.Log("Sunday: she hands over, and the charts survive a restart")
	b.openMember("amara ok", "Amara Okafor", heir)
	b.fill("Role", "admin")
	b.press("Change the role")
	b.openMember("fern", "Fern Adeyemi", fern)
	b.fill("Role", "member")
	b.press("Change the role")
	b.waitFor("Give up your role as an admin?")
	b.inspect("week-step-down")
	b.press("Give up the role")
	b.wantIn(".profile", "Member")
	d.stop(syscall.SIGTERM)
	d.start()
	d.dashboardOf(heir).Get("/admin").Expect(http.StatusOK, "at most 2 at once")
}
