package jsonrpc

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
)

// methods is all that can be called. In a rule, {name} stands for that parameter.
var methods = []method{
	define("get_room", `allow if read("room");`, call.getRoom),
	define("list_peers", `allow if read("peers");`, call.listPeers),

	define("list_members", `allow if read("members");`, call.listMembers),
	define("get_member", `allow if read("members");`, call.getMember),
	define("list_last_seen", `allow if read("members"), read("peers");`, call.listLastSeen),
	define("add_member", `allow if write("members");`, call.addMember),
	define("set_name", `allow if write("members");`, call.setName),
	define("set_role", `allow if write("members");`, call.setRole),
	define("remove_member", `allow if write("members");`, call.removeMember),
	define("remove_invitees", `allow if write("members");`, call.removeInvitees),

	// These two lead into a member's accounts in other services, so they have a right of their own.
	define("set_username", `allow if write("identities");`, call.setUsername),
	define("replace_key", `allow if write("identities");`, call.replaceKey),

	define("list_invites", `allow if read("invites");`, call.listInvites),
	define("list_all_invites", `allow if read("invites"), read("members");`, call.listAllInvites),
	define("create_invite", `allow if write("invites");`, call.createInvite),
	define("revoke_invite", `allow if write("invites");`, call.revokeInvite),
	define("take_over_invites", `allow if write("invites");`, call.takeOverInvites),

	define("list_aliases", `allow if read("aliases");`, call.listAliases),
	define("revoke_alias", `allow if write("aliases"); allow if right({alias}, "aliases");`, call.revokeAlias),

	define("list_bans", `allow if read("bans");`, call.listBans),
	define("add_ban", `allow if write("bans");`, call.addBan),
	define("remove_ban", `allow if write("bans");`, call.removeBan),

	define("list_notices", `allow if read("notices");`, call.listNotices),
	define("set_notice", `allow if write("notices");`, call.setNotice),
	define("remove_notice", `allow if write("notices");`, call.removeNotice),

	define("get_settings", `allow if read("settings");`, call.getSettings),
	define("set_settings", `allow if write("settings");`, call.setSettings),

	define("list_sessions", `allow if read("sessions");`, call.listSessions),
	define("end_session", `allow if write("sessions");`, call.endSession),
	define("end_sessions", `allow if write("sessions");`, call.endSessions),

	define("list_audit", `allow if read("audit");`, call.listAudit),
}

type method struct {
	name       string
	rule       *biscuit.Program
	paramsType reflect.Type
	params     []param
	run        func(c call, params any) (any, error)
}

// A call is what a method gets, once its rule has allowed it.
type call struct {
	*Handler
	*apitoken.Bearer
	ctx context.Context
}

// define makes a method whose parameters are the tagged fields of P: see [param].
func define[P, R any](name, rule string, run func(call, P) (R, error)) method {
	t := reflect.TypeFor[P]()
	return method{
		name: name, rule: biscuit.MustParse(rule), paramsType: t, params: paramsOf(t),
		run: func(c call, params any) (any, error) { return run(c, params.(P)) },
	}
}

func findMethod(name string) (method, bool) {
	i := slices.IndexFunc(methods, func(m method) bool { return m.name == name })
	if i < 0 {
		return method{}, false
	}
	return methods[i], true
}

// HasMethod reports whether there is a method of this name.
func HasMethod(name string) bool {
	_, ok := findMethod(name)
	return ok
}

func oneLine(rule *biscuit.Program) string { return strings.Join(strings.Fields(rule.String()), " ") }
