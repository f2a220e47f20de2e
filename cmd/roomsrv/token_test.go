package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestTokenCommandsThatNeedNoRoom(t *testing.T) {
	s := newShell(t)
	pair := s.ok("token", "keygen")
	_, public, _ := strings.Cut(pair, "\nPublic key: ")
	if !strings.HasPrefix(pair, "Private key: ed25519-private/") || !strings.HasPrefix(public, "ed25519/") {
		t.Fatalf("keygen printed %s", pair)
	}
	token := s.ok("token", "create", "--private-key-file", tempFile(t, pair), "--allow", "services:wiki,read:peers",
		"--permissions", tempFile(t, "\ufeff// from Windows\r\nwrite(\"bans\");\r\n"))
	s.input = token + "\r\n"
	token = s.ok("token", "attenuate", "-", "--method", "list_peers,add_ban", "--expires", "1h", "--seal")
	text := s.ok("token", "inspect", token, "--public-key", public)
	for _, want := range []string{
		`right("wiki", "services");`, `read("peers");`, `write("bans");`, "// Block 1, revocation ID ",
		`check if method("list_peers") or method("add_ban");`, "check if time($time), $time < 2", "sealed", "genuine",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %s in\n%s", want, text)
		}
	}
	s.fails("there is no room", "token", "revoke", token)
	s.wantNoDirectory()
}

func TestTokenCommandsOnARoom(t *testing.T) {
	s := newShell(t)
	s.ok("token", "create", "--allow", "read:peers", "--note", "first")
	second := s.ok("token", "create", "--allow", "read:peers", "--note", "second")
	var third inspection
	s.input = s.ok("token", "create", "--permissions", tempFile(t, `read("bans")`), "--expires", "30d")
	must(t, json.Unmarshal([]byte(s.ok("token", "inspect", "-", "--json", "--public-key", s.ok("token", "public-key"))), &third))
	if list := s.ok("token", "list"); !strings.Contains(list, "second") || !strings.Contains(list, `read("bans");`) {
		t.Errorf("the list is\n%s", list)
	}
	s.ok("token", "revoke", "1")
	s.input = second
	s.ok("token", "revoke", "-")
	s.ok("token", "revoke", third.Blocks[0].RevocationID)
	if list := s.ok("token", "list", "--json"); list != "[]" {
		t.Errorf("left over: %s", list)
	}
}

func TestTokenCommandsNameTheMistake(t *testing.T) {
	s := newShell(t)
	token := s.ok("token", "create", "--allow", "read:peers")
	for want, args := range map[string][]string{
		"say what the token may do": {"create"},
		"write:invites, read:alias": {"create", "--allow", "invites"},
		"line 2, column":            {"create", "--permissions", tempFile(t, "read(1);\nread(")},
		"polic":                     {"create", "--permissions", tempFile(t, "allow if true;")},
		"from 1 to 100 rights":      {"create", "--permissions", tempFile(t, "// nothing")},
		"private key":               {"create", "--allow", "read:peers", "--private-key-file", tempFile(t, "oops")},
		"takes no --note":           {"create", "--allow", "read:peers", "--private-key-file", "key", "--note", "bot"},
		"say how to narrow":         {"attenuate", token},
		"no method":                 {"attenuate", token, "--method", "make_invite"},
		"token is sealed":           {"attenuate", s.ok("token", "attenuate", token, "--seal"), "--expires", "1h"},
		"signature":                 {"inspect", token, "--public-key", newShell(t).ok("token", "public-key")},
		"cannot be verified":        {"revoke", token[:60]},
		"not a whole revocation ID": {"revoke", "abcdef"},
		"no such token":             {"revoke", "9"},
	} {
		if out := s.fails(want, append([]string{"token"}, args...)...); out != "" {
			t.Errorf("%.30v printed a result: %s", args, out)
		}
	}
}
