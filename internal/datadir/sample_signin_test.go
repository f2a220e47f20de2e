package datadir_test

import (
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/testutil/roomtest"
)

// addSignInMethods leaves moss with a passkey that works, a suspended password and a
// welcome link.
func (r sampleRoom) addSignInMethods(c *contents) {
	const action = "/admin/account/passkeys"
	b := r.SignedIn(moss)
	b.Post("/admin/account/password", "password", samplePassword).Expect(http.StatusSeeOther)
	must(r.t, r.Community.SignOut(r.t.Context(), moss.ID))

	b, c.Passkey = r.SignedIn(moss), roomtest.NewAuthenticator()
	b.Post(action, "credential", c.Passkey.Create(b, action)).Expect(http.StatusSeeOther)
	var err error
	c.WelcomeLink, err = r.Community.CreateWelcomeLink(r.t.Context(), operator, moss.ID)
	must(r.t, err)
}

func (want contents) findSignInMethods(r sampleRoom) {
	if want.Passkey == nil { // format 1 has none of them
		return
	}
	b := r.Browser()
	b.Get(r.Site.LinkURL(community.WelcomeLink, want.WelcomeLink)).Expect(http.StatusOK)
	b.Post("/login/password", "login", moss.ID.String(), "password", samplePassword).Expect(http.StatusForbidden, "suspended")
	b.Post("/login/passkey", "credential", want.Passkey.Sign(b)).Expect(http.StatusOK)
	b.Get("/whoami").Expect(http.StatusOK, `"moderator"`)
}
