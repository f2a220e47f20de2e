package website

import (
	"net/http"
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/discharge"
	"roomsrv/internal/format/flymacaroon"
)

// A route is a pattern of [http.ServeMux], and who may use it. The permission is
// the least that gets a request through; an operation checks its own as well.
type route struct {
	pattern string
	need    community.Permission
	handle  handler
	traits  trait
}

type handler func(*request) error

type trait int

const (
	plain trait = 0
	// attempt is a request that tries a secret, or makes the room hold or ask
	// something. It has a lower rate limit.
	attempt trait = 1 << iota
	// forApps may be called from any origin, and so is not given the session.
	forApps
	// forScripts has no session either, and reads and bounds its body itself.
	forScripts
	// inJSON has its errors in JSON, whatever the request asks for.
	inJSON
	// upload may have a large body, and take longer.
	upload
)

func (s *server) routes() []route {
	anyone, member := community.Anyone, community.SignIn
	moderator, admin := community.Moderate, community.Administer
	return slices.Concat(s.assetRoutes(), []route{
		{"GET /{$}", anyone, s.showHome, plain},
		{"GET /healthz", anyone, s.checkHealth, plain},
		{"POST /language", anyone, s.setLanguage, plain},
		{"GET /notice/list", anyone, s.listNotices, plain},
		{"GET /notice/show", anyone, s.showNoticeBySeq, plain},
		{"GET /notice/{kind}", anyone, s.showNotice, plain},
		{"GET /alias/{name}", anyone, s.showAlias, plain},

		{"GET /join", anyone, s.showInvite, attempt},
		{"POST /join", anyone, s.claimByForm, attempt},
		{"POST /invite/consume", anyone, s.claimByApp, attempt | forApps | inJSON},
		{"OPTIONS /invite/consume", anyone, allowApps, forApps},
		{"GET /create-invite", community.JoinFreely, s.handOutPublicInvite, forApps},
		{"POST /create-invite", community.JoinFreely, s.handOutPublicInvite, forApps},

		{"GET /join/buy", anyone, s.withTill(s.showOffer), plain},
		{"POST /join/buy", anyone, s.withTill(s.placeOrder), attempt},
		{"GET /join/order", anyone, s.withTill(s.showOrder), attempt},
		{"POST /join/order", anyone, s.withTill(s.provePayment), attempt},
		{"GET /join/order/wait", anyone, s.withTill(s.streamOrder), plain},
		{"GET /invite/buy", anyone, s.withTill(s.sellByL402), attempt | forApps | inJSON},
		{"POST /invite/buy", anyone, s.withTill(s.sellByL402), attempt | forApps | inJSON},

		{"GET /login", anyone, s.showLogin, attempt},
		{"POST /login", anyone, s.askApp, attempt},
		{"GET /login/events", anyone, s.streamLogin, plain},
		{"GET /login/finish", anyone, s.finishLogin, plain},
		{"GET /login/link", anyone, s.showLoginLink, attempt},
		{"POST /login/link", anyone, s.useLoginLink, attempt},
		{"GET /login/password", anyone, s.showPasswordLogin, plain},
		{"POST /login/password", anyone, s.logInByPassword, attempt},
		{"GET /password/link", anyone, s.showPasswordLink, attempt},
		{"POST /password/link", anyone, s.usePasswordLink, attempt},
		{"GET /setup", anyone, s.showSetup, attempt},
		{"POST /setup", anyone, s.finishSetup, attempt},
		{"POST /logout", anyone, s.logOut, plain},
		{"GET /whoami", member, s.whoAmI, inJSON},
		{"POST /rpc", anyone, s.serveRPC, forScripts},

		{"GET /admin", member, s.showOverview, plain},
		{"GET /admin/{$}", member, s.showOverview, plain},
		{"GET /admin/events", member, s.streamOverview, plain},

		{"GET /admin/members", member, s.listMembers, plain},
		{"POST /admin/members", moderator, s.addMember, plain},
		{"GET /admin/members/{id}", member, s.showMember, plain},
		{"POST /admin/members/{id}/role", admin, s.setRole, plain},
		{"POST /admin/members/{id}/password-link", admin, s.createPasswordLink, plain},
		{"GET /admin/members/{id}/remove", moderator, s.askRemoveMember, plain},
		{"POST /admin/members/{id}/remove", moderator, s.removeMember, plain},
		{"GET /admin/members/{id}/sign-out", member, s.askSignOut, plain},
		{"POST /admin/members/{id}/sign-out", member, s.signOut, plain},

		{"GET /admin/invites", member, s.listInvites, plain},
		{"POST /admin/invites", community.Invite, s.createInvite, plain},
		{"GET /admin/invites/{seq}/revoke", member, s.askRevokeInvite, plain},
		{"POST /admin/invites/{seq}/revoke", member, s.revokeInvite, plain},

		{"GET /admin/aliases", member, s.listAliases, plain},
		{"GET /admin/aliases/{name}/revoke", member, s.askRevokeAlias, plain},
		{"POST /admin/aliases/{name}/revoke", member, s.revokeAlias, plain},

		{"GET /admin/bans", moderator, s.listBans, plain},
		{"GET /admin/bans/new", moderator, s.askBan, plain},
		{"POST /admin/bans/new", moderator, s.ban, plain},
		{"GET /admin/bans/{id}/remove", moderator, s.askUnban, plain},
		{"POST /admin/bans/{id}/remove", moderator, s.unban, plain},
		{"GET /admin/audit", moderator, s.listAudit, plain},

		{"GET /admin/notices", moderator, s.listNoticeVersions, plain},
		{"GET /admin/notices/{kind}", moderator, s.editNotice, plain},
		{"POST /admin/notices/{kind}", moderator, s.saveNotice, plain},
		{"GET /admin/notices/{kind}/{language}/remove", moderator, s.askRemoveNotice, plain},
		{"POST /admin/notices/{kind}/{language}/remove", moderator, s.removeNotice, plain},

		{"GET /admin/settings", admin, s.showSettings, plain},
		{"POST /admin/settings", admin, s.saveSettings, plain},
		{"POST /admin/settings/picture", admin, s.savePicture, upload},
		{"GET /admin/settings/picture/remove", admin, s.askRemovePicture, plain},
		{"POST /admin/settings/picture/remove", admin, s.removePicture, plain},

		{"GET /admin/tokens", member, s.listTokens, plain},
		{"POST /admin/tokens", member, s.createToken, plain},
		{"GET /admin/tokens/{seq}/revoke", member, s.askRevokeToken, plain},
		{"POST /admin/tokens/{seq}/revoke", member, s.revokeToken, plain},

		{"GET /admin/account", member, s.showAccount, plain},
		{"GET /admin/account/sessions/{seq}/end", member, s.askEndSession, plain},
		{"POST /admin/account/sessions/{seq}/end", member, s.endSession, plain},
		{"POST /admin/account/password", member, s.changePassword, attempt},
		{"GET /admin/account/password/remove", member, s.askRemovePassword, plain},
		{"POST /admin/account/password/remove", member, s.removePassword, plain},
	}, only(s.Gate != nil, []route{
		{"GET /gate/{name}", anyone, s.enterService, plain},
		{"GET /admin/services", member, s.listServices, plain},
		{"GET /admin/services/tokens/{seq}/revoke", admin, s.askRevokePaidToken, plain},
		{"POST /admin/services/tokens/{seq}/revoke", admin, s.revokePaidToken, plain},
	}), only(s.Vouch != nil, []route{
		{"POST " + flymacaroon.Path, anyone, s.requestDischarge, attempt | forApps | inJSON},
		{"OPTIONS " + flymacaroon.Path, anyone, allowDischargeClients, forApps},
		{"GET " + discharge.PollPath + "{secret}", anyone, s.pollDischarge, forApps | inJSON},
		{"OPTIONS " + discharge.PollPath + "{secret}", anyone, allowDischargeClients, forApps},
		{"GET " + discharge.UserPath + "{secret}", member, s.askVouch, attempt},
		{"POST " + discharge.UserPath + "{secret}", member, s.answerVouch, attempt},
		{"GET /admin/approvals", moderator, s.listApprovals, plain},
		{"GET /admin/approvals/events", moderator, s.streamApprovals, plain},
		{"GET /admin/approvals/{seq}/approve", moderator, s.askApprove, plain},
		{"POST /admin/approvals/{seq}/approve", moderator, s.approve, plain},
		{"GET /admin/approvals/{seq}/reject", moderator, s.askReject, plain},
		{"POST /admin/approvals/{seq}/reject", moderator, s.reject, plain},
	}))
}

func (s *server) serveRPC(r *request) error {
	s.RPC.ServeHTTP(r.w, r.Request)
	return nil
}

// only hides the routes of a part that the settings have left out.
func only(isSetUp bool, routes []route) []route {
	if !isSetUp {
		for i := range routes {
			routes[i].need, routes[i].handle = community.Anyone, func(*request) error { return errNotFound }
		}
	}
	return routes
}

// aliasRoutes are all that NAME.DOMAIN serves.
func (s *server) aliasRoutes() []route {
	return append(s.assetRoutes(), route{"GET /{$}", community.Anyone, s.showAlias, plain})
}

func (s *server) assetRoutes() []route {
	return []route{
		{"GET /static/{file}", community.Anyone, serveAsset, forApps},
		{"GET /picture", community.Anyone, s.servePicture, forApps},
	}
}

func (s *server) newMux(routes []route) *http.ServeMux {
	mux := http.NewServeMux()
	for _, rt := range routes {
		mux.Handle(rt.pattern, s.handler(rt))
	}
	mux.Handle("/", s.handler(route{need: community.Anyone, handle: func(r *request) error { return noRoute(mux, r) }}))
	return mux
}

// noRoute tells a wrong method from a wrong path.
func noRoute(mux *http.ServeMux, r *request) error {
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			r.w.Header().Set("Allow", method)
			return errMethod
		}
	}
	return errNotFound
}
