package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

var (
	must = roomtest.Must

	alice = roomtest.NewPerson("alice")
	bob   = roomtest.NewPerson("bob")
	carol = roomtest.NewPerson("carol")
)

// A shell runs commands in this process, with ROOMSRV_DATA set.
type shell struct {
	t     *testing.T
	data  string
	input string
}

// newShell returns one whose data directory does not exist yet.
func newShell(t *testing.T) *shell { return &shell{t: t, data: filepath.Join(t.TempDir(), "data")} }

// shellOf returns one for a running room.
func shellOf(t *testing.T, r *roomtest.Room) *shell { return &shell{t: t, data: r.Dir.Path} }

func (s *shell) app() (a *app, stdout, stderr *roomtest.Buffer) {
	stdout, stderr = new(roomtest.Buffer), new(roomtest.Buffer)
	env := map[string]string{"ROOMSRV_DATA": s.data, "HOME": filepath.Dir(s.data)}
	return &app{in: strings.NewReader(s.input), out: stdout, err: stderr, getenv: func(name string) string { return env[name] }}, stdout, stderr
}

// ok runs a command that must work, and returns its result.
func (s *shell) ok(args ...string) string {
	s.t.Helper()
	a, stdout, stderr := s.app()
	if code := a.run(s.t.Context(), args); code != 0 {
		s.t.Fatalf("%q: exit code %d: %s%s", args, code, stdout, stderr)
	}
	return strings.TrimSpace(stdout.String())
}

// fails runs a command that must fail with this text, and returns its result.
func (s *shell) fails(text string, args ...string) string {
	s.t.Helper()
	a, stdout, stderr := s.app()
	if code := a.run(s.t.Context(), args); code == 0 || !strings.Contains(stderr.String(), text) {
		s.t.Fatalf("%q: exit code %d and %q, want a failure with %q", args, code, stderr, text)
	}
	return stdout.String()
}

// serve runs a daemon until the test ends, and returns what it printed.
func (s *shell) serve(args ...string) string {
	s.t.Helper()
	a, stdout, stderr := s.app()
	ctx, stop := context.WithCancel(s.t.Context())
	exit := make(chan int, 1)
	go func() { exit <- a.run(ctx, args) }()
	s.t.Cleanup(func() {
		if stop(); <-exit != 0 {
			s.t.Errorf("the daemon failed: %s", stderr)
		}
	})
	roomtest.Eventually(s.t, "the daemon serves", func() bool { return len(exit) > 0 || strings.HasSuffix(stdout.String(), "\n\n") })
	return stdout.String()
}

// roles returns the members.
func (s *shell) roles() map[ssb.ID]string {
	s.t.Helper()
	var members []struct {
		ID   ssb.ID
		Role string
	}
	must(s.t, json.Unmarshal([]byte(s.ok("members", "list", "--json")), &members))
	roles := map[ssb.ID]string{}
	for _, m := range members {
		roles[m.ID] = m.Role
	}
	return roles
}

func (s *shell) wantNoDirectory() {
	s.t.Helper()
	if left, err := os.ReadDir(s.data); err == nil {
		s.t.Errorf("a failed command left a directory with %v", left)
	}
}

// wantText wants each of parts in text, where runs of spaces count as one.
func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(regexp.MustCompile(" +").ReplaceAllString(text, " "), part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func tempFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestMistakesAreNamedAndMakeNoRoom(t *testing.T) {
	sh := newShell(t)
	for text, args := range map[string][]string{
		"a command is missing":                                     {"members"},
		`did you mean "members"?`:                                  {"membrs"},
		`did you mean "list"?`:                                     {"members", "lst", "--json"},
		`did you mean "import"?`:                                   {"help", "members", "imprt"},
		"ROLE is missing; usage: roomsrv members set-role ID ROLE": {"members", "set-role", "x"},
		`"Greenhouse" is one argument too many`:                    {"settings", "set", "name", "The", "Greenhouse"},
		"--rol; did you mean --role?":                              {"members", "add", "--rol", "admin"},
		"-domain; did you mean --domain?":                          {"serve", "-domain=room.test"},
		"unknown flag --colour\nsee":                               {"info", "--colour"},
		"want a whole number":                                      {"audit", "--limit", "-1"},
		"want true or false":                                       {"info", "--json=maybe"},
		"not one of: bash":                                         {"completion", "csh"},
		"no such file":                                             {"notices", "set", "news", "en", "missing.md"},
		"is a file, and --data names":                              {"info", "--data", tempFile(t, "")},
		"is not an SSB ID":                                         {"bans", "add", "bob"},
		"want a time span":                                         {"invites", "create", "--expires", "soon"},
		"line 2: unknown key domian":                               {"info", "--config", tempFile(t, "\ndomian = 'x'")},
		"tls-cert and tls-key go":                                  {"serve", "--tls-cert", "x"},
		"there is no room in " + sh.data:                           {"backup", filepath.Join(t.TempDir(), "backup")},
	} {
		if out := sh.fails(text, args...); out != "" {
			t.Errorf("%q printed a result: %s", args, out)
		}
	}
	sh.wantNoDirectory()
	wantText(t, sh.ok("version", "--config", "missing.toml"), "roomsrv ")
}

func TestACommandInTheWrongDirectoryMakesNoRoom(t *testing.T) {
	t.Chdir(t.TempDir())
	sh := &shell{t: t}
	sh.fails("go to where 'roomsrv serve' runs", "invites", "create", "--config", tempFile(t, ""))
	if _, err := os.Stat("roomsrv-data"); err == nil {
		t.Fatal("a room was made")
	}
	id := sh.ok("info", "--data", "roomsrv-data")
	if again := sh.ok("info", "--config", tempFile(t, "")); again != id {
		t.Errorf("the default directory has another room:\n%s\n%s", again, id)
	}
}
