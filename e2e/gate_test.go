package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

func writeSettings(t *testing.T, text string) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "roomsrv.toml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// startWiki runs an upstream that says what it was asked, and by whom.
func startWiki(t *testing.T) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := r.Header
		w.Header().Set("Seen-Hosts", r.Host+" "+h.Get("X-Forwarded-Host"))
		fmt.Fprintf(w, "%s %s for [%s] as [%s] with [%s%s]",
			r.Method, r.RequestURI, h.Get("X-SSB-ID"), h.Get("X-SSB-Role"), h.Get("Cookie"), h.Get("Authorization"))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// gateFlags are those for a node, and a service named wiki with these further keys.
func gateFlags(t *testing.T, node *lightningtest.Node, keys ...string) []string {
	settings := writeSettings(t, "[[service]]\nname = 'wiki'\nhost = 'wiki.localhost'\n"+strings.Join(keys, "\n"))
	return append(node.Flags(t, lightning.LND), "--config", settings)
}

func (d *daemon) wikiURL() string { return strings.Replace(d.URL, "://", "://wiki.", 1) }

func TestChromiumSignsInToAServiceAndLosesItOnABan(t *testing.T) {
	d := startDaemon(t, gateFlags(t, lightningtest.Start(t), "upstream = '"+startWiki(t)+"'", "role = 'member'")...)
	alice, b := d.newMember("member"), newBrowser(t)
	page, greeting := d.wikiURL()+"/garden?bed=2", "GET /garden?bed=2 for ["+alice.ID+"] as [member] with []"
	signIn := func() {
		b.open(page)
		ask[bool](alice, "answerSignIn", b.appLink())
		b.waitFor(greeting)
	}

	signIn()
	ask[bool](alice, "signOut", d.ID)
	signIn()
	d.run("bans", "add", alice.ID)
	b.open(page)
	b.waitUntil(fmt.Sprintf("location.href.startsWith(%q)", d.URL+"/login"))
}

func TestChromiumShowsAnErrorInTheRoomsStyle(t *testing.T) {
	flags := gateFlags(t, lightningtest.Start(t), "upstream = '"+startWiki(t)+"'", "price_sat = 10")
	d, b := startDaemon(t, flags...), newBrowser(t)
	for name, path := range map[string]string{"gate-price": "/", "gate-expired": "/.roomsrv/enter?code=old"} {
		b.open(d.wikiURL() + path)
		b.waitUntil(`getComputedStyle(document.querySelector(".actions")).display === "flex"`)
		b.inspect(name)
	}
	b.press("Go to the room")
	b.waitUntil(fmt.Sprintf("location.origin === %q", d.URL))
}

func TestLsatJSPaysAndTheCountOutlastsAKill(t *testing.T) {
	node := lightningtest.Start(t)
	flags := gateFlags(t, node, "upstream = '"+startWiki(t)+"'", "price_sat = 10", "token_uses = 3",
		"capabilities = ['read=/', 'edit=/edit/']")
	d := startDaemon(t, flags...)
	lsat := func(args ...string) string {
		out, err := testenv.Node(t, append([]string{"lsat.js"}, args...)...).Output()
		must(t, err)
		return string(out)
	}
	get := func(path, token string) roomtest.Page {
		return d.client().Get(d.wikiURL()+path, "Authorization", token)
	}

	// As fetch() gives them: both lines in one.
	challenge := strings.Join(get("/", "").Expect(http.StatusPaymentRequired).Header.Values("WWW-Authenticate"), ", ")
	invoice, amount, _ := strings.Cut(lsat(challenge), " ")
	if amount != "10" {
		t.Errorf("lsat-js reads the price as %s", amount)
	}
	preimage, err := node.Pay(invoice)
	must(t, err)
	proof := fmt.Sprintf("%x", preimage)
	token, reader := lsat(challenge, proof), lsat(challenge, proof, "wiki_capabilities=read")
	get("/edit/a", token).Expect(http.StatusOK, "GET /edit/a for [] as [] with []")
	get("/edit/a", reader).Expect(http.StatusPaymentRequired, "lacks the capability")
	get("/a", reader).Expect(http.StatusOK)

	d.stop(syscall.SIGKILL)
	d.start(flags...)
	get("/a", token).Expect(http.StatusOK)
	get("/a", token).Expect(http.StatusPaymentRequired, "used up")
}

func TestChromiumBuysAnInviteAndAnAdminRevokesAToken(t *testing.T) {
	node := lightningtest.Start(t)
	flags := gateFlags(t, node, "upstream = '"+startWiki(t)+"'", "role = 'member'", "price_sat = 10", "token_uses = 100")
	d, b := startDaemon(t, append(flags, "--lightning-invite-price-sat=500")...), newBrowser(t)
	fern := roomtest.NewPerson("fern").ID.String()

	b.open(d.URL)
	b.press("Buy an invite for 500 sat")
	b.inspect("buy")
	b.press("Show the invoice")
	b.click("Paid, and nothing happens?")
	b.inspect("order")
	_, err := node.Pay(b.text("[data-pending] code"))
	must(t, err)
	b.waitUntil(`location.pathname === "/join"`)
	d.client().Post(eval[string](b, "location.href"), "id", fern).Expect(http.StatusOK)

	fetch := append([]string{"fetch", d.wikiURL(), "--ca-file", d.certFile(), "--token-dir", t.TempDir()}, flags...)
	d.run(append(fetch, "--max-price=10")...)
	d.run(fetch...)
	d.run("members", "add", roomtest.NewPerson("ivy").ID.String(), "--role=admin")
	b.open(d.run("login-link", roomtest.NewPerson("ivy").ID.String()))
	b.press("Sign in")
	b.waitFor("Who is online")
	b.press("Services")
	b.waitFor("2 of 100")
	b.inspect("services")
	b.press("Revoke")
	b.press("Revoke")
	b.waitFor("Revoked")
	if _, err := d.try(fetch...); err == nil || !strings.Contains(err.Error(), "the price is 10 sat") {
		t.Errorf("with a revoked token: %v", err)
	}
}

func TestChromiumAtTheGate(t *testing.T) {
	node, wiki, opened := lightningtest.Start(t), startWiki(t), new(roomtest.Buffer)
	pad := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fmt.Fprintln(opened, r.URL) }))
	defer pad.Close()
	d := startDaemon(t, gateFlags(t, node, "upstream = '"+wiki+"'", "role = 'member'",
		"[[service]]", "name = 'api'", "host = 'api.localhost'", "upstream = '"+wiki+"'", "price_sat = 1",
		"[[service]]", "name = 'pad'", "host = 'pad.localhost'", "upstream = '"+pad.URL+"'", "role = 'member'")...)
	alice, b := d.newMember("member"), newBrowser(t)

	b.open(d.wikiURL() + "/pad?a=1#/view/7")
	ask[bool](alice, "answerSignIn", b.appLink())
	b.waitFor("GET /pad?a=1 for [" + alice.ID + "]")
	if got := eval[string](b, "location.href"); got != d.wikiURL()+"/pad?a=1#/view/7" {
		t.Errorf("the browser came to %s", got)
	}

	// The wiki's page pays the API, which is another origin.
	api := strings.Replace(d.wikiURL(), "wiki", "api", 1)
	const put = `fetch(%q, {method: "PUT", headers: {Authorization: %q, "Content-Type": "application/json"}})`
	header := eval[string](b, put+`.then((r) => r.headers.get("WWW-Authenticate"))`, api, "")
	challenge, err := l402.ParseChallenge(http.Header{"Www-Authenticate": {header}})
	must(t, err)
	preimage, err := node.Pay(challenge.Invoice)
	must(t, err)
	got := eval[string](b, put+".then((r) => r.text())", api, challenge.Authorization(preimage))
	if !strings.HasPrefix(got, "PUT / for []") || node.Issued() != 1 {
		t.Errorf("the page got %q, after %d invoices", got, node.Issued())
	}

	eval[bool](b, `[1, 2, 3, 4].forEach((n) => window.open(%q + n)); true`, strings.Replace(d.wikiURL(), "wiki", "pad", 1)+"/tab")
	roomtest.Eventually(t, "four tabs that were opened at once are all in", func() bool {
		return strings.Count(opened.String(), "/tab") == 4
	})

	// A Basic challenge would open a password box.
	ask[bool](alice, "signOut", d.ID)
	if got := eval[string](b, `fetch("/data").then((r) => r.headers.get("WWW-Authenticate"))`); got != "Bearer" {
		t.Errorf("after the sign-out, the page's script is asked for %s", got)
	}
}
