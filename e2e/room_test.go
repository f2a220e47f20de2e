package e2e

import (
	"net/http"
	"testing"
)

func (a *app) exchange(other *app, bytes int) {
	a.t.Helper()
	if !ask[bool](a, "echo", other.tunnelAddress(), bytes) {
		a.t.Error("other bytes came back than were sent")
	}
}

func TestAppsJoinMeetAndTalk(t *testing.T) {
	d := startDaemon(t)
	alice, bob, carol := d.newApp(), d.newApp(), d.newApp()

	link := d.run("invites", "create", "--uses", "2")
	uri := d.client().Get(link).Expect(http.StatusOK).Find(`href="(ssb:.*?)"`)
	alice.attend(ask[string](alice, "claim", link))
	bob.attend(ask[string](bob, "claim", uri))
	carol.refused("404", "claim", link)
	if room := ask[map[string]any](bob, "room", d.Address); room["membership"] != true || room["supportsAliases"] != true || room["openInvites"] != nil {
		t.Errorf("the app knows the room as %v", room)
	}

	alice.waitToSee(bob, true)
	bob.waitToSee(alice, true)
	alice.exchange(bob, 3<<20)

	t.Log("a stranger reaches a member by alias")
	alice.refused("lower-case", "registerAlias", d.ID, "Alice")
	alias := ask[string](alice, "registerAlias", d.ID, "alice")
	bob.refused("taken", "registerAlias", d.ID, "alice")
	if got := ask[string](carol, "followAlias", alias); got != alice.ID {
		t.Errorf("the alias led to %s", got)
	}
	carol.exchange(alice, 1000)
	if seen := ask[[]string](carol, "attendants", d.ID); len(seen) > 0 {
		t.Errorf("a stranger sees %v", seen)
	}

	t.Log("a ban ends it all")
	d.run("bans", "add", bob.ID)
	bob.waitToLose(d.ID)
	alice.waitToSee(bob, false)
	alice.waitToLose(bob.ID)
	bob.refused("", "connect", d.Address)

	t.Log("restricted mode sends the stranger away")
	d.run("settings", "set", "mode", "restricted")
	carol.waitToLose(d.ID)
	alice.waitToLose(carol.ID)
	carol.refused("", "connect", d.Address)
	carol.refused("404", "followAlias", alias)
	alice.refused("restricted", "registerAlias", d.ID, "other")
	if !ask[bool](alice, "revokeAlias", d.ID, "alice") {
		t.Error("revoking answered false")
	}
}

func TestAnOpenRoomServesRooms1AndWebSockets(t *testing.T) {
	d := startDaemon(t, "--mode", "open")
	old, inBrowser := d.startApp("1", d.certFile()), d.newApp()

	old.attend(d.client().Get("/").Find(`<code>(net:[^<]*):SSB&#43;Room&#43;PSK3TLYC2T86EHQCUHBUHASCASE18JBV24=</code>`))
	inBrowser.attend(d.WebSocket)
	old.waitToSee(inBrowser, true)
	inBrowser.waitToSee(old, true)
	inBrowser.exchange(old, 1<<20)

	native := d.newApp()
	native.attend(ask[string](native, "claim", d.client().Send(http.MethodPost, "/create-invite", "", "Accept", "application/json").JSON()["url"]))
	old.exchange(native, 1<<20)

	ask[bool](inBrowser, "disconnect", d.WebSocket)
	old.waitToSee(inBrowser, false)
}
