package discharge_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/flymacaroon/flymacaroontest"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// A vouchingRoom has the services builds, vault (for moderators, who are named) and
// deploys (which a moderator approves).
type vouchingRoom struct {
	*roomtest.Room
	t    *testing.T
	keys map[string]flymacaroon.Key
}

func startVouching(t *testing.T) *vouchingRoom {
	v, dir := &vouchingRoom{t: t, keys: map[string]flymacaroon.Key{}}, t.TempDir()
	var settings strings.Builder
	for name, more := range map[string]string{
		"builds":  `return_to = ["https://builds.example/done"]`,
		"vault":   "role = 'moderator'\nattest_id = true\nreturn_to = ['https://vault.example']",
		"deploys": "approval = 'moderator'",
	} {
		v.keys[name] = flymacaroon.NewKey()
		roomtest.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(v.keys[name].Base64()), 0o600))
		fmt.Fprintf(&settings, "[[discharge]]\nname = %q\nkey_file = %[1]q\n%s\n", name, more)
	}
	file := filepath.Join(dir, "room.toml")
	roomtest.Must(t, os.WriteFile(file, []byte(settings.String()), 0o600))
	v.Room = roomtest.Start(t, "--config", file)
	return v
}

// A minted token is that of one service.
type minted struct {
	t      *testing.T
	party  *flymacaroon.FirstParty
	header flymacaroon.Header
}

func (v *vouchingRoom) mint(service string, maxLife time.Duration) minted {
	party := &flymacaroon.FirstParty{Location: service, RootKey: flymacaroon.NewKey(), SharedKey: v.keys[service]}
	header, err := party.Mint(v.Site.URL, maxLife)
	roomtest.Must(v.t, err)
	return minted{v.t, party, header}
}

func (m minted) post(b *roomtest.Browser, headers ...string) roomtest.Page {
	m.t.Helper()
	body, err := json.Marshal(flymacaroon.Request{Ticket: flymacaroontest.Ticket(m.t, m.header)})
	roomtest.Must(m.t, err)
	return b.Send(http.MethodPost, flymacaroon.Path, string(body), append(headers, "Content-Type", "application/json")...)
}

// verify wants the discharge in an answer to clear the token.
func (m minted) verify(answer roomtest.Page) flymacaroon.Claims {
	m.t.Helper()
	full, err := flymacaroon.ParseHeader(m.header.String() + "," + answer.Find(`"discharge":"(.*?)"`))
	roomtest.Must(m.t, err)
	claims, err := m.party.Verify(full, time.Now())
	roomtest.Must(m.t, err)
	return claims
}

// interact posts the ticket as a stranger, and returns the two URLs.
func (m minted) interact(b *roomtest.Browser) (user, poll string) {
	m.t.Helper()
	answer := m.post(b).Expect(http.StatusCreated, `{"user_interactive":`)
	return answer.Find(`"user_url":"(https.*?)"`), answer.Find(`"poll_url":"(https.*?)"`)
}

func (v *vouchingRoom) biscuit(actor community.Actor, right string) string {
	key, err := apitoken.LoadKey(v.Dir)
	roomtest.Must(v.t, err)
	_, text, err := apitoken.Create(v.t.Context(), v.Community, actor, key, apitoken.Request{Rights: []string{right}})
	roomtest.Must(v.t, err)
	return "Bearer " + text
}

func TestImmediateDischarge(t *testing.T) {
	v := startVouching(t)
	bob, moe := v.Add("bob", store.RoleMember), v.Add("moe", store.RoleModerator)
	bobs, moes, script := v.SignedIn(bob), v.SignedIn(moe), v.Browser()

	t.Log("a session counts, and the ID is told only where that is set")
	builds, vault := v.mint("builds", 0), v.mint("vault", time.Minute)
	c := builds.verify(builds.post(bobs).Expect(http.StatusCreated))
	if c.SSBID != "" || time.Until(c.Expires).Round(time.Minute) != 5*time.Minute {
		t.Errorf("builds got %+v", c)
	}
	if c := vault.verify(vault.post(moes)); c.SSBID != moe.ID.String() || time.Until(c.Expires) > time.Minute {
		t.Errorf("vault got %+v", c)
	}
	vault.post(bobs).Expect(http.StatusForbidden, `{"error":`, "at least moderator")
	moes.Get("/admin/audit").Expect(http.StatusOK, "Discharge given", "builds until", "vault until")

	t.Log("but not from another origin")
	for _, header := range [][]string{
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://wiki.localhost"},
	} {
		builds.post(bobs, header...).Expect(http.StatusCreated, `{"user_interactive":`)
	}
	got := script.Send(http.MethodOptions, flymacaroon.Path, "").Header.Get("Access-Control-Allow-Headers")
	if !strings.Contains(got, "Authorization") {
		t.Errorf("another origin may send %q", got)
	}

	t.Log("a Biscuit needs the right, and its maker the role")
	asBob := community.As(bob.ID, "test")
	builds.verify(builds.post(script, "Authorization", v.biscuit(asBob, "discharge:builds")))
	builds.post(script, "Authorization", v.biscuit(asBob, "discharge:vault")).
		Expect(http.StatusForbidden, "Biscuit was refused")
	vault.post(script, "Authorization", v.biscuit(asBob, "discharge:vault")).
		Expect(http.StatusForbidden, "at least moderator")
	builds.post(bobs, "Authorization", "Bearer nonsense").Expect(http.StatusUnauthorized, `{"error":`)
	page := bobs.Get("/admin/tokens").Expect(http.StatusOK, "discharge:builds")
	if strings.Contains(page.Text, "vouch for you to “vault”") {
		t.Error("a member is offered a right that is of no use to them")
	}

	t.Log("bad requests are named")
	v.mint("unknown", 0).post(bobs).Expect(http.StatusBadRequest, "not sealed under the key")
	for body, want := range map[string]string{
		"": "not the expected JSON", "{}": "no ticket", `{"ticket":"?"}`: "base64",
		strings.Repeat(" ", 5000): "limit of 4096",
	} {
		script.Send(http.MethodPost, flymacaroon.Path, body).Expect(http.StatusBadRequest, `{"error":`, want)
	}
	script.Post(flymacaroon.Path, "ticket", "AAAA").Expect(http.StatusUnsupportedMediaType, `{"error":`, "application/json")
}

func TestInteractiveDischarge(t *testing.T) {
	v := startVouching(t)
	bobs, client, builds := v.SignedIn(v.Add("bob", store.RoleMember)), v.Browser(), v.mint("builds", 0)

	user, poll := builds.interact(client)
	client.Get(user).Expect(http.StatusUnauthorized, "/login?next=")
	bobs.Get(user+"?answer=approve").Expect(http.StatusOK, "Vouch for you to “builds”?", "not be told who you are")
	bobs.Send(http.MethodPost, user+"?answer=approve", "", "Sec-Fetch-Site", "cross-site").Expect(http.StatusForbidden)
	bobs.Post(user).Expect(http.StatusBadRequest)
	client.Get(poll).Expect(http.StatusAccepted)

	t.Log("neither secret does the other's job, or is stored or logged")
	client.Get(flymacaroon.Path+"/poll/"+path.Base(user)).Expect(http.StatusNotFound, `{"error":`)
	bobs.Get("/discharge/" + path.Base(poll)).Expect(http.StatusNotFound)
	files, _ := filepath.Glob(filepath.Join(v.Dir.Path, "*.db*"))
	kept := []byte(v.Log.String())
	for _, file := range files {
		data, err := os.ReadFile(file)
		roomtest.Must(t, err)
		kept = append(kept, data...)
	}
	if !bytes.Contains(kept, flymacaroontest.Ticket(t, builds.header)) ||
		bytes.Contains(kept, []byte(path.Base(user))) || bytes.Contains(kept, []byte(path.Base(poll))) {
		t.Error("want the ticket in the store, and no secret")
	}

	v.Restart()
	bobs.Post(user, "answer", "approve").Expect(http.StatusOK, "Approved")
	bobs.Post(user, "answer", "refuse").Expect(http.StatusNotFound)
	client.Send(http.MethodHead, poll, "").Expect(http.StatusAccepted)
	builds.verify(client.Get(poll).Expect(http.StatusOK))
	client.Get(poll).Expect(http.StatusNotFound, `{"error":`)

	user, poll = builds.interact(client)
	bobs.Post(user, "answer", "refuse").Expect(http.StatusOK, "Refused")
	client.Get(poll).Expect(http.StatusOK, `{"error":"The member refused`)
	client.Get(poll).Expect(http.StatusNotFound)

	t.Log("return_to leads only to the service's own addresses")
	for target, want := range map[string]string{
		"https://builds.example/done":              "https://builds.example/done",
		"https://me@BUILDS.example/done?job=7#x":   "https://builds.example/done?job=7",
		"https://builds.example/done/../other":     "",
		"https://builds.example.evil.example/done": "",
		"https://builds.example@evil.example/done": "",
		"http://builds.example/done":               "",
		"https://vault.example":                    "",
		"javascript:alert(1)":                      "",
	} {
		user, _ = builds.interact(client)
		page := bobs.Post(user+"?return_to="+url.QueryEscape(target), "answer", "approve").Expect(http.StatusOK)
		if got := page.Find(`(?:content="0; url=(.*?)">\s*)?</head>`); got != want {
			t.Errorf("%s leads to %q, want %q", target, got, want)
		}
	}
}

func TestModeratedDischarge(t *testing.T) {
	v := startVouching(t)
	bobs, moes := v.SignedIn(v.Add("bob", store.RoleMember)), v.SignedIn(v.Add("moe", store.RoleModerator))
	client, deploys := v.Browser(), v.mint("deploys", 0)
	events := moes.Events("/admin/approvals/events")
	wantLive := func(text string) {
		t.Helper()
		if _, html := events.Next(); !strings.Contains(html, text) {
			t.Fatalf("no %q in the live list:\n%s", text, html)
		}
	}
	wantLive("No request is waiting")

	poll := deploys.post(bobs).Expect(http.StatusCreated).Find(`^{"poll_url":"(https.*?)"`)
	wantLive("deploys")
	approve := moes.Get("/admin/approvals").Find(`href="(\S+/approve)"`)
	moes.Get(approve).Expect(http.StatusOK, "Approve this request?")
	bobs.Post(approve).Expect(http.StatusForbidden)
	client.Get(poll).Expect(http.StatusAccepted)
	moes.Post(approve).Expect(http.StatusSeeOther)
	wantLive("No request is waiting")
	deploys.verify(client.Get(poll).Expect(http.StatusOK))
	client.Get(poll).Expect(http.StatusNotFound)

	user, poll := deploys.interact(client)
	bobs.Post(user, "answer", "approve").Expect(http.StatusOK, "Waiting for a moderator")
	client.Get(poll).Expect(http.StatusAccepted)
	moes.Post(moes.Get("/admin/approvals").Find(`href="(\S+/reject)"`)).Expect(http.StatusSeeOther)
	client.Get(poll).Expect(http.StatusOK, `{"error":"A moderator refused`)
	moes.Get("/admin/audit").
		Expect(http.StatusOK, "Discharge requested", "Discharge approved", "Discharge given", "Discharge refused")
}

func TestDischargeIsOutOfSightUntilItIsSet(t *testing.T) {
	r := roomtest.Start(t)
	ada := r.SignedIn(r.Add("ada", store.RoleAdmin))
	ada.Send(http.MethodPost, flymacaroon.Path, "{}").Expect(http.StatusNotFound)
	ada.Get("/admin/approvals").Expect(http.StatusNotFound)
	r.Browser().Get("/discharge/secret").Expect(http.StatusNotFound)
	if page := ada.Get("/admin/tokens").Text; strings.Contains(page, "approvals") || strings.Contains(page, "discharge") {
		t.Error("the dashboard mentions discharges")
	}
}
