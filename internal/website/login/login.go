// Package login is the pages that start and end a session: both flows of Sign-in
// with SSB, passkeys, passwords, one-time links, and the setup of the first admin.
package login

import (
	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/datadir"
	"roomsrv/internal/room"
	"roomsrv/internal/website"
	"roomsrv/internal/website/passkey"
)

type pages struct {
	*website.Website
	auth     *httpauth.Server
	room     *room.Room
	dir      *datadir.Dir
	passkeys passkey.RelyingParty
}

// Mount adds the sign-in pages to a website.
func Mount(w *website.Website, auth *httpauth.Server, room *room.Room, dir *datadir.Dir) {
	s := &pages{w, auth, room, dir, passkey.RelyingParty{Website: w}}
	anyone, member := community.Anyone, community.SignIn
	s.Handle("GET /login", anyone, s.showLogin, website.Attempt)
	s.Handle("POST /login", anyone, s.askApp, website.Attempt)
	s.Handle("GET /login/events", anyone, s.streamLogin)
	s.Handle("GET /login/finish", anyone, s.finishLogin)
	s.Handle("GET /login/link", anyone, s.showLoginLink, website.Attempt)
	s.Handle("POST /login/link", anyone, s.useLoginLink, website.Attempt)
	s.Handle("GET /login/password", anyone, s.showPasswordLogin)
	s.Handle("POST /login/password", anyone, s.logInByPassword, website.Attempt)
	s.Handle("POST /login/passkey/options", anyone, s.passkeys.BeginSignIn, website.InJSON)
	s.Handle("POST /login/passkey", anyone, s.logInByPasskey, website.Attempt)
	s.Handle("GET /welcome", anyone, s.showWelcome, website.Attempt)
	s.Handle("POST /welcome/passkey/options", anyone, s.beginPasskeyByLink, website.Attempt, website.InJSON)
	s.Handle("POST /welcome/passkey", anyone, s.addPasskeyByLink, website.Attempt)
	s.Handle("GET /password/link", anyone, s.showWelcome, website.Attempt)
	s.Handle("POST /password/link", anyone, s.setPasswordByLink, website.Attempt)
	s.Handle("GET /setup", anyone, s.showSetup, website.Attempt)
	s.Handle("POST /setup", anyone, s.finishSetup, website.Attempt)
	s.Handle("POST /logout", anyone, s.logOut)
	s.Handle("GET /whoami", member, s.whoAmI, website.InJSON)
}
