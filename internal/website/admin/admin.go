// Package admin is the dashboard: the pages below /admin, for members of every role.
package admin

import (
	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/room"
	"roomsrv/internal/website"
	"roomsrv/internal/website/passkey"
)

type pages struct {
	*website.Website
	auth     *httpauth.Server
	room     *room.Room
	passkeys passkey.RelyingParty
}

// Mount adds the dashboard to a website.
func Mount(w *website.Website, auth *httpauth.Server, room *room.Room) {
	s := &pages{w, auth, room, passkey.RelyingParty{Website: w}}
	member, moderator, admin := community.SignIn, community.Moderate, community.Administer

	s.AddToMenu("members", member, "")
	s.AddToMenu("invites", member, "")
	s.AddToMenu("aliases", member, "")
	s.AddToMenu("bans", moderator, "")
	s.AddToMenu("bandwidth", moderator, "")
	s.AddToMenu("notices", moderator, "")
	s.AddToMenu("audit", moderator, "")
	s.AddToMenu("settings", admin, "")
	s.AddToMenu("account", member, "")

	s.Handle("GET /admin", member, s.showOverview)
	s.Handle("GET /admin/{$}", member, s.showOverview)
	s.Handle("GET /admin/events", member, s.streamOverview)

	s.Handle("GET /admin/members", member, s.listMembers)
	s.Handle("POST /admin/members", moderator, s.addMember)
	s.Handle("GET /admin/members/{id}", member, s.showMember)
	s.Handle("POST /admin/members/{id}/name", moderator, s.setName)
	s.Handle("POST /admin/members/{id}/username", admin, s.setUsername)
	s.Handle("GET /admin/members/{id}/replace-key", admin, s.askReplaceKey)
	s.Handle("POST /admin/members/{id}/replace-key", admin, s.replaceKey)
	s.Handle("POST /admin/members/{id}/role", admin, s.setRole)
	s.Handle("POST /admin/members/{id}/password-link", admin, s.createPasswordLink)
	s.Handle("POST /admin/members/{id}/welcome-link", admin, s.createWelcomeLink)
	s.Handle("GET /admin/members/{id}/remove", moderator, s.askRemoveMember)
	s.Handle("POST /admin/members/{id}/remove", moderator, s.removeMember)
	s.Handle("GET /admin/members/{id}/remove-invitees", moderator, s.askRemoveInvitees)
	s.Handle("POST /admin/members/{id}/remove-invitees", moderator, s.removeInvitees)
	s.Handle("GET /admin/members/{id}/take-invites", moderator, s.askTakeInvites)
	s.Handle("POST /admin/members/{id}/take-invites", moderator, s.takeInvites)
	s.Handle("GET /admin/members/{id}/sign-out", member, s.askSignOut)
	s.Handle("POST /admin/members/{id}/sign-out", member, s.signOut)

	s.Handle("GET /admin/invites", member, s.listInvites)
	s.Handle("GET /admin/invites/ended", member, s.listEndedInvites)
	s.Handle("POST /admin/invites", community.Invite, s.createInvite)
	s.Handle("GET /admin/invites/{seq}/revoke", member, s.askRevokeInvite)
	s.Handle("POST /admin/invites/{seq}/revoke", member, s.revokeInvite)

	s.Handle("GET /admin/aliases", member, s.listAliases)
	s.Handle("GET /admin/aliases/{name}/revoke", member, s.askRevokeAlias)
	s.Handle("POST /admin/aliases/{name}/revoke", member, s.revokeAlias)

	s.Handle("GET /admin/bans", moderator, s.listBans)
	s.Handle("GET /admin/bans/new", moderator, s.askBan)
	s.Handle("POST /admin/bans/new", moderator, s.ban)
	s.Handle("GET /admin/bans/{id}/remove", moderator, s.askUnban)
	s.Handle("POST /admin/bans/{id}/remove", moderator, s.unban)
	s.Handle("GET /admin/bandwidth", moderator, s.showBandwidth)
	s.Handle("GET /admin/audit", moderator, s.listAudit)

	s.Handle("GET /admin/notices", moderator, s.listNoticeVersions)
	s.Handle("GET /admin/notices/{kind}", moderator, s.editNotice)
	s.Handle("POST /admin/notices/{kind}", moderator, s.saveNotice)
	s.Handle("GET /admin/notices/{kind}/{language}/remove", moderator, s.askRemoveNotice)
	s.Handle("POST /admin/notices/{kind}/{language}/remove", moderator, s.removeNotice)

	s.Handle("GET /admin/settings", admin, s.showSettings)
	s.Handle("POST /admin/settings", admin, s.saveSettings)
	s.Handle("POST /admin/settings/picture", admin, s.savePicture, website.Upload)
	s.Handle("GET /admin/settings/picture/remove", admin, s.askRemovePicture)
	s.Handle("POST /admin/settings/picture/remove", admin, s.removePicture)

	s.Handle("GET /admin/account", member, s.showAccount)
	s.Handle("POST /admin/account/name", member, s.setOwnName)
	s.Handle("GET /admin/account/step-down", admin, s.askStepDown)
	s.Handle("POST /admin/account/step-down", admin, s.stepDown)
	s.Handle("GET /admin/account/sessions/{seq}/end", member, s.askEndSession)
	s.Handle("POST /admin/account/sessions/{seq}/end", member, s.endSession)
	s.Handle("POST /admin/account/password", member, s.changePassword, website.Attempt)
	s.Handle("GET /admin/account/password/remove", member, s.askRemovePassword)
	s.Handle("POST /admin/account/password/remove", member, s.removePassword)
	s.Handle("POST /admin/account/passkeys/options", member, s.beginPasskey, website.InJSON)
	s.Handle("POST /admin/account/passkeys", member, s.addPasskey, website.Attempt)
	s.Handle("GET /admin/account/passkeys/{seq}/remove", member, s.askRemovePasskey)
	s.Handle("POST /admin/account/passkeys/{seq}/remove", member, s.removePasskey)
	s.Handle("GET /admin/account/review", member, s.showReview)
	s.Handle("POST /admin/account/review", member, s.endLeftovers)
	s.Handle("POST /admin/account/review/password", member, s.reviewPassword, website.Attempt)
	s.Handle("POST /admin/account/review/passkeys/{seq}", member, s.reviewPasskey)
}
