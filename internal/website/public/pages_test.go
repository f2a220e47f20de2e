package public_test

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

const (
	android = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/140.0.0.0 Mobile Safari/537.36"
	iPhone  = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148"
	windows = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:143.0) Gecko/20100101 Firefox/143.0"
)

// suggestedApps returns those that a page shows before "Other apps and devices" is opened.
func suggestedApps(page roomtest.Page) (names []string) {
	before, _, _ := strings.Cut(page.Text, "Other apps and devices")
	for _, match := range regexp.MustCompile(`"Get it: (.*?)"`).FindAllStringSubmatch(before, -1) {
		names = append(names, match[1])
	}
	return names
}

func TestPagesShowWhatHelpsOnTheDevice(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	r.Alias(r.Add("fern", store.RoleMember), "fern")
	invite := newInvite(t, r, operator, 1)

	for _, device := range []struct {
		userAgent    string
		apps         []string
		button       string // the scheme of its link
		hasQRCode    bool
		firstHeading string
	}{
		{android, []string{"Manyverse"}, "intent", false, "With Manyverse"},
		{iPhone, []string{"Manyverse", "Planetary"}, "ssb", false, "With Manyverse or Planetary"},
		{windows, []string{"Ponchowonky", "Manyverse"}, "ssb", true, "With Ponchowonky, or another app"},
	} {
		for _, path := range []string{"/", invite, "/alias/fern"} {
			page := r.Browser().Get(path, "User-Agent", device.userAgent).Check().Expect(http.StatusOK)
			if got := suggestedApps(page); !slices.Equal(got, device.apps) {
				t.Errorf("%s on %s suggests %q", path, device.userAgent, got)
			}
			if path == "/" {
				continue
			}
			wantNone(t, page, "Open on Android")
			button, heading := page.Find(`href="(\w+):[^"]*" data-opens-app`), page.Find(`<h3>(.*?)</h3>`)
			hasQRCode := strings.Contains(page.Text, `class="qr"`)
			if button != device.button || heading != device.firstHeading || hasQRCode != device.hasQRCode {
				t.Errorf("%s on %s: button %q, heading %q, QR code %t",
					path, device.userAgent, button, heading, hasQRCode)
			}
		}
	}
}

func TestAnOperatorReplacesTheApps(t *testing.T) {
	t.Parallel()
	settings := filepath.Join(t.TempDir(), "room.toml")
	must(t, os.WriteFile(settings, nil, 0o600))
	r := roomtest.Start(t, "--config", settings)
	must(t, r.ReloadWith("[[app]]\nname = 'Trowel'\nurl = 'https://trowel.example'\nplatforms = ['android']\nid_at = 'Me'"))

	link := newInvite(t, r, operator, 1)
	page := r.Browser().Get(link, "User-Agent", android)
	page.Expect(http.StatusOK, `href="https://trowel.example"`, "Trowel shows it under “Me”")
	wantNone(t, page, "Manyverse", "Ponchowonky")
	r.Browser().Get(link, "User-Agent", iPhone).Expect(http.StatusOK, "names no app for your device")
}

func TestAStrangerLearnsHowToAskForAnInvite(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	admin := r.Add("admin", store.RoleAdmin)
	r.Alias(admin, "fern")
	dashboard, b := r.SignedIn(admin), r.Browser()
	save := func(fields ...string) roomtest.Page {
		others := []string{"mode", "community", "language", "en", "alias_style", "path"}
		return dashboard.Post("/admin/settings", append(others, fields...)...)
	}
	wantNone(t, b.Get("/"), "Contact")

	save("contact", "two\nlines").Expect(http.StatusBadRequest, `aria-invalid="true"`)
	save("contact", "Ask <i>_Fern_</i>, fern@room.example").Expect(http.StatusSeeOther)
	save().Expect(http.StatusSeeOther)
	const line = `Ask &lt;i&gt;_Fern_&lt;/i&gt;, <a href="mailto:fern@room.example"`
	b.Get("/").Expect(http.StatusOK, line)
	b.Get("/alias/fern").Expect(http.StatusOK, line)
	b.Get("/join?invite=unknown").Expect(http.StatusNotFound, line)
}

func TestTheCodeOfAnOpenRoomIsSaidToMakeNoMember(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--mode", "open")
	for _, path := range []string{"/", "/join?invite=public"} {
		r.Browser().Get(path).Expect(http.StatusOK, roomCode, "does not make you a member")
	}
	r.SignedIn(r.Add("fern", store.RoleMember)).Get("/admin/invites").
		Expect(http.StatusOK, roomCode, "does not become a member")
}

func TestAnAliasAtTheRoot(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	fern, b := r.Add("fern", store.RoleMember), r.Browser()
	for _, name := range []string{"fern", "login", "logout"} {
		r.Alias(fern, name)
	}

	b.Get("/fern").Expect(http.StatusOK, "Connect with me")
	if got := b.Get("/Fern?encoding=json").JSON(); got["userId"] != fern.ID.String() || got["alias"] != "fern" {
		t.Errorf("got %v", got)
	}
	b.Get("/login").Expect(http.StatusOK, "Sign in with SSB")
	b.Get("/logout").Expect(http.StatusMethodNotAllowed)
	b.Get("/alias/logout").Expect(http.StatusOK)
	b.Get("/nobody").Expect(http.StatusNotFound)
	b.Get("/fern/more").Expect(http.StatusNotFound)
	b.Post("/fern").Expect(http.StatusNotFound)

	r.SetMode(store.ModeRestricted)
	b.Get("/fern").Expect(http.StatusNotFound)
}

func TestAnyOriginReadsTheErrorsThatAppsGet(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--limits-count-loopback", "--limits-attempts-per-minute", "2")
	r.Alias(r.Add("fern", store.RoleMember), "fern")
	for _, request := range []struct {
		method, target string
		status         int
	}{
		{http.MethodGet, "/join?invite=x&encoding=json", http.StatusNotFound},
		{http.MethodPost, "/invite/consume", http.StatusBadRequest},
		{http.MethodGet, "/join?invite=x&encoding=json", http.StatusTooManyRequests},
		{http.MethodPost, "/invite/consume", http.StatusTooManyRequests},
		{http.MethodPost, "/create-invite?encoding=json", http.StatusForbidden},
		{http.MethodGet, "/alias/fern?encoding=json", http.StatusOK},
		{http.MethodGet, "/alias/nobody?encoding=json", http.StatusNotFound},
		{http.MethodGet, "/nobody?encoding=json", http.StatusNotFound},
		{http.MethodGet, r.Site.URLOf("nobody.localhost") + "/?encoding=json", http.StatusNotFound},
		{http.MethodGet, "/notice/list?encoding=json", http.StatusOK},
	} {
		page := r.Browser().Send(request.method, request.target, "", "Origin", "https://app.example")
		if page.Expect(request.status).Header.Get("Access-Control-Allow-Origin") != "*" {
			t.Errorf("another origin cannot read %v", request)
		}
	}
	for _, target := range []string{"/alias/fern", "/whoami"} {
		if r.Browser().Get(target).Header.Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("another origin can read %s", target)
		}
	}
}

func TestThePathsOfGoSSBRoomLeadToOurs(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	b, query := r.Browser(), strings.Replace(newInvite(t, r, operator, 1), "/join?invite=", "?token=", 1)
	for path, text := range map[string]string{
		"/join-manually" + query: invited,
		"/join-fallback" + query: "Get an app",
		"/withssb/login":         "start-http-auth",
		"/fallback/login":        `type="password"`,
	} {
		b.Get(b.Get(path).Expect(http.StatusSeeOther).Header.Get("Location")).Expect(http.StatusOK, text)
	}
}
