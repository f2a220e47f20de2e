package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"
)

// newBrowserWithPasskeys returns a browser whose user approves whatever its
// authenticator is asked.
func newBrowserWithPasskeys(t *testing.T) *browser {
	b := newBrowser(t)
	_, err := chromedp.Call(b.ctx, webauthn.Enable, webauthn.EnableParams{})
	must(t, err)
	_, err = chromedp.Call(b.ctx, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{
		Options: &webauthn.VirtualAuthenticatorOptions{
			Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportInternal,
			HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
		},
	})
	must(t, err)
	return b
}

// approvedBy signs in on the way to My account, and has an app approve that.
func (b *browser) approvedBy(a *app) {
	b.t.Helper()
	b.open(a.room.URL + "/login?again=1&next=/admin/account")
	ask[bool](a, "answerSignIn", b.appLink())
	b.waitUntil("location.pathname.startsWith('/admin')")
}

func TestANewMemberIsWelcomed(t *testing.T) {
	t.Parallel()
	d, b := startDaemon(t), newBrowserWithPasskeys(t)
	ada, bob := d.newApp(), d.newApp()

	t.Log("the first admin leaves setup with a password")
	b.open(d.setupLink())
	b.fill("SSB ID", ada.ID)
	b.press("Make this ID the admin")
	b.waitFor("Browsers refuse passkeys")
	username := b.text("form strong")
	b.fill("New password", "correct horse")
	b.press("Set the password")
	b.signOut()
	b.open(d.URL + "/admin/members")
	b.press("Sign in")
	b.press("Sign in with a password")
	b.fill("SSB ID", username)
	b.fill("Password", "correct horse")
	b.press("Sign in")

	t.Log("adds a member, and gets a link for them")
	b.click("Add a member by ID")
	b.fill("SSB ID", bob.ID)
	b.press("Add as a member")
	b.waitFor("A welcome link")
	link := b.text(".copy code")
	b.signOut()

	t.Log("who finds the room's code there, and adds a passkey")
	b.open(link)
	b.inspect("welcome")
	if code := b.text(".copy code"); !strings.HasPrefix(code, d.Address) {
		t.Errorf("the code is %s", code)
	}
	b.press("Add a passkey")
	b.waitFor("Who is online")
	d.client().Get(link).Expect(http.StatusForbidden)

	b.signOut()
	b.open(d.URL + "/admin/account")
	b.press("Sign in")
	b.press("Sign in with a passkey")
	b.waitFor(bob.ID)
	b.click("Add a passkey")
	b.waitFor("This device has one of your passkeys already")

	t.Log("a password link asks whether to keep the passkey")
	b.open(d.run("password-link", bob.ID))
	b.inspect("password-link")
	b.fill("New password", "battery staple")
	b.press("Set the password")
	b.waitFor("Are these yours?")
	b.press("I added it: keep it")

	t.Log("the passkey ends with the membership")
	d.run("members", "remove", bob.ID)
	b.open(d.URL + "/login")
	b.press("Sign in with a passkey")
	b.waitFor("This room does not know that passkey")
}

func TestATheftAndTheRecovery(t *testing.T) {
	t.Parallel()
	d, own, thief := startDaemon(t), newBrowserWithPasskeys(t), newBrowserWithPasskeys(t)
	ada, accomplice := d.newMember("admin"), "@"+strings.Repeat("A", 43)+"=.ed25519"
	d.run("members", "add", accomplice)
	tryPassword := func() {
		d.client().Post("/login/password", "login", ada.ID, "password", "the thief's own").Expect(http.StatusForbidden)
	}

	t.Log("the admin approves a stranger's challenge, who digs in")
	thief.approvedBy(ada)
	thief.fill("New password", "the thief's own")
	thief.press("Set the password")
	thief.press("Add a passkey")
	thief.waitFor("The passkey has been added")
	post := func(path, form string) int {
		const script = `fetch(%q, {method: "POST", body: new URLSearchParams(%q)}).then((r) => r.status)`
		return eval[int](thief, script, path, form)
	}
	const tokenForm = "allow=write:members&note=backdoor"
	for path, form := range map[string]string{
		"/admin/tokens":  tokenForm,
		"/admin/invites": "note=friends",
		"/admin/members": "role=admin&id=" + accomplice,
	} {
		if status := post(path, form); status != http.StatusOK {
			t.Fatalf("%s: %d", path, status)
		}
	}

	t.Log("she signs out from her app, and the thief is out")
	ask[bool](ada, "signOut", d.ID)
	tryPassword()
	thief.open(d.URL + "/login")
	thief.press("Sign in with a passkey")
	thief.waitFor("suspended")

	t.Log("she signs in, and clears up")
	own.approvedBy(ada)
	own.waitFor("Are these yours?")
	own.inspect("review")
	own.fill("Present password", "the one she thinks it is")
	own.press("Keep the password")
	own.waitFor("That is not your present password")
	own.press("Remove the password")
	own.press("Remove the passkey")
	for _, leftover := range []string{"backdoor", "friends", "Admin"} {
		eval[bool](own, `[...document.querySelectorAll(".choice")]
			.find((label) => label.innerText.includes(%q)).control.checked = true`, leftover)
	}
	own.press("End what is ticked")
	own.waitFor("There is nothing to check here")
	left := d.run("token", "list") + d.run("invites", "list") + d.run("members", "list", "--role", "admin")
	if strings.Contains(left, "backdoor") || strings.Contains(left, "friends") || strings.Contains(left, accomplice) {
		t.Errorf("left over:\n%s", left)
	}
	tryPassword()
	own.press("Continue")
	own.press("Add a passkey")
	own.waitFor("The passkey has been added")

	t.Log("now that she has a passkey, a second theft gains nothing that lasts")
	thief.approvedBy(ada)
	thief.waitFor("To add or remove a passkey, first show again that it is you")
	if status := post("/admin/tokens", tokenForm); status != http.StatusForbidden {
		t.Errorf("making a token: %d", status)
	}
	thief.press("Sign in again")
	thief.waitFor("Please sign in with your passkey")
	thief.press("Sign in with a passkey")
	thief.waitFor("This room does not know that passkey")

	t.Log("and her own passkey comes back after she has signed out")
	ask[bool](ada, "signOut", d.ID)
	own.approvedBy(ada)
	own.press("I added it: keep it")
	own.press("Keep all of these, and continue")
	own.press("Sign out everywhere")
	own.inspect("sign-out")
	own.press("Sign out everywhere")
	own.press("Check your account")
	own.press("Sign in with a passkey")
	own.waitFor("What a thief could have left")
}
