package e2e

import (
	"bufio"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/httpauth"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// buildInAnotherModule builds a program of ours as someone who copied it would.
func buildInAnotherModule(t *testing.T, source string) string {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(testenv.Root(), source))))
	sums, err := os.ReadFile(filepath.Join(testenv.Root(), "go.sum"))
	must(t, err)
	// With our requirements listed, Go has nothing to look up, which can take minutes.
	ours, err := os.ReadFile(filepath.Join(testenv.Root(), "go.mod"))
	must(t, err)
	requirements := strings.TrimPrefix(string(ours), "module roomsrv\n")
	module := fmt.Sprintf("module site.example/site\n%s\nrequire roomsrv v0.0.0\nreplace roomsrv => %q\n",
		requirements, testenv.Root())
	must(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte(module), 0o644))
	must(t, os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o644))
	execute(t, dir, []string{"CGO_ENABLED=0", "GOPROXY=off"}, "go", "build", "-trimpath", "-o", "site")
	return filepath.Join(dir, "site")
}

func TestTheExampleSiteOfHTTPAuth(t *testing.T) {
	t.Parallel()
	d := startDaemon(t) // for its certificate
	site := exec.CommandContext(t.Context(), buildInAnotherModule(t, "httpauth/example"),
		"-listen-ssb", "127.0.0.1:0", "-listen-https", "127.0.0.1:0",
		"-cert", d.certFile(), "-key", strings.TrimSuffix(d.certFile(), "crt")+"key")
	stdout, err := site.StdoutPipe()
	must(t, err)
	must(t, site.Start())
	t.Cleanup(func() { _ = site.Wait() }) // the test's context kills it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	must(t, err)
	base := strings.TrimSpace(line)
	address := strings.Replace(base, "https://localhost", "127.0.0.1", 1)
	browser := func() *roomtest.Browser {
		return roomtest.NewBrowser(t, d.certFile(), func() string { return base }, func() string { return address })
	}
	alice, first := d.newApp(), browser()

	t.Log("the site starts")
	link := first.Get("/login").Find(`href="(ssb:.*?)"`)
	uri, err := httpauth.ParseURI(link)
	must(t, err)
	events := first.Events("/login/events?sc=" + url.QueryEscape(uri.Challenge))
	ask[bool](alice, "answerSignIn", link)
	_, finish := events.Next()
	browser().Get(finish).Expect(http.StatusForbidden)
	first.Get(finish).Expect(http.StatusOK)
	if page := first.Get("/").Expect(http.StatusOK); !strings.Contains(html.UnescapeString(page.Text), alice.ID) {
		t.Errorf("the home page: %s", page.Text)
	}

	t.Log("the app starts")
	appLink := func() string {
		return strings.TrimPrefix(ask[string](alice, "signInURL", uri.Server.String()), "https://localhost")
	}
	browser().Get(appLink(), "Sec-Fetch-Site", "none").Expect(http.StatusOK, "You are")
	second, link := browser(), appLink()
	second.Get(link, "Sec-Fetch-Site", "cross-site").Expect(http.StatusOK, "your own ID?")
	second.Send(http.MethodPost, link, "", "Sec-Fetch-Site", "cross-site").Expect(http.StatusForbidden)
	second.Get("/").Expect(http.StatusUnauthorized)
	second.Post(link).Expect(http.StatusOK, "You are")

	t.Log("the browser signs out, and then the app")
	second.Post("/logout")
	second.Get("/").Expect(http.StatusUnauthorized)
	ask[bool](alice, "signOut", uri.Server.String())
	first.Get("/").Expect(http.StatusUnauthorized)
}
