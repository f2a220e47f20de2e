package public_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

const (
	invited   = "Join with this ID"
	joined    = "Waiting for your app to connect"
	connected = "Your app has connected"
	accepted  = "The invite has been accepted"
	used      = "This invite has been used"
	invalid   = "This invite is not valid"
	roomCode  = ":SSB&#43;Room&#43;PSK3TLYC2T86EHQCUHBUHASCASE18JBV24="
)

// newInvite returns the path of an invite's page.
func newInvite(t *testing.T, r *roomtest.Room, by community.Actor, uses int) string {
	t.Helper()
	_, code, err := r.Community.CreateInvite(t.Context(), by, community.InviteRequest{Uses: uses})
	must(t, err)
	return "/join?invite=" + code
}

// claimAsApp does what an app does with the ssb: link of a page.
func claimAsApp(t *testing.T, r *roomtest.Room, page roomtest.Page, p roomtest.Person) {
	t.Helper()
	link, err := url.Parse(page.Find(`href="(ssb:.*?)"`))
	must(t, err)
	body := fmt.Sprintf(`{"id":%q,"invite":%q}`, p.ID, link.Query().Get("invite"))
	r.Browser().Send(http.MethodPost, link.Query().Get("postTo"), body, "Content-Type", "application/json").
		Expect(http.StatusOK)
}

// follow waits, as the page's script does, while step happens, and returns the next page.
func follow(b *roomtest.Browser, page roomtest.Page, step func()) roomtest.Page {
	events := b.Events(page.Find(`data-events="(.*?)"`))
	defer events.Close()
	step()
	_, target := events.Next()
	return b.Get(target).Check()
}

func wantNone(t *testing.T, page roomtest.Page, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(page.Text, text) {
			t.Errorf("%s shows %q", page.Request.URL, text)
		}
	}
}

// keyStart returns as much of a key as any page shows of it, as HTML spells it.
func keyStart(p roomtest.Person) string { return strings.ReplaceAll(p.ID.String()[:11], "+", "&#43;") }

func TestThePageFollowsAnAppThatJoins(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	fern, wren := r.Add("fern", store.RoleMember), roomtest.NewPerson("wren")
	link, b := newInvite(t, r, community.As(fern.ID, "test"), 1), r.Browser()

	wantNone(t, b.Get(link).Expect(http.StatusOK, invited), "Invited by", keyStart(fern))
	must(t, r.Community.SetName(t.Context(), operator, fern.ID, "Fern <b>"))
	page := b.Get(link).Check().Expect(http.StatusOK, "Fern &lt;b&gt;", keyStart(fern), "Invited by")

	page = follow(b, page, func() { claimAsApp(t, r, page, wren) }).Expect(http.StatusOK, accepted, joined)
	wantNone(t, page, "You are a member") // the app may be that of someone else who had the link
	var app *muxrpc.Conn
	page = follow(b, page, func() { app = r.Connect(wren, nil) }).Expect(http.StatusOK, connected, "What to do next")
	wantNone(t, page, keyStart(wren))

	t.Log("a phone puts the app to sleep while the browser is in front")
	must(t, app.Close())
	roomtest.Eventually(t, "the room has stored that it saw the app, which has left", func() bool {
		_, wasSeen, _ := r.Community.JoinProgress(t.Context(), wren.ID)
		return wasSeen && len(r.Room.Conns(wren.ID)) == 0
	})
	b.Get(link).Expect(http.StatusOK, connected)

	stranger := r.Browser()
	wantNone(t, stranger.Get(link).Check().Expect(http.StatusNotFound, used), keyStart(wren), "Fern")
	stranger.Post(strings.Replace(link, "/join", "/join/again", 1)).Expect(http.StatusSeeOther)
	stranger.Get(link).Expect(http.StatusNotFound, used)
	stranger.Get(strings.Replace(link, "/join", "/join/wait", 1)).Expect(http.StatusNotFound)
	stranger.Get(link+"x").Check().Expect(http.StatusNotFound, invalid)

	must(t, r.Community.RemoveMember(t.Context(), operator, wren.ID, false))
	b.Get(link).Expect(http.StatusNotFound, used)
}

func TestEachBrowserFollowsItsOwnClaimOfASharedInvite(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--mode", "open")
	for name, link := range map[string]string{"shared": newInvite(t, r, operator, 2), "public": "/join?invite=public"} {
		first, second := r.Browser(), r.Browser()
		firstPage, secondPage := first.Get(link), second.Get(link)

		follow(first, firstPage, func() { claimAsApp(t, r, firstPage, roomtest.NewPerson(name+" 1")) }).
			Expect(http.StatusOK, joined)
		second.Get(link).Expect(http.StatusOK, invited)

		claimAsApp(t, r, secondPage, roomtest.NewPerson(name+" 2"))
		second.Get(link).Expect(http.StatusOK, joined)
	}

	link, late := newInvite(t, r, operator, 2), r.Browser()
	follow(late, late.Get(link), func() {
		r.Browser().Post(link, "id", roomtest.NewPerson("quick").ID.String())
		r.Browser().Post(link, "id", roomtest.NewPerson("quicker").ID.String())
	}).Expect(http.StatusNotFound, used)
}

func TestAnIDThatIsPastedElsewhereIsNotThisBrowsers(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	fern, wren := r.Add("fern", store.RoleMember), roomtest.NewPerson("wren")

	link, b := newInvite(t, r, operator, 1), r.Browser()
	follow(b, b.Get(link), func() { r.Browser().Post(link, "id", wren.ID.String()) }).Expect(http.StatusNotFound, used)

	t.Log("a member's ID uses nothing up, and so does not hide an app's later claim")
	link = newInvite(t, r, operator, 1)
	page := b.Get(link)
	r.Browser().Post(link, "id", fern.ID.String()).Expect(http.StatusOK)
	claimAsApp(t, r, page, roomtest.NewPerson("moss"))
	b.Get(link).Expect(http.StatusOK, accepted)
}

func TestThePageNoticesAnAppThatCameAndWent(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	link, b, wren := newInvite(t, r, operator, 1), r.Browser(), roomtest.NewPerson("wren")
	page := b.Post(link, "id", wren.ID.String()).Expect(http.StatusOK, joined)

	// This is all that is left of a connection that lasted less than one poll.
	markSeen := func() { must(t, r.Community.MarkSeen(t.Context(), []ssb.ID{wren.ID})) }
	follow(b, page, markSeen).Expect(http.StatusOK, connected)
}

func TestABrowserRemembersThatItJoined(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--mode", "open")
	const link = "/join?invite=public"
	b := r.Browser()
	claimAsApp(t, r, b.Get(link), roomtest.NewPerson("wren"))
	_, err := r.Reload(r.LoadSettings)
	must(t, err)
	b.Get(link).Expect(http.StatusOK, joined)

	r.Restart("--mode", "community")
	b.Get(newInvite(t, r, operator, 1)).Expect(http.StatusOK, invited)
	b.Get(link).Expect(http.StatusOK, joined)
	r.Browser().Get(link).Expect(http.StatusNotFound, invalid)
}

func TestABrowserRemembersOnlyItsLatestInvites(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	b := r.Browser()
	var links []string
	for i := range 5 {
		links = append(links, newInvite(t, r, operator, 1))
		b.Post(links[i], "id", roomtest.NewPerson(fmt.Sprint(i)).ID.String()).Expect(http.StatusOK)
	}
	b.Get(links[0]).Expect(http.StatusNotFound, used)
	b.Get(links[1]).Expect(http.StatusOK, joined)
}

func TestPastingAnID(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	admin := r.Add("admin", store.RoleAdmin)
	for _, mode := range community.Modes {
		r.SetMode(mode)
		link, b, p := newInvite(t, r, operator, 1), r.Browser(), roomtest.NewPerson(string(mode))

		t.Log("a member's ID uses nothing up, and gives no session")
		b.Post(link, "id", admin.ID.String()).Expect(http.StatusOK, keyStart(admin), "Join with another ID")
		b.Get("/whoami").Expect(http.StatusUnauthorized)
		b.Post("/join/again", "invite", strings.TrimPrefix(link, "/join?invite=")).Expect(http.StatusSeeOther)
		b.Get(link).Expect(http.StatusOK, invited)

		t.Log("a new ID ends with the room's code, and with no bare address")
		page := b.Post(link, "id", p.ID.String()).Check().Expect(http.StatusOK, joined, keyStart(p))
		if code := page.Find(`<code>(net:.*?)</code>`); !strings.HasPrefix(code, r.Site.Address+":SSB+Room+") {
			t.Errorf("in %s mode, the code is %s", mode, code)
		}
		if n := strings.Count(page.Text, "~shs:"); n != 1 {
			t.Errorf("in %s mode, the page has %d addresses", mode, n)
		}
		b.Get(link).Expect(http.StatusOK, joined, roomCode)
		follow(b, page, func() { r.Connect(p, nil) }).Expect(http.StatusOK, connected)
		b.Get("/whoami").Expect(http.StatusUnauthorized)

		t.Log("a second ID is not told of the first one's success")
		b.Post(link, "id", roomtest.NewPerson("late").ID.String()).Expect(http.StatusNotFound, used)
		b.Get(link).Expect(http.StatusOK, connected)
	}
}
