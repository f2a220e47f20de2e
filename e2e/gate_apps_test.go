package e2e

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/cgi"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// startRadicale runs a calendar server that believes X-Remote-User, and shows each
// user only their own.
func startRadicale(t *testing.T) (url string) {
	address := loopback(freePort(t))
	runServer(t, exec.Command(testenv.Program(t, "radicale"), "--config", "", "--server-hosts", address,
		"--auth-type", "http_x_remote_user", "--rights-type", "owner_only", "--storage-filesystem-folder", t.TempDir(),
	), new(roomtest.Buffer), address)
	return "http://" + address
}

// startGitBackend runs git's HTTP back end on a Unix socket, with a folder of
// repositories below root for each X-Remote-User.
func startGitBackend(t *testing.T, root string) (url string) {
	git, socket := testenv.Program(t, "git"), filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	must(t, err)
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user := r.Header.Get("X-Remote-User")
		r.TransferEncoding = nil // package cgi refuses chunks, though git reads a body of any length
		backend := cgi.Handler{Path: git, Args: []string{"http-backend"}, Stderr: io.Discard, Env: []string{
			"GIT_PROJECT_ROOT=" + filepath.Join(root, user), "GIT_HTTP_EXPORT_ALL=1", "REMOTE_USER=" + user,
		}}
		backend.ServeHTTP(w, r)
	})}
	go func() { _ = server.Serve(listener) }() // until it is closed
	t.Cleanup(func() { server.Close() })
	return "unix:" + socket
}

// An appUser is a member with a token, and a home for the clients' files.
type appUser struct {
	t                     *testing.T
	id, name, token, home string
}

// newAppUser makes the token as a member does, on the dashboard.
func (d *daemon) newAppUser(t *testing.T, name string) appUser {
	id := roomtest.NewPerson(name).ID.String()
	d.run("members", "add", id)
	d.run("members", "set-username", id, name)
	b := d.client()
	b.Post(d.run("login-link", id)).Expect(http.StatusOK)
	page := b.Post("/admin/tokens", "allow", "services:calendar", "allow", "services:git").Expect(http.StatusOK)
	return appUser{t, id, name, page.Find(`([\w-]{200,}=*)`), t.TempDir()}
}

// try runs a client in the user's home, with none of this machine's settings. It
// answers yes to what the client asks.
func (u appUser) try(program string, args ...string) (string, error) {
	cmd := exec.CommandContext(u.t.Context(), testenv.Program(u.t, program), args...)
	cmd.Dir, cmd.Stdin = u.home, strings.NewReader("y\n")
	cmd.Env = []string{"HOME=" + u.home, "PATH=" + os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1", "GIT_TERMINAL_PROMPT=0"}
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (u appUser) run(program string, args ...string) string {
	u.t.Helper()
	out, err := u.try(program, args...)
	if err != nil {
		u.t.Fatalf("%s's %s %s: %v\n%s", u.name, program, args[0], err, out)
	}
	return out
}

func (u appUser) write(name, content string) {
	path := filepath.Join(u.home, name)
	must(u.t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(u.t, os.WriteFile(path, []byte(content), 0o600))
}

func TestRealApps(t *testing.T) {
	t.Parallel()
	repositories := t.TempDir()
	// The calendar's host is an address, since Python would ask DNS for a name below localhost.
	d := startDaemon(t, "--config", writeSettings(t, fmt.Sprintf(`
		[[service]]
		name = "calendar"
		host = "127.0.0.1"
		upstream = %q
		role = "member"
		user_header = "X-Remote-User"
		[[service]]
		name = "git"
		host = "git.localhost"
		upstream = %q
		role = "member"
		user_header = "X-Remote-User"`, startRadicale(t), startGitBackend(t, repositories))))
	alice, bob := d.newAppUser(t, "alice"), d.newAppUser(t, "bob")

	useCalendars(t, d, alice, bob)
	useGit(t, d, repositories, alice, bob)
}

const vdirsyncerSettings = `[general]
status_path = "~/status"
[pair all]
a = "here"
b = "there"
collections = ["from a", "from b"]
[storage here]
type = "filesystem"
path = "~/calendars"
fileext = ".ics"
[storage there]
type = "caldav"
url = %q
verify = %q
username = "anything"
password = %q
`

func useCalendars(t *testing.T, d *daemon, alice, bob appUser) {
	calendar := "https://127.0.0.1:" + d.httpsPort()
	for _, u := range []appUser{alice, bob} {
		u.write(".vdirsyncer/config", fmt.Sprintf(vdirsyncerSettings, calendar, d.certFile(), u.token))
		u.write("calendars/of-"+u.name+"/event.ics", "BEGIN:VCALENDAR\nVERSION:2.0\nPRODID:test\nBEGIN:VEVENT\nUID:event\n"+
			"DTSTAMP:20260101T000000Z\nDTSTART:20260101T100000Z\nSUMMARY:Picnic of "+u.name+"\nEND:VEVENT\nEND:VCALENDAR\n")
		found := u.run("vdirsyncer", "discover")
		if u == bob && strings.Contains(found, "of-alice") {
			t.Errorf("bob finds alice's calendar:\n%s", found)
		}
		u.run("vdirsyncer", "sync")
	}

	get := func(u appUser, owner string) roomtest.Page {
		return d.client().Get(calendar+"/"+owner+"/of-"+owner+"/", "Authorization", "Bearer "+u.token, "X-Remote-User", owner)
	}
	get(alice, "alice").Expect(http.StatusOK, "Picnic of alice")
	get(bob, "bob").Expect(http.StatusOK, "Picnic of bob")
	get(bob, "alice").Expect(http.StatusForbidden)
	get(alice, "bob").Expect(http.StatusForbidden)
}

func useGit(t *testing.T, d *daemon, repositories string, alice, bob appUser) {
	host := "git.localhost:" + d.httpsPort()
	remote := func(u appUser) string { return "https://me:" + u.token + "@" + host + "/diary.git" }
	for _, u := range []appUser{alice, bob} {
		u.write(".gitconfig", fmt.Sprintf("[user]\nname = %s\nemail = %[1]s@localhost\n[init]\ndefaultBranch = main\n"+
			"[http]\nsslCAInfo = %s\ncurloptResolve = %s:127.0.0.1\n", u.name, d.certFile(), host))
	}
	alice.run("git", "init", "--bare", filepath.Join(repositories, "alice", "diary.git"))
	alice.run("git", "clone", remote(alice), "diary")
	photo := make([]byte, 2<<20)                   // git sends what is over 1 MiB in chunks
	_, _ = rand.NewChaCha8([32]byte{}).Read(photo) // never fails
	alice.write("diary/photo", string(photo))
	alice.run("git", "-C", "diary", "add", "photo")
	alice.run("git", "-C", "diary", "commit", "-m", "Add a photo")
	alice.run("git", "-C", "diary", "push", "origin", "main")
	alice.run("git", "clone", remote(alice), "copy")
	if got, err := os.ReadFile(filepath.Join(alice.home, "copy", "photo")); !bytes.Equal(got, photo) {
		t.Errorf("the clone has %d bytes of the photo: %v", len(got), err)
	}

	out, err := bob.try("git", "-c", "http.extraHeader=X-Remote-User: alice", "clone", remote(bob))
	if err == nil || !strings.Contains(out, "not found") {
		t.Errorf("bob's clone of alice's repository: %v\n%s", err, out)
	}
	bob.run("git", "init", "--bare", filepath.Join(repositories, "bob", "diary.git"))
	if refs := bob.run("git", "ls-remote", remote(bob)); refs != "" {
		t.Errorf("bob's own repository has %s", refs)
	}
	d.run("bans", "add", alice.id)
	out, err = alice.try("git", "-C", "diary", "pull")
	if err == nil || !strings.Contains(out, "Authentication failed") {
		t.Errorf("alice's pull after her ban: %v\n%s", err, out)
	}
}
