package jsonrpc_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

const (
	ok        = http.StatusOK
	forbidden = http.StatusForbidden
)

var must = roomtest.Must

// A script calls a room with one token.
type script struct {
	*roomtest.Browser
	token string
	t     *testing.T
}

func newScript(t *testing.T, r *roomtest.Room, maker community.Actor, rights ...string) script {
	t.Helper()
	key, err := apitoken.LoadKey(r.Dir)
	must(t, err)
	_, token, err := apitoken.Create(t.Context(), r.Community, maker, key, apitoken.Request{Rights: rights})
	must(t, err)
	return script{r.Browser(), token, t}
}

func (s script) narrowed(code string) script {
	token, err := biscuit.Decode(s.token)
	must(s.t, err)
	token, err = token.Attenuate(biscuit.MustParse(code))
	must(s.t, err)
	s.token = token.Text()
	return s
}

// post sends a body with the type that curl gives it.
func (s script) post(body string) roomtest.Page {
	s.t.Helper()
	return s.Send(http.MethodPost, "/rpc", body, "Authorization", "Bearer "+s.token, "Content-Type", "application/x-www-form-urlencoded")
}

func (s script) call(method, params string) roomtest.Page {
	s.t.Helper()
	return s.post(request(method, params))
}

func request(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":7,"method":%q,"params":{%s}}`, method, params)
}

func batch(requests ...string) string { return "[" + strings.Join(requests, ",") + "]" }

func idOf(p roomtest.Person) string { return fmt.Sprintf(`"id":%q`, p.ID) }

func TestEachMethodNeedsItsRightAndNoOther(t *testing.T) {
	r := roomtest.Start(t)
	fern, moss := r.Add("fern", store.RoleMember), roomtest.NewPerson("moss")
	r.Alias(fern, "fern")
	r.Connect(fern, nil)
	r.SignedIn(fern)
	r.SignedIn(fern)
	with, without := map[string]script{}, map[string]script{}
	rights := apitoken.RoomRights(r.Community, store.RoleAdmin)
	for _, right := range rights {
		var others []string
		for _, other := range rights {
			if other != right {
				others = append(others, other.String())
			}
		}
		with[right.String()] = newScript(t, r, roomtest.Operator, right.String())
		without[right.String()] = newScript(t, r, roomtest.Operator, others...)
	}

	const done = `"result":true`
	for _, step := range []struct{ right, method, params, want string }{
		{"read:room", "get_room", "", `"members":1,"online":1`},
		{"read:peers", "list_peers", "", idOf(fern)},
		{"write:members", "add_member", idOf(moss), `"result":"added"`},
		{"write:members", "set_role", idOf(moss) + `,"role":"moderator"`, done},
		{"read:members", "get_member", idOf(moss), `"role":"moderator"`},
		{"read:members", "list_members", `"before":2,"limit":1`, `[{"seq":1,` + idOf(fern)},
		// The username that the room made up for moss could be fern-something, and match a search.
		{"write:identities", "set_username", idOf(moss) + `,"username":"moss"`, done},
		{"read:members", "list_members", `"search":"fer","role":"moderator"`, `"result":[]`},
		{"write:members", "set_name", idOf(moss) + `,"name":"Moss Ødegård"`, done},
		{"read:members", "list_members", `"search":"ØDEG"`, `"name":"Moss Ødegård","username":"moss"`},
		{"write:identities", "replace_key", idOf(moss) + fmt.Sprintf(`,"newId":%q`, fern.ID), `"code":"key_in_use"`},
		{"write:members", "remove_invitees", fmt.Sprintf(`"invitedBy":%q`, moss.ID), `"result":0`},
		{"write:invites", "take_over_invites", idOf(moss), `"result":0`},
		{"write:members", "remove_member", idOf(moss), done},
		{"write:invites", "create_invite", `"uses":3,"expires":"72h","note":"swap"`, r.Site.URL + "/join?invite="},
		{"read:invites", "list_invites", "", `"note":"swap","uses":3`},
		{"write:invites", "revoke_invite", `"seq":1`, done},
		{"read:aliases", "list_aliases", "", `"alias":"fern"`},
		{"write:aliases", "revoke_alias", `"alias":"fern"`, done},
		{"write:bans", "add_ban", idOf(moss) + `,"reason":"spam"`, done},
		{"write:members", "add_member", idOf(moss), `"code":-32009`},
		{"read:bans", "list_bans", "", `"reason":"spam"`},
		{"write:bans", "remove_ban", idOf(moss), done},
		{"write:bans", "remove_ban", idOf(moss), `"code":-32004`},
		{"read:notices", "list_notices", "", `"result":[]`},
		{"write:notices", "set_notice", `"kind":"news","language":"DE","content":"` + strings.Repeat(`\ud83c\udf31`, 50_000) + `"`, done},
		{"read:notices", "list_notices", "", `"language":"de"`},
		{"write:notices", "remove_notice", `"kind":"news","language":"de"`, done},
		{"write:settings", "set_settings", `"name":"Greenhouse","aliasStyle":"subdomain","contact":"Ask Fern"`, done},
		{"read:settings", "get_settings", "", `"name":"Greenhouse","mode":"community","language":"en","aliasStyle":"subdomain","contact":"Ask Fern"`},
		{"write:sessions", "end_session", `"seq":2`, done},
		{"read:sessions", "list_sessions", idOf(fern), `[{"seq":1,`},
		{"write:sessions", "end_sessions", idOf(fern), done},
		{"read:sessions", "list_sessions", idOf(fern), `"result":[]`},
		{"read:audit", "list_audit", fmt.Sprintf(`"subject":%q,"limit":1`, moss.ID), `"via":"token #21","action":"ban.remove"`},
	} {
		without[step.right].call(step.method, step.params).Expect(forbidden, `"id":7`, `"message":"Unauthorized"`, "the rule is: allow if")
		with[step.right].call(step.method, step.params).Expect(ok, step.want)
	}
}

func TestEveryRequestNeedsAToken(t *testing.T) {
	r := roomtest.Start(t, "--limits-count-loopback", "--limits-requests-per-minute", "7")
	s, body := newScript(t, r, roomtest.Operator, "read:peers"), request("list_peers", "")

	page := r.SignedIn(r.Add("ivy", store.RoleAdmin)).Send(http.MethodPost, "/rpc", body)
	page.Expect(http.StatusUnauthorized, `"id":7`, `"message":"Unauthorized"`, "Authorization: Bearer")
	for name, want := range map[string]string{
		"WWW-Authenticate": "Bearer", "Content-Type": "application/json", "Cache-Control": "no-store",
		"X-Content-Type-Options": "nosniff", "Access-Control-Allow-Origin": "",
	} {
		if got := page.Header.Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	script{s.Browser, "nonsense", t}.post("{").Expect(http.StatusUnauthorized, `"id":null`, `"message":"Unauthorized"`)
	s.Get("/rpc").Expect(http.StatusMethodNotAllowed)
	s.Get("/admin/tokens", "Authorization", "Bearer "+s.token).Expect(http.StatusUnauthorized)
	s.Send(http.MethodPost, "https://127.0.0.1/rpc", body, "Authorization", "Bearer "+s.token).Expect(http.StatusMisdirectedRequest)
	roomtest.Eventually(t, "the request limit holds", func() bool { return s.post(body).StatusCode == http.StatusTooManyRequests })
	if strings.Contains(r.Log.String(), s.token) {
		t.Error("the token is in the log")
	}
}

func TestBadRequests(t *testing.T) {
	r := roomtest.Start(t)
	s := newScript(t, r, roomtest.Operator, "read:members", "write:members", "write:invites")
	fern := idOf(roomtest.NewPerson("fern"))
	for _, c := range []struct {
		body string
		code int
		want string
	}{
		{``, -32700, `"id":null`},
		{`{"jsonrpc":"2.0"`, -32700, "unexpected end"},
		{request("list_members", "") + "x", -32700, "after top-level value"},
		{"\"\xff\"", -32700, "UTF-8"},
		{`[]`, -32600, "from 1 to 25 calls"},
		{"[" + strings.Repeat("1,", 25) + "1]", -32600, "from 1 to 25 calls"},
		{`[null]`, -32600, `[{"jsonrpc":"2.0","id":null`},
		{strings.Repeat("[", 9) + strings.Repeat("]", 9), -32600, "nested 8 deep"},
		{`{"id":"a","method":"list_members"}`, -32600, `"id":"a"`},
		{`{"jsonrpc":"2.0","id":{},"method":"list_members"}`, -32600, `"id":null`},
		{`{"jsonrpc":"2.0","METHOD":"list_members"}`, -32600, "must be a string"},
		{`{"jsonrpc":"2.0","id":1,"method":"list_members","params":5}`, -32600, "must be an object"},
		{request("create_token", ""), -32601, "there is no method"},
		{`{"jsonrpc":"2.0","id":1,"method":"list_members","params":[null]}`, -32602, "by name"},
		{request("add_member", ""), -32602, "id: it is missing"},
		{request("add_member", `"ID":"x"`), -32602, `no parameter \"ID\"`},
		{request("add_member", `"id":"x"`), -32602, "not an SSB ID"},
		{request("add_member", `"id":5`), -32602, "id: want a string"},
		{request("add_member", fern+`,"role":"guest"`), -32602, "member, moderator or admin"},
		{request("add_member", fern+`,"role":{"Role":3}`), -32602, "role: want a string"},
		{request("create_invite", `"uses":1.5`), -32602, "uses: want a whole number"},
		{request("create_invite", `"uses":0`), -32602, `"code":"bad_uses","field":"uses"`},
		{request("create_invite", `"expires":0`), -32602, "number of seconds"},
		{request("create_invite", `"expires":"0.5s"`), -32602, "number of seconds"},
		{request("list_members", `"limit":0`), -32602, "from 1 to 1000"},
	} {
		s.post(c.body).Expect(ok, fmt.Sprintf(`"error":{"code":%d,`, c.code), c.want)
	}
	s.post(strings.Repeat(" ", 1<<20+1)).Expect(http.StatusRequestEntityTooLarge, "1048576 bytes")
	s.post(` {"jsonrpc":"2.0", "id": 12345678901234567890, "method":"list_members", "params": [ ]}`).Expect(ok, `"id":12345678901234567890,"result":[]`)
	s.call("list_members", `"search":"\"[[[[[[[[["`).Expect(ok, `"result":[]`)
}

func TestEachCallOfABatchStandsAlone(t *testing.T) {
	r := roomtest.Start(t)
	r.Add("ivy", store.RoleAdmin)
	fern := r.Add("fern", store.RoleAdmin)
	s := newScript(t, r, community.As(fern.ID, "test"), "write:invites", "read:invites", "write:members", "read:peers")
	const notification = `{"jsonrpc":"2.0","method":"create_invite"}`

	s.post(notification).Expect(http.StatusNoContent)
	s.post(batch(notification, notification)).Expect(http.StatusNoContent)
	s.call("list_invites", "").Expect(ok, `[{"seq":3,`)
	if text := s.post(`{"jsonrpc":"2.0","method":"list_bans"}`).Expect(forbidden).Text; text != "" {
		t.Errorf("a notification was answered with %s", text)
	}
	s.post(batch(request("list_bans", ""), request("list_audit", ""))).Expect(forbidden)

	peers := request("list_peers", "")
	page := s.post(batch(peers, request("list_bans", ""), notification, "1", request("remove_member", idOf(fern)), peers)).Expect(ok)
	var responses []struct{ Error struct{ Code int } }
	must(t, json.Unmarshal([]byte(page.Text), &responses))
	if got := fmt.Sprint(responses); got != "[{{0}} {{-32003}} {{-32600}} {{0}} {{-32001}}]" {
		t.Errorf("the codes are %s", got)
	}
}

func TestParametersAreTerms(t *testing.T) {
	r := roomtest.Start(t)
	fern := r.Add("fern", store.RoleMember)
	r.Alias(fern, "fern")
	r.Alias(fern, "frond")
	s := newScript(t, r, roomtest.Operator, "aliases:fern", "write:members", "write:invites")

	s.call("revoke_alias", `"alias":"frond"`).Expect(forbidden)
	s.call("revoke_alias", `"alias":"x\", \"aliases\") or true; //"`).Expect(forbidden)
	s.call("revoke_alias", `"alias":"fern","alias":"frond"`).Expect(forbidden)
	s.call("revoke_alias", "").Expect(forbidden)
	s.call("revoke_alias", `"alias":"FERN"`).Expect(ok, `"result":true`)

	t.Log("no other spelling gets past a check")
	careful := s.narrowed(fmt.Sprintf(`reject if param("role", "admin"); reject if param("id", %q)`, fern.ID))
	moss := idOf(roomtest.NewPerson("moss"))
	careful.call("add_member", moss+`,"role":" ADMIN"`).Expect(forbidden, "reject if param")
	careful.call("remove_member", fmt.Sprintf(`"id":%q`, fern.ID.String()[1:44])).Expect(forbidden)
	careful.call("add_member", moss).Expect(ok, "added")

	shortLived := s.narrowed(`check if method("create_invite"), param("expires", $seconds), $seconds <= 3600`)
	shortLived.call("create_invite", `"expires":"1h"`).Expect(ok, "/join")
	shortLived.call("create_invite", `"expires":3600`).Expect(ok, "/join")
	shortLived.call("create_invite", `"expires":"61m"`).Expect(forbidden)
	shortLived.call("create_invite", "").Expect(forbidden)
}

func TestATokenWeakensWithItsMaker(t *testing.T) {
	r := roomtest.Start(t)
	r.Add("ivy", store.RoleAdmin)
	fern := r.Add("fern", store.RoleAdmin)
	s := newScript(t, r, community.As(fern.ID, "test"), "read:settings", "read:bans", "write:invites")
	expect := func(settings, bans, invite int) {
		t.Helper()
		s.call("get_settings", "").Expect(settings)
		s.call("list_bans", "").Expect(bans)
		s.call("create_invite", "").Expect(invite)
	}
	expect(ok, ok, ok)
	r.Restart()
	r.Add("fern", store.RoleModerator)
	expect(forbidden, ok, ok)
	r.Add("fern", store.RoleMember)
	expect(forbidden, forbidden, ok)
	r.SetMode(store.ModeRestricted)
	expect(forbidden, forbidden, forbidden)
	must(t, r.Community.Ban(t.Context(), roomtest.Operator, fern.ID, "", false))
	expect(http.StatusUnauthorized, http.StatusUnauthorized, http.StatusUnauthorized)
}
