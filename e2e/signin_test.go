package e2e

import (
	"net/http"
	"strings"
	"syscall"
	"testing"
)

func TestTheRealClientSignsInBothWaysAndOut(t *testing.T) {
	d := startDaemon(t, "--log-level", "debug")
	alice := d.newMember("member")

	first := d.client()
	first.Get("/admin").Expect(http.StatusUnauthorized)
	link := alice.signInURL()
	first.Get(link).Expect(http.StatusOK)
	d.client().Get(link).Expect(http.StatusForbidden) // the app would sign this cc again

	second := d.client()
	page := second.Get("/login")
	events := second.Events(page.Find(`data-events="(.*?)"`))
	if !ask[bool](alice, "answerSignIn", page.Find(`href="(ssb:.*?)"`)) {
		t.Fatal("the room refused the solution")
	}
	_, finish := events.Next()
	second.Get(finish).Expect(http.StatusOK)

	// Sessions outlive the daemon, and its peers are told that it goes.
	if code := d.stop(syscall.SIGTERM); code != 0 {
		t.Errorf("exit code %d", code)
	}
	alice.waitToLose(d.ID)
	d.start()
	first.Get("/whoami").Expect(http.StatusOK, alice.ID)
	second.Get("/whoami").Expect(http.StatusOK, alice.ID)

	alice.attend(d.Address)
	if !ask[bool](alice, "signOut", d.ID) {
		t.Error("signing out answered false")
	}
	first.Get("/admin").Expect(http.StatusUnauthorized)
	second.Get("/admin").Expect(http.StatusUnauthorized)

	stranger := d.newApp()
	if ask[bool](stranger, "answerSignIn", first.Get("/login").Find(`href="(ssb:.*?)"`)) {
		t.Error("a stranger's solution was taken")
	}
	first.Get(stranger.signInURL()).Expect(http.StatusForbidden)
}

func TestSigningInWithChromium(t *testing.T) {
	d := startDaemon(t)
	alice, b := d.newMember("member"), newBrowser(t)

	b.open(d.URL + "/admin/invites")
	b.press("Sign in")
	ask[bool](alice, "answerSignIn", b.appLink())
	b.waitFor("Open invites") // by itself, and to the page that was asked for

	b.press("Sign out")
	b.waitFor("You are signed out")
	link := alice.signInURL()
	for range 2 { // the second time is a reload
		b.open(link)
		b.waitFor("Who is online")
	}

	ask[bool](alice, "signOut", d.ID)
	b.waitFor("Please sign in") // the live page notices

	// So does one whose stream was not open at the time.
	b.open(alice.signInURL())
	b.waitFor("Who is online")
	eval[bool](b, "window.stop(), true")
	ask[bool](alice, "signOut", d.ID)
	b.waitFor("Please sign in")

	// A link on another site asks first.
	b.open("data:text/html,<a href='" + strings.ReplaceAll(alice.signInURL(), "%", "%25") + "'>Go</a>")
	b.press("Go")
	b.waitFor("This link came from another site")
	b.press("Deutsch")
	b.waitFor("Mit dieser ID anmelden?")
	b.press("English")
	b.press("Sign in")
	b.waitFor("Who is online")
}

func TestTheFirstAdmin(t *testing.T) {
	t.Run("with an app, even in a restricted room", func(t *testing.T) {
		d, b := startDaemon(t, "--mode", "restricted"), newBrowser(t)
		alice := d.newApp()
		b.open(d.setupLink())
		ask[bool](alice, "answerSignIn", b.appLink())
		b.waitFor("Who is online")
		if admins := d.run("members", "list", "--role", "admin"); !strings.Contains(admins, alice.ID) {
			t.Errorf("the admins:\n%s", admins)
		}
		d.client().Get(d.setupLink()).Expect(http.StatusForbidden)
	})

	t.Run("without an app", func(t *testing.T) {
		d, b := startDaemon(t), newBrowser(t)
		b.open(d.setupLink())
		b.inspect("setup")
		b.press("Make a key and sign in")
		b.inspect("setup-done")
		b.press("Go to the dashboard")
		b.press("Sign out")
		b.press("Sign in")
		d.run("signin", "--yes", b.appLink())
		b.waitFor("Who is online")

		b.open("about:blank") // or the live page would complain that the room is gone
		d.stop(syscall.SIGTERM)
		d.start()
		if strings.Contains(d.printed.String(), "/setup") {
			t.Errorf("a room with an admin printed:\n%s", d.printed)
		}
	})
}

func TestTwoDaemonsCannotShareADirectory(t *testing.T) {
	d := startDaemon(t)
	if _, err := d.try(d.serveArgs()...); err == nil || !strings.Contains(err.Error(), "already running") {
		t.Errorf("the second: %v", err)
	}
	d.client().Get("/healthz").Expect(http.StatusOK)
}
