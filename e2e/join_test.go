package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

const (
	androidAgent = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/140.0.0.0 Mobile Safari/537.36"
	windowsAgent = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/140.0.0.0 Safari/537.36"
)

// poseAs makes the browser say that it is on another device.
func (b *browser) poseAs(userAgent string) {
	b.t.Helper()
	override := emulation.SetUserAgentOverrideParams{UserAgent: userAgent}
	_, err := chromedp.Call(b.ctx, emulation.SetUserAgentOverride, override)
	must(b.t, err)
}

// inspectOnPhone inspects the page, and then returns to a phone's width.
func (b *browser) inspectOnPhone(name string) {
	b.t.Helper()
	b.inspect(name)
	run(b, chromedp.EmulateViewport(360, 760))
}

// linkOfIntent returns what Android hands to an app when the page's intent: link is followed.
func (b *browser) linkOfIntent() string {
	b.t.Helper()
	intent := eval[string](b, `document.querySelector("a[href^='intent:']").getAttribute("href")`)
	return "ssb:" + strings.TrimSuffix(strings.TrimPrefix(intent, "intent:"), "#Intent;scheme=ssb;end;")
}

func (b *browser) showsQRCode() bool {
	b.t.Helper()
	return eval[bool](b, `document.querySelector(".qr")?.checkVisibility() ?? false`)
}

func TestChromiumJoinsBothWaysAtPhoneWidth(t *testing.T) {
	t.Parallel()
	d, b := startRoomForWholeApps(t), newBrowser(t)
	manyverse, poncho := d.startWholeApp("manyverse"), d.startWholeApp("ponchowonky")
	d.run("settings", "set", "name", "The Greenhouse")
	d.run("settings", "set", "contact", "Write to fern@room.example")

	t.Log("a stranger learns how to ask")
	b.poseAs(androidAgent)
	b.open(d.URL)
	b.waitFor("Write to fern@room.example")
	b.inspectOnPhone("home-android")

	t.Log("by the link, with Manyverse")
	link := d.run("invites", "create")
	b.open(link)
	b.waitFor("Join The Greenhouse")
	b.inspectOnPhone("invite-android")
	// Stands for a phone that has no app: the link leads nowhere.
	eval[bool](b, `addEventListener("click", (event) => event.preventDefault(), {once: true}); true`)
	b.click("Join this room")
	b.waitFor("The button needs Manyverse")
	ask[any](manyverse.app, "openInvite", b.linkOfIntent())
	b.waitFor("Your app has connected")
	b.open(link)
	b.waitFor("What to do next")
	b.inspectOnPhone("invite-connected")

	t.Log("by pasting an ID, with Ponchowonky")
	b.poseAs(windowsAgent)
	link = d.run("invites", "create")
	b.open(link)
	b.waitFor("With Ponchowonky")
	b.inspect("invite-windows")
	if !b.showsQRCode() {
		t.Error("a computer is not offered the way to a phone")
	}
	run(b, chromedp.EmulateViewport(360, 760))
	if b.showsQRCode() {
		t.Error("a screen as narrow as a phone's is asked to scan itself")
	}
	b.fill("SSB ID", poncho.ID[:20])
	b.press("Join with this ID")
	b.waitFor("not an SSB ID")
	b.fill("SSB ID", poncho.ID)
	b.press("Join with this ID")
	b.waitFor("Waiting for your app to connect")
	b.press("Deutsch")
	b.waitFor("Du bist Mitglied")
	b.inspectOnPhone("invite-code-de")
	b.press("English")
	ask[any](poncho.app, "pasteCode", b.text(".copy code"))
	b.waitFor("Your app has connected")
	poncho.waitForOnline(2)
	if status := eval[int](b, `fetch("/whoami").then((answer) => answer.status)`); status != http.StatusUnauthorized {
		t.Errorf("after joining, /whoami gives %d", status)
	}

	t.Log("another browser")
	_, err := chromedp.Call(b.ctx, network.ClearBrowserCookies, cdp.Empty{})
	must(t, err)
	b.open(link)
	b.waitFor("This invite has been used")
	if strings.Contains(b.text("body"), poncho.ID[:11]) {
		t.Error("the page says who used the invite")
	}
	b.inspect("invite-used")
}
