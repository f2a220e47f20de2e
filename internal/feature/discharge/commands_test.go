package discharge_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestTheDischargeLoopNeedsNoDataDirectory(t *testing.T) {
	sh := clitest.New(t)
	shared, root := clitest.TempFile(t, sh.OK("discharge", "keygen")), clitest.TempFile(t, sh.OK("discharge", "keygen"))
	settings := fmt.Sprintf("[[discharge]]\nname = 'builds'\nkey_file = %q\nattest_id = true", shared)
	r := roomtest.Start(t, "--config", clitest.TempFile(t, settings))
	alice := r.Add("alice", store.RoleMember)
	service := func(args ...string) []string {
		return slices.Concat([]string{"discharge"}, args, []string{"--key-file", shared, "--root-key-file", root})
	}
	token := sh.OK(service("mint", "--room", r.Site.URL+"/", "--max-lifetime", "1m")...)
	fetch := []string{"discharge", "fetch", token, "--ca-file", r.Certs.SelfSigned}

	sh.Fails("discharge fetch' gets it", service("verify", token)...)
	sh.Fails("as --ca-file", "discharge", "fetch", token)
	sh.Fails("no answer within 1ms", append(fetch, "--timeout", "1ms")...)
	biscuit := clitest.TempFile(t, clitest.Of(t, r).OK("token", "create", "--allow", "discharge:builds"))
	sh.Fails("go together", append(fetch, "--biscuit-file", biscuit)...)
	sh.Fails("the operator's token has none", append(fetch, "--room", r.Site.URL, "--biscuit-file", biscuit)...)

	// A Biscuit that is meant for another room is not sent, so a person is asked.
	fetch = append(fetch, "--room", "https://other.localhost", "--biscuit-file", biscuit)
	stdout, stderr, exit := sh.Start(t.Context(), fetch...)
	roomtest.Eventually(t, "fetch waits", func() bool {
		return len(exit) > 0 || strings.Contains(stderr.String(), "Waiting")
	})
	r.SignedIn(alice).Post(regexp.MustCompile(`https://\S+`).FindString(stderr.String()), "answer", "approve").
		Expect(http.StatusOK)
	if code := <-exit; code != 0 {
		t.Fatalf("exit code %d: %s", code, stderr)
	}
	sh.Input = stdout.String()
	clitest.WantText(t, sh.OK(service("verify", "-")...), "Attested ID "+alice.ID.String())
	clitest.WantText(t, sh.OK(service("verify", "-", "--json")...), `"expires": "20`)
	sh.WantNoDirectory()
}

func TestDischargeMistakesAreNamed(t *testing.T) {
	sh := clitest.New(t)
	key := clitest.TempFile(t, sh.OK("discharge", "keygen"))
	sh.Fails("--room is needed", "discharge", "mint")
	sh.Fails("are both needed", "discharge", "verify", "-")
	sh.Fails("must not be the shared one", "discharge", "verify", "-", "--key-file", key, "--root-key-file", key)
	sh.Fails("does not begin with fm2_", "discharge", "fetch", "nonsense")

	item := func(name, keyFile string) string {
		return fmt.Sprintf("[[discharge]]\nname = %q\nkey_file = %q\n", name, keyFile)
	}
	for want, settings := range map[string]string{
		"number 1 needs a name":           "[[discharge]]",
		"needs a key_file":                item("a", ""),
		"up to 63 letters":                item("a b", key),
		`is named "a"`:                    item("a", key) + item("a", key),
		`"b" has the same key as "a"`:     item("a", key) + item("b", key),
		"must hold 32 bytes":              item("a", clitest.TempFile(t, "AAAA")),
		"want member, moderator or admin": item("a", key) + "role = 'guest'",
		`line 4: approval = "admin"`:      item("a", key) + "approval = 'admin'",
		"from 1s to 24h":                  item("a", key) + "lifetime = '2d'",
		`"/done" is not a URL`:            item("a", key) + "return_to = ['/done']",
	} {
		_, err := roomtest.TryStart(t, "--config", clitest.TempFile(t, settings))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
