package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// A browser is Chromium, with one tab and a profile of its own. An error in its
// console, which is also where the CSP complains, fails the test.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.IgnoreCertErrors, chromedp.DisableGPU, chromedp.WindowSize(1100, 800),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("accept-lang", "en"),
		chromedp.Flag("host-resolver-rules", "MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it does not start as root otherwise
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var watching sync.WaitGroup
	t.Cleanup(func() { closeTab(); stopBrowser(); watching.Wait() })
	must(t, chromedp.Do(ctx))

	console := chromedp.Console(ctx)
	watching.Go(func() {
		for m, err := range console {
			// Chromium also reports the status of each page that is meant to refuse.
			if err == nil && (m.Type == chromedp.ConsoleError || m.Exception != nil) && !strings.Contains(m.Text, "responded with a status of 4") && t.Context().Err() == nil {
				t.Errorf("in the console: %s", m.Text)
			}
		}
	})
	return &browser{t, ctx}
}

// signedIn returns a browser with a session of a member.
func (d *daemon) signedIn(id string) *browser {
	d.t.Helper()
	b := newBrowser(d.t)
	b.open(d.run("login-link", id))
	b.press("Sign in")
	b.waitFor("Who is online")
	return b
}

func run[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, roomtest.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	must(b.t, err)
	return result
}

func eval[T any](b *browser, format string, args ...any) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
}

func (b *browser) open(url string) {
	b.t.Helper()
	run(b, chromedp.Navigate(url))
}

// waitUntil waits for a condition, while pages come and go.
func (b *browser) waitUntil(condition string) {
	b.t.Helper()
	defer func() {
		if b.t.Failed() {
			text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("location.href + '\\n' + document.body.innerText"))
			b.t.Logf("the browser shows %s", text)
		}
	}()
	roomtest.Eventually(b.t, condition, func() bool {
		isTrue, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("document.readyState === 'complete' && Boolean("+condition+")"))
		return isTrue
	})
}

func (b *browser) waitFor(text string) {
	b.t.Helper()
	b.waitUntil(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// click clicks on the first link, button or summary with this text, in the page's
// main part if there is one there.
func (b *browser) click(text string) {
	b.t.Helper()
	element := fmt.Sprintf(`[...document.querySelectorAll("main :is(a, button, summary)"), ...document.querySelectorAll("a, button")]`+
		`.find((e) => e.innerText.trim() === %q)`, text)
	b.waitUntil(element)
	run(b, chromedp.Click(chromedp.JSPath(element)))
}

// press is click for what leads to another page, and waits for that.
func (b *browser) press(text string) {
	b.t.Helper()
	eval[bool](b, "window.isOldPage = true")
	b.click(text)
	b.waitUntil("!window.isOldPage")
}

// fill sets the field that has this label, and so fails for one that has none.
func (b *browser) fill(label, value string) {
	b.t.Helper()
	eval[string](b, `[...document.querySelectorAll("label")].find((l) => l.innerText.startsWith(%q)).control.value = %q`, label, value)
}

// text returns the text of the first element that matches.
func (b *browser) text(selector string) string {
	b.t.Helper()
	return eval[string](b, "document.querySelector(%q).textContent", selector)
}

func (b *browser) appLink() string {
	b.t.Helper()
	return eval[string](b, `document.querySelector("a[href^='ssb:']").getAttribute("href")`)
}

// inspect checks the page at a phone's and a desktop's width, in both themes: axe
// must find nothing serious, and nothing may stick out. With SCREENSHOTS set to a
// directory, it saves a picture of each.
func (b *browser) inspect(name string) {
	b.t.Helper()
	axe, err := os.ReadFile(filepath.Join(testenv.Node(b.t).Dir, "node_modules", "axe-core", "axe.min.js"))
	must(b.t, err)
	eval[bool](b, "%s; true", axe)
	for _, look := range []struct {
		width int64
		theme string
	}{{360, "dark"}, {360, "light"}, {1100, "dark"}, {1100, "light"}} {
		run(b, chromedp.EmulateViewport(look.width, 760))
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.theme}},
		})
		must(b.t, err)
		label := fmt.Sprintf("%s-%d-%s", name, look.width, look.theme)
		if eval[bool](b, "document.documentElement.scrollWidth > innerWidth") {
			b.t.Errorf("%s: the page is wider than the screen", label)
		}
		if (look.width == 360) == (look.theme == "dark") { // each width and each theme, once
			for _, finding := range eval[[]string](b, `axe.run({preload: false, resultTypes: ["violations"]}).then((r) => r.violations
				.filter((v) => v.impact === "serious" || v.impact === "critical")
				.map((v) => v.help + ": " + v.nodes[0].html))`) {
				b.t.Errorf("%s: %s", label, finding)
			}
		}
		if dir := os.Getenv("SCREENSHOTS"); dir != "" {
			must(b.t, os.WriteFile(filepath.Join(dir, label+".png"), run(b, chromedp.FullScreenshot(100)), 0o644))
		}
	}
}
