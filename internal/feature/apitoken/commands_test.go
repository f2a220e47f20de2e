package apitoken_test

import (
	"encoding/json"
	"strings"
	"testing"

	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestTokenCommandsThatNeedNoRoom(t *testing.T) {
	s := clitest.New(t)
	pair := s.OK("token", "keygen")
	_, public, _ := strings.Cut(pair, "\nPublic key: ")
	if !strings.HasPrefix(pair, "Private key: ed25519-private/") || !strings.HasPrefix(public, "ed25519/") {
		t.Fatalf("keygen printed %s", pair)
	}
	token := s.OK("token", "create", "--private-key-file", clitest.TempFile(t, pair), "--allow", "services:wiki,read:peers",
		"--permissions", clitest.TempFile(t, "\ufeff// from Windows\r\nwrite(\"bans\");\r\n"))
	s.Input = token + "\r\n"
	token = s.OK("token", "attenuate", "-", "--method", "list_peers,add_ban", "--expires", "1h", "--seal")
	text := s.OK("token", "inspect", token, "--public-key", public)
	for _, want := range []string{
		`right("wiki", "services");`, `read("peers");`, `write("bans");`, "// Block 1, revocation ID ",
		`check if method("list_peers") or method("add_ban");`, "check if time($time), $time < 2", "sealed", "genuine",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %s in\n%s", want, text)
		}
	}
	s.Fails("there is no room", "token", "revoke", token)
	s.WantNoDirectory()
}

func TestTokenCommandsOnARoom(t *testing.T) {
	s := clitest.New(t)
	s.OK("token", "create", "--allow", "read:peers", "--note", "first")
	second := s.OK("token", "create", "--allow", "read:peers", "--note", "second")
	var third struct {
		Verified bool
		Blocks   []struct{ Code, RevocationID string }
	}
	s.Input = s.OK("token", "create", "--permissions", clitest.TempFile(t, `read("bans")`), "--expires", "30d")
	must(t, json.Unmarshal([]byte(s.OK("token", "inspect", "-", "--json", "--public-key", s.OK("token", "public-key"))), &third))
	if list := s.OK("token", "list"); !strings.Contains(list, "second") || !strings.Contains(list, `read("bans");`) {
		t.Errorf("the list is\n%s", list)
	}
	s.OK("token", "revoke", "1")
	s.Input = second
	s.OK("token", "revoke", "-")
	s.OK("token", "revoke", third.Blocks[0].RevocationID)
	if list := s.OK("token", "list", "--json"); list != "[]" {
		t.Errorf("left over: %s", list)
	}
}

func TestTokenCommandsNameTheMistake(t *testing.T) {
	s := clitest.New(t)
	token := s.OK("token", "create", "--allow", "read:peers")
	for want, args := range map[string][]string{
		"say what the token may do": {"create"},
		"write:invites, read:alias": {"create", "--allow", "invites"},
		"line 2, column":            {"create", "--permissions", clitest.TempFile(t, "read(1);\nread(")},
		"polic":                     {"create", "--permissions", clitest.TempFile(t, "allow if true;")},
		"from 1 to 100 rights":      {"create", "--permissions", clitest.TempFile(t, "// nothing")},
		"private key":               {"create", "--allow", "read:peers", "--private-key-file", clitest.TempFile(t, "oops")},
		"takes no --note":           {"create", "--allow", "read:peers", "--private-key-file", "key", "--note", "bot"},
		"say how to narrow":         {"attenuate", token},
		"no method":                 {"attenuate", token, "--method", "make_invite"},
		"token is sealed":           {"attenuate", s.OK("token", "attenuate", token, "--seal"), "--expires", "1h"},
		"signature":                 {"inspect", token, "--public-key", clitest.Of(t, roomtest.Start(t)).OK("token", "public-key")},
		"cannot be verified":        {"revoke", token[:60]},
		"not a whole revocation ID": {"revoke", "abcdef"},
		"no such token":             {"revoke", "9"},
	} {
		if out := s.Fails(want, append([]string{"token"}, args...)...); out != "" {
			t.Errorf("%.30v printed a result: %s", args, out)
		}
	}
}

func TestTheHelpNamesEveryRight(t *testing.T) {
	sh := clitest.New(t)
	_, stderr, exit := sh.Start(t.Context(), "token", "create", "--allow", "none")
	<-exit
	_, rights, found := strings.Cut(strings.TrimSpace(stderr.String()), "there are ")
	if !found {
		t.Fatalf("no list of rights in: %s", stderr)
	}
	clitest.WantText(t, sh.OK("token", "create", "--help"), strings.Split(rights, ", ")...)
}
