package login

import (
	"net/url"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

const (
	// setupCookie holds the setup link's token, so that the URLs of its challenge need not.
	setupCookie = hosts.CookiePrefix + "setup"
	setupTTL    = time.Hour
)

// setupToken returns the token of the setup link that this browser has opened, if it works.
func (s *pages) setupToken(r *website.Request) (string, error) {
	token := r.Value("token")
	if token == "" {
		r.ReadJSONCookie(setupCookie, &token)
	}
	_, err := s.Community.CheckLink(r.Context(), community.SetupLink, token)
	return token, err
}

func (s *pages) showSetup(r *website.Request) error { return s.renderSetup(r, "", "") }

// renderSetup shows the challenge sc, or for "" a new one.
func (s *pages) renderSetup(r *website.Request, sc, note string) error {
	token, err := s.setupToken(r)
	if err != nil {
		return err
	}
	if err := r.SetJSONCookie(setupCookie, token, setupTTL); err != nil {
		return err
	}
	if sc == "" {
		s.room.WelcomeGuests(httpauth.ChallengeTTL)
		sc, err = s.beginChallenge(r, setupState+token)
		if err != nil {
			return err
		}
	}
	challenge := s.describeChallenge(sc, "/setup", url.Values{"setup": {"1"}})
	return r.Render("setup", loginPage{Challenge: challenge, Note: note})
}

// finishSetup makes the first admin from a pasted ID or a new key. Neither shows that
// they can sign in again, so the next page offers a passkey and a password.
func (s *pages) finishSetup(r *website.Request) error {
	token, err := s.setupToken(r)
	if err != nil {
		return err
	}
	var page struct {
		ID           ssb.ID
		KeyFile, Dir string
	}
	if r.Form.Has("make-key") {
		page.ID, err = s.dir.MakeAdminKey()
		page.KeyFile, page.Dir = s.dir.AdminKeyFile(), s.dir.Path
	} else {
		page.ID, err = r.FormID()
	}
	var session string
	if err == nil {
		session, err = s.Community.UseSetupLink(r.Context(), token, page.ID, r.Browser())
	}
	s.Metrics.SignIn("setup", err)
	if err != nil {
		return r.Redo(err, s.showSetup)
	}
	if err := r.UseSession(session); err != nil {
		return err
	}
	return r.Render("setup-done", page)
}
