package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"roomsrv/internal/testutil/testenv"
)

// newTab returns another tab of the same browser.
func (b *browser) newTab() *browser {
	ctx, closeTab := chromedp.NewContext(b.ctx)
	b.t.Cleanup(closeTab)
	must(b.t, chromedp.Do(ctx))
	return &browser{b.t, ctx}
}

// signOut presses the button in the header, whatever else the page has.
func (b *browser) signOut() {
	b.t.Helper()
	run(b, chromedp.Click(chromedp.JSPath(`document.querySelector("header button")`)))
	b.waitFor("You are signed out")
}

// awaitNewCode moves the page's clock on by five minutes, and returns the link that it had before.
func (b *browser) awaitNewCode() string {
	b.t.Helper()
	old := b.appLink()
	eval[bool](b, "{ const now = Date.now; Date.now = () => now() + 300_000 } true")
	b.waitUntil(fmt.Sprintf(`document.querySelector("a[href^='ssb:']").getAttribute("href") !== %q`, old))
	return old
}

func TestTheSignInPageNeverScolds(t *testing.T) {
	t.Parallel()
	d, b := startDaemon(t), newBrowser(t)
	ada := d.newMember("admin")
	const target = "/admin/invites?x=1"
	login := d.URL + "/login?next=" + target
	arrive := func(b *browser, place string) {
		t.Helper()
		b.waitUntil(fmt.Sprintf("location.href === %q", d.URL+place))
	}

	t.Log("Continue before approving, and then five minutes of waiting")
	b.open(login + "#/view/7")
	b.press("Continue")
	b.waitFor("has not answered yet")
	b.awaitNewCode()
	ask[bool](ada, "answerSignIn", b.appLink())
	arrive(b, target+"#/view/7")

	t.Log("signed in already")
	b.open(d.URL + "/login?next=/admin/aliases#top")
	arrive(b, "/admin/aliases#top")

	t.Log("a code that was scanned just before it was replaced, and a second tab")
	b.signOut()
	second := b.newTab()
	second.open(d.URL + "/login?next=/admin/bans#new")
	b.open(login)
	ask[bool](ada, "answerSignIn", b.awaitNewCode())
	arrive(b, target)
	arrive(second, "/admin/bans#new")

	t.Log("a notice is typed, and the session ends before it is saved")
	b = second
	b.open(d.URL + "/admin/notices/news")
	const text = "The seeds <are> in.\n\nCome and get them."
	b.fill("Text", text)
	b.press("Preview")
	d.run("sessions", "end", ada.ID)
	b.press("Save")
	b.press("Sign in")
	ask[bool](ada, "answerSignIn", b.appLink())
	b.waitUntil(fmt.Sprintf("document.querySelector('textarea')?.value === %q", text))
	b.press("Save")
	b.waitFor("The notice has been saved")
	b.open(d.URL + "/admin/notices/code-of-conduct")
	b.waitUntil("document.querySelector('textarea').value === ''")
}

func TestAppsThatNeedAnotherWayIn(t *testing.T) {
	t.Parallel()
	d, b := startDaemon(t), newBrowser(t)
	signedInAs := func(a *app) {
		t.Helper()
		b.waitFor("My sessions")
		b.waitFor(a.ID)
		b.signOut()
	}
	const login = "/login?next=/admin/account"

	t.Log("one that has only WebSocket")
	inBrowser := d.startScript(d.certFile(), "app.js", t.TempDir(), "2", "ws")
	d.run("members", "add", inBrowser.ID)
	b.open(d.URL + login)
	inBrowser.refused("", "answerSignIn", b.appLink())
	b.click("Does your app run in a browser?")
	ask[bool](inBrowser, "answerSignIn", b.text("details .copy code"))
	signedInAs(inBrowser)

	t.Log("a desktop app, whose key ssb-keys has written to ~/.ssb/secret")
	home := t.TempDir()
	desktop := d.startScript(d.certFile(), "app.js", filepath.Join(home, ".ssb"), "1")
	d.run("members", "add", desktop.ID)
	execute(t, testenv.Root(), []string{"CGO_ENABLED=0"}, "go", "build", "-trimpath", "-o", home, "./cmd/ssb-signin")
	b.open(d.URL + login)
	b.click("Do you use Ponchowonky or Patchwork?")
	b.inspect("login-help")
	signin := exec.CommandContext(t.Context(), filepath.Join(home, "ssb-signin"))
	signin.Env, signin.Stdin = append(os.Environ(), "HOME="+home), strings.NewReader(b.text(".copy code")+"\ny\n")
	if out, err := signin.CombinedOutput(); err != nil || !strings.Contains(string(out), d.ID+" at localhost") {
		t.Fatalf("%v:\n%s", err, out)
	}
	signedInAs(desktop)
}
