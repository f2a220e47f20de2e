package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/roomtest"
)

// tokenShell runs the token commands on a data directory that is not there yet.
type tokenShell struct {
	t    *testing.T
	data string
}

func newTokenShell(t *testing.T) tokenShell { return tokenShell{t, filepath.Join(t.TempDir(), "data")} }

func (s tokenShell) try(stdin string, args ...string) (out, stderr string, code int) {
	var o, e strings.Builder
	a := &app{in: strings.NewReader(stdin), out: &o, err: &e, getenv: func(string) string { return "" }}
	code = a.run(s.t.Context(), append([]string{"token", "--data", s.data}, args...))
	return strings.TrimSpace(o.String()), e.String(), code
}

func (s tokenShell) run(stdin string, args ...string) string {
	s.t.Helper()
	out, stderr, code := s.try(stdin, args...)
	if code != 0 {
		s.t.Fatalf("%v: %s", args, stderr)
	}
	return out
}

func (s tokenShell) file(text string) string {
	path := filepath.Join(s.t.TempDir(), "file")
	roomtest.Must(s.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestTokenCommandsThatNeedNoRoom(t *testing.T) {
	s := newTokenShell(t)
	pair := s.run("", "keygen")
	_, public, _ := strings.Cut(pair, "\nPublic key: ")
	if !strings.HasPrefix(pair, "Private key: ed25519-private/") || !strings.HasPrefix(public, "ed25519/") {
		t.Fatalf("keygen printed %s", pair)
	}
	token := s.run("", "create", "--private-key-file", s.file(pair), "--allow", "services:wiki,read:peers",
		"--permissions", s.file("\ufeff// from Windows\r\nwrite(\"bans\");\r\n"))
	token = s.run(token+"\r\n", "attenuate", "-", "--method", "list_peers,add_ban", "--expires", "1h", "--seal")
	text := s.run("", "inspect", token, "--public-key", public)
	for _, want := range []string{
		`right("wiki", "services");`, `read("peers");`, `write("bans");`, "// Block 1, revocation ID ",
		`check if method("list_peers") or method("add_ban");`, "check if time($time), $time < 2", "sealed", "genuine",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %s in\n%s", want, text)
		}
	}
	if _, stderr, code := s.try("", "revoke", token); code == 0 || !strings.Contains(stderr, "there is no room") {
		t.Errorf("revoking without a room: exit %d with %q", code, stderr)
	}
	if _, err := os.Stat(s.data); err == nil {
		t.Error("a data directory was made")
	}
}

func TestTokenCommandsOnARoom(t *testing.T) {
	s := newTokenShell(t)
	s.run("", "create", "--allow", "read:peers", "--note", "first")
	second := s.run("", "create", "--allow", "read:peers", "--note", "second")
	var third inspection
	token := s.run("", "create", "--permissions", s.file(`read("bans")`), "--expires", "30d")
	roomtest.Must(t, json.Unmarshal([]byte(s.run(token, "inspect", "-", "--json", "--public-key", s.run("", "public-key"))), &third))
	if list := s.run("", "list"); !strings.Contains(list, "second") || !strings.Contains(list, `read("bans");`) {
		t.Errorf("the list is\n%s", list)
	}
	s.run("", "revoke", "1")
	s.run(second, "revoke", "-")
	s.run("", "revoke", third.Blocks[0].RevocationID)
	if list := s.run("", "list", "--json"); list != "[]" {
		t.Errorf("left over: %s", list)
	}
}

func TestTokenCommandsNameTheMistake(t *testing.T) {
	s := newTokenShell(t)
	token := s.run("", "create", "--allow", "read:peers")
	for want, args := range map[string][]string{
		"say what the token may do": {"create"},
		"write:invites, read:alias": {"create", "--allow", "invites"},
		"line 2, column":            {"create", "--permissions", s.file("read(1);\nread(")},
		"polic":                     {"create", "--permissions", s.file("allow if true;")},
		"from 1 to 100 rights":      {"create", "--permissions", s.file("// nothing")},
		"private key":               {"create", "--allow", "read:peers", "--private-key-file", s.file("oops")},
		"say how to narrow":         {"attenuate", token},
		"no method":                 {"attenuate", token, "--method", "make_invite"},
		"token is sealed":           {"attenuate", s.run("", "attenuate", token, "--seal"), "--expires", "1h"},
		"signature":                 {"inspect", token, "--public-key", newTokenShell(t).run("", "public-key")},
		"cannot be verified":        {"revoke", token[:60]},
		"not a whole revocation ID": {"revoke", "abcdef"},
		"no such token":             {"revoke", "9"},
	} {
		if out, stderr, code := s.try("", args...); code == 0 || out != "" || !strings.Contains(stderr, want) {
			t.Errorf("%.30v: exit %d with %q and %q, want %q", args, code, out, stderr, want)
		}
	}
}
