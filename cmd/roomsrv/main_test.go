package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

var (
	must     = roomtest.Must
	wantText = clitest.WantText
	tempFile = clitest.TempFile

	alice = roomtest.NewPerson("alice")
	bob   = roomtest.NewPerson("bob")
	carol = roomtest.NewPerson("carol")
)

// A shell has all commands.
type shell struct{ *clitest.Shell }

func withAllCommands(s *clitest.Shell) *shell {
	s.Main = run
	return &shell{s}
}

func newShell(t *testing.T) *shell                  { return withAllCommands(clitest.New(t)) }
func shellOf(t *testing.T, r *roomtest.Room) *shell { return withAllCommands(clitest.Of(t, r)) }

// serve runs a daemon until the test ends, and returns what it printed.
func (s *shell) serve(args ...string) string {
	s.T.Helper()
	ctx, stop := context.WithCancel(s.T.Context())
	stdout, stderr, exit := s.Start(ctx, args...)
	s.T.Cleanup(func() {
		stop()
		if <-exit != 0 {
			s.T.Errorf("the daemon failed: %s", stderr)
		}
	})
	roomtest.Eventually(s.T, "the daemon serves", func() bool { return len(exit) > 0 || strings.HasSuffix(stdout.String(), "\n\n") })
	return stdout.String()
}

// roles returns the members.
func (s *shell) roles() map[ssb.ID]string {
	s.T.Helper()
	var members []struct {
		ID   ssb.ID
		Role string
	}
	must(s.T, json.Unmarshal([]byte(s.OK("members", "list", "--json")), &members))
	roles := map[ssb.ID]string{}
	for _, m := range members {
		roles[m.ID] = m.Role
	}
	return roles
}

func TestMistakesAreNamedAndMakeNoRoom(t *testing.T) {
	sh := newShell(t)
	for text, args := range map[string][]string{
		"a command is missing":    {"members"},
		`did you mean "members"?`: {"membrs"},
		`did you mean "list"?`:    {"members", "lst", "--json"},
		`did you mean "import"?`:  {"help", "members", "imprt"},
		"ROLE is missing; usage: roomsrv members set-role WHO ROLE": {"members", "set-role", "x"},
		`"Greenhouse" is one argument too many`:                     {"settings", "set", "name", "The", "Greenhouse"},
		"--rol; did you mean --role?":                               {"members", "add", "--rol", "admin"},
		"-domain; did you mean --domain?":                           {"serve", "-domain=room.test"},
		"unknown flag --colour\nsee":                                {"info", "--colour"},
		"want a whole number":                                       {"audit", "--limit", "-1"},
		"want true or false":                                        {"info", "--json=maybe"},
		"not one of: bash":                                          {"completion", "csh"},
		"no such file":                                              {"notices", "set", "news", "en", "missing.md"},
		"is a file, and --data names":                               {"info", "--data", tempFile(t, "")},
		"is not an SSB ID":                                          {"bans", "add", "bob"},
		"want a time span":                                          {"invites", "create", "--expires", "soon"},
		"line 2: unknown key domian":                                {"info", "--config", tempFile(t, "\ndomian = 'x'")},
		"tls-cert and tls-key go":                                   {"serve", "--tls-cert", "x"},
		"there is no room in " + sh.Data:                            {"backup", filepath.Join(t.TempDir(), "backup")},
	} {
		if out := sh.Fails(text, args...); out != "" {
			t.Errorf("%q printed a result: %s", args, out)
		}
	}
	sh.WantNoDirectory()
	wantText(t, sh.OK("version", "--config", "missing.toml"), "roomsrv ")
}

func TestACommandInTheWrongDirectoryMakesNoRoom(t *testing.T) {
	t.Chdir(t.TempDir())
	sh := withAllCommands(&clitest.Shell{T: t})
	sh.Fails("go to where 'roomsrv serve' runs", "invites", "create", "--config", tempFile(t, ""))
	if _, err := os.Stat("roomsrv-data"); err == nil {
		t.Fatal("a room was made")
	}
	sh.OK("invites", "create", "--data", "roomsrv-data")
	id := sh.OK("info", "--data", "roomsrv-data")
	if again := sh.OK("info", "--config", tempFile(t, "")); again != id {
		t.Errorf("the default directory has another room:\n%s\n%s", again, id)
	}
}
