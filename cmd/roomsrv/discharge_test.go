package main

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestTheDischargeLoopNeedsNoDataDirectory(t *testing.T) {
	sh := newShell(t)
	shared, root := tempFile(t, sh.ok("discharge", "keygen")), tempFile(t, sh.ok("discharge", "keygen"))
	r := roomtest.Start(t, "--config", tempFile(t, fmt.Sprintf("[[discharge]]\nname = 'builds'\nkey_file = %q\nattest_id = true", shared)))
	r.Add("alice", store.RoleMember)
	service := func(args ...string) []string {
		return slices.Concat([]string{"discharge"}, args, []string{"--key-file", shared, "--root-key-file", root})
	}
	token := sh.ok(service("mint", "--room", r.Site.URL+"/", "--max-lifetime", "1m")...)
	fetch := []string{"discharge", "fetch", token, "--ca-file", r.Certs.SelfSigned}

	sh.fails("discharge fetch' gets it", service("verify", token)...)
	sh.fails("as --ca-file", "discharge", "fetch", token)
	sh.fails("no answer within 1ms", append(fetch, "--timeout", "1ms")...)
	biscuit := tempFile(t, shellOf(t, r).ok("token", "create", "--allow", "discharge:builds"))
	sh.fails("go together", append(fetch, "--biscuit-file", biscuit)...)
	sh.fails("the operator's token has none", append(fetch, "--room", r.Site.URL, "--biscuit-file", biscuit)...)

	// A Biscuit that is meant for another room is not sent, so a person is asked.
	a, stdout, stderr := sh.app()
	exit := make(chan int, 1)
	go func() {
		exit <- a.run(t.Context(), append(fetch, "--room", "https://other.localhost", "--biscuit-file", biscuit))
	}()
	roomtest.Eventually(t, "fetch waits", func() bool { return len(exit) > 0 || strings.Contains(stderr.String(), "Waiting") })
	r.SignedIn(alice).Post(regexp.MustCompile(`https://\S+`).FindString(stderr.String()), "answer", "approve").Expect(http.StatusOK)
	if code := <-exit; code != 0 {
		t.Fatalf("exit code %d: %s", code, stderr)
	}
	sh.input = stdout.String()
	wantText(t, sh.ok(service("verify", "-")...), "Attested ID "+alice.ID.String())
	wantText(t, sh.ok(service("verify", "-", "--json")...), `"expires": "20`)
	sh.wantNoDirectory()
}

func TestDischargeMistakesAreNamed(t *testing.T) {
	sh := newShell(t)
	key := tempFile(t, sh.ok("discharge", "keygen"))
	sh.fails("--room is needed", "discharge", "mint")
	sh.fails("are both needed", "discharge", "verify", "-")
	sh.fails("must not be the shared one", "discharge", "verify", "-", "--key-file", key, "--root-key-file", key)
	sh.fails("does not begin with fm2_", "discharge", "fetch", "nonsense")

	item := func(name, keyFile string) string {
		return fmt.Sprintf("[[discharge]]\nname = %q\nkey_file = %q\n", name, keyFile)
	}
	for want, settings := range map[string]string{
		"number 1 needs a name":           "[[discharge]]",
		"needs a key_file":                item("a", ""),
		"up to 63 letters":                item("a b", key),
		`is named "a"`:                    item("a", key) + item("a", key),
		`"b" has the same key as "a"`:     item("a", key) + item("b", key),
		"must hold 32 bytes":              item("a", tempFile(t, "AAAA")),
		"want member, moderator or admin": item("a", key) + "role = 'guest'",
		`line 4: approval = "admin"`:      item("a", key) + "approval = 'admin'",
		"from 1s to 24h":                  item("a", key) + "lifetime = '2d'",
		`"/done" is not a URL`:            item("a", key) + "return_to = ['/done']",
	} {
		sh.fails(want, "serve", "--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0", "--config", tempFile(t, settings))
	}
}
