package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// biscuitWasm runs a command of js/biscuit.mjs.
func biscuitWasm(t *testing.T, args ...string) string {
	t.Helper()
	cmd, log := testenv.Node(t, append([]string{"--experimental-wasm-modules", "biscuit.mjs"}, args...)...), new(roomtest.Buffer)
	cmd.Stderr = log
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("biscuit.mjs %s: %v\n%s", args[0], err, log)
	}
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	return lines[len(lines)-1]
}

func (d *daemon) callRPC(token, method, params string) roomtest.Page {
	d.t.Helper()
	body := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":{%s}}`, method, params)
	return d.client().Send(http.MethodPost, "/rpc", body, "Authorization", "Bearer "+token)
}

func TestTokensWorkBothWaysWithBiscuitWasm(t *testing.T) {
	d := newDaemon(t)
	pair := strings.Fields(d.run("token", "keygen"))
	private, public := pair[2], pair[5]
	d.start("--rpc-biscuit-public-key", public)
	roomKey := d.run("token", "public-key")
	expectVerdict := func(want, token, key, method string, after time.Duration) {
		t.Helper()
		code := fmt.Sprintf(`time(%s); method(%q); allow if write("invites");`, time.Now().Add(after).UTC().Format(time.RFC3339), method)
		if got := biscuitWasm(t, "authorize", token, key, code); !strings.Contains(got, want) {
			t.Errorf("%s after %v: got %s, want %s", method, after, got, want)
		}
	}

	t.Log("it reads the room's token, and narrows it")
	ours := d.run("token", "create", "--allow", "write:invites", "--expires", "1h")
	expectVerdict("allowed", ours, roomKey, "create_invite", 0)
	expectVerdict("check if time", ours, roomKey, "create_invite", 2*time.Hour)
	narrowed := biscuitWasm(t, "attenuate", ours, roomKey, `check if param("uses", $n), $n > 0 && [1, 2].contains($n);`)
	d.callRPC(narrowed, "create_invite", `"uses":2`).Expect(http.StatusOK, "/join?invite=")
	d.callRPC(narrowed, "create_invite", `"uses":3`).Expect(http.StatusForbidden)

	t.Log("the room reads its token, and narrows it")
	theirs := biscuitWasm(t, "mint", private, `write("invites"); read("members"); reject if method($m), $m == "revoke_invite";`)
	d.callRPC(theirs, "list_members", "").Expect(http.StatusOK, `"result":[]`)
	d.callRPC(theirs, "revoke_invite", `"seq":1`).Expect(http.StatusForbidden)
	sealed := d.run("token", "attenuate", theirs, "--method", "create_invite", "--seal")
	expectVerdict("allowed", sealed, public, "create_invite", 0)
	expectVerdict("check if method", sealed, public, "list_members", 0)
	d.callRPC(sealed, "create_invite", "").Expect(http.StatusOK, "/join?invite=")

	t.Log("the running room feels a revocation at once")
	d.run("token", "revoke", narrowed)
	d.callRPC(narrowed, "create_invite", `"uses":2`).Expect(http.StatusUnauthorized)
	d.callRPC(ours, "create_invite", "").Expect(http.StatusOK)
	d.run("token", "revoke", theirs)
	d.callRPC(sealed, "create_invite", "").Expect(http.StatusUnauthorized)
}

func TestAnAdminMakesATokenInTheBrowser(t *testing.T) {
	d, id := startDaemon(t), roomtest.NewPerson("ivy").ID.String()
	d.run("members", "add", id, "--role", "admin")
	b := d.signedIn(id)

	b.press("Tokens")
	b.fill("Note", "Invite bot")
	b.press("Make a token")
	b.waitFor("A token needs from 1")
	run(b, chromedp.Click(chromedp.JSPath(`document.querySelector("[value='write:invites']")`)))
	b.press("Make a token")
	b.inspect("token-made")
	token := b.text(".copy code")
	d.callRPC(token, "create_invite", "").Expect(http.StatusOK, "/join?invite=")
	d.callRPC(token, "list_members", "").Expect(http.StatusForbidden)

	b.press("Back")
	b.waitFor("Invite bot")
	b.inspect("tokens")
	b.press("Revoke")
	b.waitFor("Revoke this token?")
	b.press("Revoke")
	b.waitFor("The token has been revoked")
	d.callRPC(token, "create_invite", "").Expect(http.StatusUnauthorized)

	b.press("Audit log")
	b.waitFor("token #1")
}
