package main

import (
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/httpauth"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

// expect runs the program, and wants an exit code and each of the texts in its output.
func expect(t *testing.T, input string, args []string, exitCode int, texts ...string) {
	t.Helper()
	var output strings.Builder
	code := run(t.Context(), args, strings.NewReader(input), &output, &output)
	for _, text := range texts {
		if code != exitCode || !strings.Contains(output.String(), text) {
			t.Errorf("%q: want %d with %q, got %d:\n%s", args, exitCode, text, code, &output)
		}
	}
}

func TestItShowsTheRoomAsksAndAnswers(t *testing.T) {
	r := roomtest.Start(t, "--mode", "restricted")
	alice, b := r.Add("alice", store.RoleMember), r.Browser()
	home := t.TempDir()
	t.Setenv("HOME", home)
	aliceFile, strangerFile := filepath.Join(home, "alice"), filepath.Join(home, "stranger")
	roomtest.Must(t, keyfile.Save(aliceFile, alice.Key))
	roomtest.Must(t, keyfile.Save(strangerFile, roomtest.NewPerson("stranger").Key))
	asAlice := "--secret=" + aliceFile
	page := b.Get("/login")
	link := page.Find(`href="(ssb:.*?)"`)

	expect(t, "", []string{link}, 1, filepath.Join(home, ".ssb", "secret"), "name one with --secret")
	expect(t, "y\n", []string{link, "--secret", strangerFile}, 1, "your ID is not a member")
	for _, answer := range []string{"", "\n", "n\n", "yesterday\n"} {
		expect(t, answer, []string{link, asAlice}, 1, "not signed in")
	}
	expect(t, "'"+link+"'\r\nY\r\n", []string{asAlice}, 0,
		r.Community.ID().String()+" at localhost", alice.ID.String(), "Signed in.")
	b.Get(page.Find(`href="(/login/finish.*?)"`)).Expect(http.StatusOK)

	expect(t, "n\n", []string{link, asAlice, "--sign-out"}, 1, "not signed out")
	b.Get("/whoami").Expect(http.StatusOK)
	expect(t, "", []string{link, asAlice, "--sign-out", "--yes"}, 0, "Signed out everywhere")
	b.Get("/whoami").Expect(http.StatusUnauthorized)
}

func TestBadInput(t *testing.T) {
	secret := filepath.Join(t.TempDir(), "secret")
	roomtest.Must(t, keyfile.Save(secret, roomtest.NewPerson("alice").Key))
	link := func(host string, leadsTo ssb.ID) string {
		address := "net:" + host + ":8008~shs:" + leadsTo.String()
		return httpauth.URI{Server: ssb.ID{1}, Challenge: httpauth.NewNonce(), Address: address}.String()
	}
	for want, args := range map[string][]string{
		"copy the whole link":      {"https://room.example/login"},
		"leads to another":         {link("room.example", ssb.ID{2})},
		"at room\uFFFD[2J.example": {link("room\x1b[2J.example", ssb.ID{1})},
		"only one link":            {"a", "b"},
		"see 'ssb-signin --help'":  {"--network-key", "short"},
	} {
		expect(t, "n\n", append(args, "--secret", secret), 1, want)
	}
	expect(t, "", []string{"--help"}, 0, "--sign-out")
}

func TestItLinksNeitherSQLiteNorTheServer(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil || !strings.Contains(string(deps), "roomsrv/httpauth\n") {
		t.Fatalf("go list: %v", err)
	}
	for _, unwanted := range []string{"modernc.org/", "roomsrv/db", "roomsrv/internal/server", "net/http\n"} {
		if strings.Contains(string(deps), unwanted) {
			t.Errorf("it links %s", unwanted)
		}
	}
}
