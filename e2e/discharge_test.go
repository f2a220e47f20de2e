package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"roomsrv/internal/testutil/roomtest"
)

// startFetch runs `discharge fetch` until it waits. It returns the URL that it
// asks a person to open, if any, and a function that waits for the full header.
func (d *daemon) startFetch(args ...string) (userURL string, finish func() string) {
	d.t.Helper()
	stdout, stderr := new(roomtest.Buffer), new(roomtest.Buffer)
	cmd := exec.CommandContext(d.t.Context(), binary, append([]string{"discharge", "fetch", "--ca-file", d.certFile(), "--timeout", "1m"}, args...)...)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	must(d.t, cmd.Start())
	roomtest.Eventually(d.t, "fetch waits", func() bool { return strings.Contains(stderr.String(), "Waiting") })
	return regexp.MustCompile(`https://\S+`).FindString(stderr.String()), func() string {
		d.t.Helper()
		if err := cmd.Wait(); err != nil {
			d.t.Fatalf("fetch: %v: %s", err, stderr)
		}
		return stdout.String()
	}
}

func TestTheRoomVouchesInAllThreeWays(t *testing.T) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "Back at job ", r.FormValue("job"))
	}))
	t.Cleanup(site.Close)
	d, dir := newDaemon(t), t.TempDir()
	write := func(name, text string) string {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		return filepath.Join(dir, name)
	}
	keys := map[string]string{}
	for _, name := range []string{"builds", "deploys", "root"} {
		keys[name] = write(name+".key", d.run("discharge", "keygen"))
	}
	d.start("--config", write("room.toml", fmt.Sprintf(`
		[[discharge]]
		name = "builds"
		key_file = "builds.key"
		attest_id = true
		return_to = ["%s/done"]

		[[discharge]]
		name = "deploys"
		key_file = "deploys.key"
		attest_id = true
		approval = "moderator"`, site.URL)))
	alice, b := d.newMember("moderator"), newBrowser(t)
	mint := func(service string) string {
		return d.run("discharge", "mint", "--room", d.URL, "--key-file", keys[service], "--root-key-file", keys["root"])
	}
	verify := func(service, header string) {
		t.Helper()
		if got := d.run("discharge", "verify", header, "--key-file", keys[service], "--root-key-file", keys["root"]); !strings.Contains(got, alice.ID) {
			t.Errorf("%s was told %s", service, got)
		}
	}

	t.Log("a stranger signs in with their app, approves, and is sent back")
	userURL, finish := d.startFetch(mint("builds"))
	b.open(userURL + "?return_to=" + url.QueryEscape(site.URL+"/done?job=7"))
	b.press("Sign in")
	ask[bool](alice, "answerSignIn", b.appLink())
	b.waitFor("Vouch for you to “builds”?")
	b.inspect("discharge")
	b.press("Approve")
	b.waitFor("Back at job 7")
	verify("builds", finish())

	t.Log("a Biscuit from the dashboard gets a discharge at once")
	b.open(d.URL + "/admin/tokens")
	for _, service := range []string{"builds", "deploys"} {
		run(b, chromedp.Click(chromedp.JSPath(fmt.Sprintf(`document.querySelector("[value='discharge:%s']")`, service))))
	}
	b.press("Make a token")
	biscuit := write("bot.token", b.text(".copy code"))
	verify("builds", d.run("discharge", "fetch", mint("builds"), "--ca-file", d.certFile(), "--room", d.URL, "--biscuit-file", biscuit))

	t.Log("or waits for a moderator, whose list shows it by itself")
	b.press("Approvals")
	b.waitFor("No request is waiting")
	_, finish = d.startFetch(mint("deploys"), "--room", d.URL, "--biscuit-file", biscuit)
	b.waitFor("token #1")
	b.inspect("approvals")
	b.press("Approve")
	b.waitFor("Approve this request?")
	b.press("Approve")
	b.waitFor("The request has been approved")
	verify("deploys", finish())

	t.Log("a stranger's request needs both")
	userURL, finish = d.startFetch(mint("deploys"))
	b.open(userURL)
	b.press("Approve")
	b.waitFor("Waiting for a moderator")
	b.inspect("discharge-answered")
	b.open(d.URL + "/admin/approvals")
	b.press("Approve")
	b.press("Approve")
	verify("deploys", finish())
}
