package website_test

import (
	"encoding/base64"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// Each package with routes lists them in testdata/routes.txt, one a line:
//
//	METHOD PATH ROLE [any-origin]
//
// ROLE is the lowest role that is served, or "nobody" if no session is enough. If it
// depends on the mode, three roles are given for open, community and restricted, as in
// guest/nobody/nobody. any-origin marks a POST that other sites may send, without a
// session. A feature that must be set up has its settings in testdata/routes.toml,
// where "key" is a file with a key.
type access struct {
	roles     []string
	anyOrigin bool
}

func (a access) serves(role store.Role, mode store.Mode) bool {
	name := a.roles[0]
	if len(a.roles) > 1 {
		name = a.roles[slices.Index(community.Modes, mode)]
	}
	var least store.Role
	return name != "nobody" && least.UnmarshalText([]byte(name)) == nil && role >= least
}

// inAllPackages returns the text of each testdata/NAME, one after the other.
func inAllPackages(t *testing.T, name string) (text string) {
	for _, pattern := range []string{".", "*", "../feature/*"} {
		files, err := filepath.Glob(filepath.Join(pattern, "testdata", name))
		must(t, err)
		for _, file := range files {
			content, err := os.ReadFile(file)
			must(t, err)
			text += string(content)
		}
	}
	return text
}

func listedRoutes(t *testing.T) map[string]access {
	listed := map[string]access{}
	for line := range strings.Lines(inAllPackages(t, "routes.txt")) {
		if words := strings.Fields(line); len(words) > 0 {
			listed[words[0]+" "+words[1]] = access{strings.Split(words[2], "/"), slices.Contains(words, "any-origin")}
		}
	}
	return listed
}

func TestEveryRouteAsEveryRoleInEveryMode(t *testing.T) {
	listed, dir := listedRoutes(t), t.TempDir()
	settings := filepath.Join(dir, "room.toml")
	must(t, os.WriteFile(settings, []byte(inAllPackages(t, "routes.toml")), 0o600))
	key := base64.StdEncoding.EncodeToString([]byte(secret.New())[:32])
	must(t, os.WriteFile(filepath.Join(dir, "key"), []byte(key), 0o600))

	for _, mode := range community.Modes {
		r := roomtest.Start(t, "--mode", string(mode), "--config", settings, "--listen-proxy", "127.0.0.1:0")
		for pattern := range listed {
			if !slices.Contains(r.Website.Patterns(), pattern) {
				t.Errorf("there is no route %s", pattern)
			}
		}
		for role := store.RoleGuest; role <= store.RoleAdmin; role++ {
			me, b := r.Add(role.String(), role), r.Browser()
			for _, pattern := range r.Website.Patterns() {
				route, isListed := listed[pattern]
				if !isListed {
					t.Fatalf("no testdata/routes.txt has the route %s", pattern)
				}
				if role > store.RoleGuest && b.Get("/whoami").StatusCode != http.StatusOK {
					b = r.SignedIn(me)
				}
				method, path := requestFor(pattern, r.Add("other", store.RoleMember))
				if method == http.MethodGet && strings.HasSuffix(path, "/events") {
					checkStream(t, b, path, route.serves(role, mode))
					continue
				}

				page := b.Send(method, path, "").Check()
				refused := page.StatusCode == http.StatusUnauthorized ||
					page.StatusCode == http.StatusForbidden && strings.Contains(page.Text, "Your role does not allow")
				if refused == route.serves(role, mode) || page.StatusCode >= 500 {
					t.Errorf("%s as %s in %s mode: %d", pattern, role, mode, page.StatusCode)
				}

				// Whatever changes something for a session must not be sent from elsewhere.
				if method == http.MethodPost && !route.anyOrigin && role == store.RoleAdmin {
					b.Send(method, path, "", "Sec-Fetch-Site", "same-site").Expect(http.StatusForbidden, "sent from another site")
				}
			}
		}
	}
}

// requestFor fills in the wildcards of a pattern.
func requestFor(pattern string, other roomtest.Person) (method, target string) {
	method, target, _ = strings.Cut(strings.NewReplacer(
		"{$}", "", "{id}", path.Base(roomtest.MemberPath(other)), "{seq}", "999",
		"{name}", "nobody", "{kind}", "news", "{language}", "en", "{file}", "app.js", "{secret}", "unknown",
	).Replace(pattern), " ")
	return method, target
}

func checkStream(t *testing.T, b *roomtest.Browser, path string, allowed bool) {
	t.Helper()
	switch {
	case !strings.HasPrefix(path, "/admin"):
		b.Get(path).Expect(http.StatusForbidden, "started in another browser")
	case allowed:
		b.Events(path).Close()
	case b.Get(path).StatusCode/100 != 4:
		t.Errorf("%s was not refused", path)
	}
}
