package room_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// leastRoles holds the least role that gets a call through, in open, community and
// restricted mode.
type leastRoles [3]store.Role

var (
	whoeverConnects = leastRoles{store.RoleGuest, store.RoleGuest, store.RoleMember}
	whoeverAttends  = leastRoles{store.RoleGuest, store.RoleMember, store.RoleMember}
	members         = leastRoles{store.RoleMember, store.RoleMember, store.RoleMember}
	aliasHolders    = leastRoles{store.RoleMember, store.RoleMember, store.RoleAdmin + 1}
)

var access = map[string]leastRoles{
	"manifest": whoeverConnects, "whoami": whoeverConnects,
	"room.metadata": whoeverConnects, "tunnel.isRoom": whoeverConnects,
	"room.ping": whoeverConnects, "tunnel.ping": whoeverConnects, "gossip.ping": whoeverConnects,
	"room.attendants": whoeverAttends, "tunnel.endpoints": whoeverAttends,
	"tunnel.announce": whoeverAttends, "tunnel.leave": whoeverConnects,
	"room.connect": whoeverConnects, "tunnel.connect": whoeverConnects,
	"room.members": whoeverAttends, "room.listAliases": whoeverConnects,
	"room.registerAlias": aliasHolders, "room.revokeAlias": members,
	"httpAuth.sendSolution": members, "httpAuth.invalidateAllSolutions": whoeverConnects,
}

func (a *app) aliasArgs(name string) []any {
	return []any{name, ssb.Sign(a.Key, community.AliasText(a.w.Community.ID(), a.ID, name))}
}

// manifest returns the type of each method, by its dotted name.
func (a *app) manifest() map[string]string {
	var tree map[string]any
	must(a.w.t, a.Call(a.w.t.Context(), &tree, "manifest"))
	types := map[string]string{}
	for name, node := range tree {
		if group, ok := node.(map[string]any); ok {
			for method, typ := range group {
				types[name+"."+method] = typ.(string)
			}
		} else {
			types[name] = node.(string)
		}
	}
	return types
}

// works makes a call with right arguments, and reports whether it was served.
func (a *app) works(method, typ string, bob *app, alias string) bool {
	t, id := a.w.t, a.w.Community.ID()
	sc, cc := a.w.Auth.Begin(httpauth.Attempt{Browser: "b"}), httpauth.NewNonce()
	args := map[string][]any{
		"room.connect":          {map[string]any{"portal": id, "target": bob.ID}},
		"tunnel.connect":        {map[string]any{"portal": id, "target": bob.ID}},
		"room.listAliases":      {bob.ID},
		"room.registerAlias":    a.aliasArgs(alias + "-new"),
		"room.revokeAlias":      {alias},
		"httpAuth.sendSolution": {sc, cc, httpauth.Solve(a.Key, id, sc, cc)},
	}[method]
	if typ == "async" || typ == "sync" {
		served := true
		var answer any
		if method == "httpAuth.sendSolution" { // which has no errors, only false
			answer = &served
		}
		return a.Call(t.Context(), answer, method, args...) == nil && served
	}
	open := a.Source
	if typ == "duplex" {
		open = a.Duplex
	}
	s, err := open(t.Context(), method, args...)
	must(t, err)
	defer s.Close()
	_ = s.Send(t.Context(), 1)
	synctest.Wait()
	if len(bob.calls) > 0 {
		must(t, (<-bob.calls).Send(t.Context(), 2))
	}
	first, err := s.Recv(t.Context())
	return err == nil && string(first.Bytes()) != "[]" // which is how tunnel.endpoints refuses
}

func TestEveryCallAsEveryRoleInEveryMode(t *testing.T) {
	for i, mode := range community.Modes {
		run(t, string(mode), func(t *testing.T, w *world) {
			bob := w.attendant("bob")
			types := bob.manifest()
			if len(types) != len(access) {
				t.Errorf("the manifest has %d methods, and the test knows %d", len(types), len(access))
			}
			for role := store.RoleGuest; role <= store.RoleAdmin; role++ {
				w.setMode(store.ModeOpen)
				a := w.connect(role.String(), role)
				_ = a.call("room.registerAlias", a.aliasArgs(role.String())...)
				w.setMode(mode)
				for method, typ := range types {
					least, known := access[method]
					if !known {
						t.Fatalf("the test does not know %s", method)
					}
					want := role >= least[i]
					if got := !a.isGone() && a.works(method, typ, bob, role.String()); got != want {
						t.Errorf("%s as %s: served is %v", method, role, got)
					}
				}
				must(t, w.Community.Ban(t.Context(), operator, a.ID, "", true))
				w.expectRefusal(a.Person, loopback, "banned")
			}
		})
	}
}

func (a *app) expectAnswer(want, method string, args ...any) {
	a.w.t.Helper()
	var got json.RawMessage
	if err := a.Call(a.w.t.Context(), &got, method, args...); err != nil || string(got) != want {
		a.w.t.Errorf("%s: %s, %v; want %s", method, got, err, want)
	}
}

func TestAnswers(t *testing.T) {
	run(t, "metadata follows the mode", func(_ *testing.T, w *world) {
		const common = `"features":["tunnel","room2","httpAuth","httpInvite"`
		alice, guest := w.connect("alice", store.RoleMember), w.connect("guest", store.RoleGuest)
		alice.expectAnswer(`{"name":"room.example","membership":true,`+common+`,"alias"]}`, "room.metadata")
		w.setMode(store.ModeOpen)
		guest.expectAnswer(`{"name":"room.example","membership":false,`+common+`,"room1","alias"]}`, "tunnel.isRoom")
		w.setMode(store.ModeRestricted)
		alice.expectAnswer(`{"name":"room.example","membership":true,`+common+`]}`, "room.metadata")
		alice.expectAnswer(fmt.Sprintf(`{"id":%q}`, w.Community.ID()), "whoami")
		alice.expectAnswer(fmt.Sprint(time.Now().UnixMilli()), "tunnel.ping")
	})

	run(t, "each ping is answered once", func(t *testing.T, w *world) {
		s, err := w.connect("guest", store.RoleGuest).Duplex(t.Context(), "gossip.ping", map[string]int{"timeout": 300_000})
		must(t, err)
		want := ""
		for range 2 {
			must(t, s.Send(t.Context(), 1))
			want += fmt.Sprint(time.Now().UnixMilli())
			time.Sleep(10 * time.Minute)
		}
		s.Close()
		if string(expectEnd(t, s, "EOF")) != want {
			t.Errorf("want %s", want)
		}
	})

	run(t, "replication is refused, and the connection kept", func(t *testing.T, w *world) {
		alice := w.connect("alice", store.RoleMember)
		s, err := alice.Duplex(t.Context(), "ebt.replicate", map[string]int{"version": 3})
		must(t, err)
		_ = s.Send(t.Context(), make([]byte, 500_000))
		expectEnd(t, s, "method:ebt,replicate is not in list of allowed methods")
		must(t, alice.call("whoami"))
	})

	run(t, "members come in lists", func(t *testing.T, w *world) {
		var list []community.Admission
		for i := range 600 {
			list = append(list, community.Admission{ID: ssb.ID{byte(i), byte(i >> 8)}})
		}
		_, err := w.Community.AddMembers(t.Context(), operator, list)
		must(t, err)
		s, err := w.connect("alice", store.RoleMember).Source(t.Context(), "room.members")
		must(t, err)
		text := string(expectEnd(t, s, "EOF"))
		ids := slices.Compact(slices.Sorted(strings.SplitSeq(text, `{"id":"@`)))
		if len(ids) != 1+601 || strings.Count(text, "[") != 2 {
			t.Errorf("%d IDs in %d lists", len(ids)-1, strings.Count(text, "["))
		}
	})

	run(t, "listing the members has a low rate", func(t *testing.T, w *world) {
		alice := w.connectFrom(w.add("alice", store.RoleMember), "192.0.2.1:1")
		list := func(end string) {
			s, err := alice.Source(t.Context(), "room.members")
			must(t, err)
			expectEnd(t, s, end)
		}
		for range 30 {
			list("EOF")
		}
		list("too many calls")
		must(t, alice.call("whoami"))
		time.Sleep(2 * time.Second)
		list("EOF")
	})

	run(t, "aliases", func(t *testing.T, w *world) {
		alice, admin := w.connect("alice", store.RoleMember), w.connect("admin", store.RoleAdmin)
		must(t, admin.call("room.registerAlias", admin.aliasArgs("taken")...))
		for _, tt := range []struct {
			args []any
			want string
		}{
			{alice.aliasArgs("a-b"), "https://room.example/alias/a-b"},
			{alice.aliasArgs("a-b"), "https://room.example/alias/a-b"},
			{alice.aliasArgs("Bob"), "only lower-case letters"},
			{alice.aliasArgs("a.b"), "only lower-case letters"},
			{alice.aliasArgs("-a"), "start or end with a hyphen"},
			{alice.aliasArgs(""), "from 1 to 63"},
			{alice.aliasArgs(strings.Repeat("a", 64)), "from 1 to 63"},
			{alice.aliasArgs("www"), "reserved"},
			{alice.aliasArgs("taken"), "already taken"},
			{admin.aliasArgs("forged"), "signature does not match"},
			{[]any{"a", "b"}, "a signature is 64 bytes"},
			{alice.aliasArgs("second"), "/alias/second"},
			{alice.aliasArgs("third"), "can have 2 aliases"},
		} {
			var got string
			if err := alice.Call(t.Context(), &got, "room.registerAlias", tt.args...); err != nil {
				got = err.Error()
			}
			if !strings.Contains(got, tt.want) {
				t.Errorf("%v: %q, want %q", tt.args[0], got, tt.want)
			}
		}
		if err := admin.call("room.revokeAlias", "a-b"); err == nil {
			t.Error("an app revoked someone else's alias")
		}
		alice.expectAnswer("true", "room.revokeAlias", "second")
		admin.expectAnswer(`["a-b"]`, "room.listAliases", alice.ID)
		admin.expectAnswer(`[]`, "room.listAliases", ssb.ID{9})
	}, "--limits-aliases=2")
}
