package oidc_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/datadir"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestWithoutAClientNothingShows(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	b := r.SignedIn(r.Add("alice", store.RoleAdmin))
	for _, path := range []string{"/.well-known/openid-configuration", "/oidc/keys", "/oidc/authorize", "/oidc/userinfo"} {
		b.Get(path).Expect(http.StatusNotFound)
	}
	if strings.Contains(b.Get("/admin/account").Expect(http.StatusOK).Text, "sign-ins to apps") {
		t.Error("the account page lists apps")
	}
	clitest.Of(t, r).Fails("no key to rotate", "oidc", "rotate-key")
	if _, err := os.Stat(r.Dir.File("oidc.key")); err == nil {
		t.Error("a key was made")
	}
}

func TestWrongSettingsNameTheCause(t *testing.T) {
	t.Parallel()
	const forge = "[[oidc_client]]\nid = 'forge'\n"
	const uris = "redirect_uris = ['http://127.0.0.1:3000/a', 'http://[::1]/a', 'http://localhost/a']\n"
	for settings, cause := range map[string]string{
		"[[oidc_client]]\n" + uris:    "number 1 needs an id",
		"[[oidc_client]]\nid = 'a b'": "want an ID such as forge",
		forge:                         "needs redirect_uris",
		forge + uris + forge + uris:   `more than one [[oidc_client]] has the id "forge"`,
		forge + "redirect_uris = ['http://forge.example/a']":       "must use https",
		forge + "redirect_uris = ['http://localhost.example/a']":   "must use https",
		forge + "redirect_uris = ['https://*.example/a']":          "must be the exact URL",
		forge + "redirect_uris = ['https://forge.example/#a']":     "must be the exact URL",
		forge + "redirect_uris = ['https://a.example/,https://b']": "looks like several URLs",
		forge + "redirect_uris = ['/callback']":                    "is not a URL",
		forge + "post_logout_redirect_uris = ['javascript://a/b']": "is not a URL",
		forge + "backchannel_logout_uri = 'https://a:b@c.example'": "is not a URL",
		forge + `name = "a\nb"`:                                    "want one line",
		forge + "role = 'guest'":                                   "want member, moderator or admin",
		forge + uris + "secret_file = 'missing'":                   "reading its secret_file",
		forge + uris + "secret_file = '" + os.DevNull + "'":        "must hold the secret alone",
		forge + uris + "secret_file = 'file'":                      "must hold the secret alone",
	} {
		_, err := roomtest.TryStart(t, "--config", clitest.TempFile(t, settings))
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s\ngot %v, want %q", settings, err, cause)
		}
	}
}

func TestAReloadEndsWhatTheNewSettingsWouldNotGive(t *testing.T) {
	t.Parallel()
	r := startRoom(t)
	member, moderator := r.newUser(t, "member"), r.newUser(t, "moderator")
	moderator.setRole(store.RoleModerator)
	reload := func(settings string) {
		must(t, r.ReloadWith(strings.ReplaceAll(settings, "LOGOUT", r.logouts.URL)))
	}

	t.Log("a higher role")
	low, high := member.signIn(), moderator.signIn()
	moderator.wantSignInPage(moderator.authorize("prompt", "login"))
	reload(strings.Replace(clients, `id = "forge"`, `id = "forge"`+"\nrole = 'moderator'", 1))
	member.wantEnded(low)
	member.wantLogout(low)
	moderator.wantLive(high)
	moderator.code(moderator.browser.Get(moderator.signInToRoom())) // a sign-in under way goes on
	moderator.setRole(store.RoleMember)
	moderator.wantLogout(high)

	t.Log("a redirect URI that goes while a member signs in")
	reload(clients)
	got := member.signIn()
	member.wantSignInPage(member.authorize("prompt", "login"))
	reload(strings.Replace(clients, `"`+callback+`", `, "", 1))
	member.browser.Get(member.signInToRoom()).Expect(http.StatusBadRequest, "redirect_uri")
	member.wantLive(got)

	t.Log("a client that goes, and another that takes its ID")
	reload("")
	member.userInfo(got).Expect(http.StatusNotFound)
	reload(clients)
	member.wantEnded(got)
}

func TestNewClientPrintsWhatBothEndsNeed(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	sh := clitest.Of(t, r)
	sh.Fails("--redirect-uris is missing", "oidc", "new-client", "forge")
	sh.Fails("want an ID", "oidc", "new-client", "../forge", "--redirect-uris", callback)
	sh.Fails("must use https", "oidc", "new-client", "forge", "--redirect-uris", "http://app.example/")

	text := sh.OK("oidc", "new-client", "phone", "--public", "--redirect-uris", callback, "--redirect-uris", loggedOut)
	clitest.WantText(t, text, "[[oidc_client]]\nid = 'phone'\nredirect_uris = ['"+callback+"', '"+loggedOut+"']",
		"Issuer "+r.Site.URL+"\n", "Client ID phone\n")

	var made struct{ Settings, Secret string }
	args := []string{"oidc", "new-client", "forge", "--name", `Zoë's "forge"`, "--redirect-uris", callback, "--json"}
	must(t, json.Unmarshal([]byte(sh.OK(args...)), &made))
	sh.Fails("holds a secret for this client already", args...)
	settings := clitest.TempFile(t, made.Settings)
	sh.Fails(`with the id "forge" already`, append(args, "--config", settings)...)
	info, err := os.Stat(r.Dir.File("oidc-client-forge.key"))
	must(t, err)

	r.Restart("--config", settings)
	u := (&room{Room: r}).newUser(t, "alice")
	u.want("the mode of the secret's file", info.Mode(), "-rw-------")
	u.tokens(u.postWith("/oidc/token", codeForm(u.code(u.authorize())), "Authorization", basic("forge", made.Secret)))
	u.browser.Get("/admin/account").Expect(http.StatusOK, "Zoë&#39;s &#34;forge&#34;")

	t.Log("a missing secret stops no command")
	must(t, os.Remove(r.Dir.File("oidc-client-forge.key")))
	sh.OK("oidc", "new-client", "chat", "--redirect-uris", callback, "--config", settings)
}

func TestTheKeyRotatesAndIsInBackups(t *testing.T) {
	t.Parallel()
	r := startRoom(t)
	u, sh := r.newUser(t, "alice"), clitest.Of(t, r.Room)
	keyIDs := func() (ids []string) {
		for _, key := range u.keys().Keys {
			ids = append(ids, key.KeyID)
		}
		return ids
	}
	first, before := u.signIn(), keyIDs()

	sh.OK("oidc", "rotate-key")
	after := keyIDs()
	u.want("the old key", after[1:], before)
	u.verify(first.ID, "JWT")
	second := u.tokens(u.refresh(first))
	u.want("the header is the same", strings.Split(second.ID, ".")[0] == strings.Split(first.ID, ".")[0], false)
	u.code(u.authorize("id_token_hint", first.ID))
	u.want("audit entries", u.count("audit WHERE action = 'oidc.rotate-key'"), 1)

	t.Log("a backup brings back the keys and the tokens")
	backup, restored := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "data")
	must(t, datadir.Backup(t.Context(), r.Dir.Path, backup))
	_, err := datadir.Restore(t.Context(), backup, restored)
	must(t, err)
	r.Restart("--data", restored)
	sh.Data, u.app = restored, u.newBrowser() // for the new certificate
	u.want("the keys", keyIDs(), after)
	u.wantLive(second)

	t.Log("a damaged key uses up no token, and can be replaced")
	must(t, os.WriteFile(r.Dir.File("oidc.key"), []byte("damaged"), 0o600))
	u.want("the answer", u.refresh(second).Expect(http.StatusInternalServerError).JSON(), "map[error:server_error]")
	u.wantLogged("ERROR", "oidc.key is damaged")
	sh.Fails("--drop-old", "oidc", "rotate-key")
	sh.OK("oidc", "rotate-key", "--drop-old")
	u.want("keys", len(keyIDs()), 1)
	u.wantLive(u.tokens(u.refresh(second)))

	t.Log("a key that is lost is reported")
	must(t, os.Remove(r.Dir.File("oidc.key")))
	lost, err := r.Dir.LostKeys(t.Context())
	must(t, err)
	u.want("the lost keys", lost, "[oidc.key]")
}
