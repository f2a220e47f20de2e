package login

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/url"
	"strings"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
	"roomsrv/sse"
)

// A challenge is a sign-in that this browser has started, as its page shows it.
type challenge struct {
	website.AppLink
	Events, Finish string
	Seconds        int // until it expires
}

// setupState marks a challenge whose state is a setup link's token. Any other
// state is the path to go on to.
const setupState = "setup "

func (s *pages) beginChallenge(r *website.Request, state string) (challenge, error) {
	browser, err := renewBrowserSecret(r)
	if err != nil {
		return challenge{}, err
	}
	sc := s.auth.Begin(httpauth.Attempt{
		Browser: browser, Visitor: string(r.LimitKey), Anyone: strings.HasPrefix(state, setupState), State: strings.Clone(state),
	})
	return challenge{
		AppLink: website.NewAppLink(httpauth.URI{Server: s.Community.ID(), Challenge: sc, Address: s.Site.Address}.String()),
		Events:  "/login/events?sc=" + url.QueryEscape(sc),
		Finish:  finishURL(sc),
		Seconds: int(httpauth.ChallengeTTL.Seconds()),
	}, nil
}

func finishURL(sc string) string { return "/login/finish?sc=" + url.QueryEscape(sc) }

func (s *pages) showLogin(r *website.Request) error {
	if r.Form.Has("ssb-http-auth") {
		return s.followAppLink(r)
	}
	c, err := s.beginChallenge(r, r.Next())
	if err != nil {
		return err
	}
	return r.Render("login", c)
}

func (s *pages) streamLogin(r *website.Request) error {
	sc := r.Base64Value("sc")
	_, browsers := browserSecrets(r)
	if err := s.auth.Check(sc, browsers); err != nil {
		return signInError(err)
	}
	return r.Stream(func(stream *sse.Stream) {
		if s.auth.Wait(r.Context(), sc, browsers) == nil {
			_ = stream.Send("redirect", finishURL(sc)) // a browser that has gone asks again
		}
	})
}

func (s *pages) finishLogin(r *website.Request) error {
	if r.IsSpeculative() {
		return signInError(httpauth.ErrPending)
	}
	_, browsers := browserSecrets(r)
	var token, next string
	err := s.auth.Collect(r.Base64Value("sc"), browsers, func(g httpauth.Grant) (err error) {
		if setupToken, ok := strings.CutPrefix(g.State, setupState); ok {
			next = "/admin"
			token, err = s.Community.UseSetupLink(r.Context(), setupToken, g.ID, describeBrowser(r, g.Nonce))
		} else {
			next = g.State
			token, err = s.Community.StartSession(r.Context(), g.ID, describeBrowser(r, g.Nonce))
		}
		return err
	})
	s.Metrics.SignIn("server_initiated", err)
	if err != nil {
		return signInError(err)
	}
	return r.SignedIn(token, next)
}

// appLinkValues returns cid and cc from the link that an app has opened.
func appLinkValues(r *website.Request) (ssb.ID, string, error) {
	cid, err := ssb.ParseID(r.Base64Value("cid"))
	if err != nil {
		return cid, "", signInError(httpauth.ErrBadNonce)
	}
	return cid, r.Base64Value("cc"), nil
}

func (s *pages) followAppLink(r *website.Request) error {
	cid, cc, err := appLinkValues(r)
	if err != nil {
		return err
	}
	if nonce, _ := base64.StdEncoding.DecodeString(cc); r.Session != nil && r.Session.Member == cid && len(nonce) > 0 && bytes.Equal(r.Session.Nonce, nonce) {
		return r.MoveOn(r.Next()) // a reload
	}

	// Another site could send its own link, to have the visitor work under its ID.
	site := r.Header.Get("Sec-Fetch-Site")
	switch {
	case r.Session != nil && r.Session.Member != cid:
		return r.Ask(website.Question{Key: "login.switch", Who: &cid, Back: "/admin", Welcome: true})
	case site == "cross-site" || site == "same-site" || site == "" && refererIsForeign(r) || r.IsSpeculative():
		return r.Ask(website.Question{Key: "login.confirm", Who: &cid, Back: "/", Welcome: true})
	}
	return s.askApp(r)
}

// refererIsForeign serves browsers that are too old to send Sec-Fetch-Site.
func refererIsForeign(r *website.Request) bool {
	from, err := url.Parse(r.Referer())
	return r.Referer() != "" && (err != nil || from.Host != r.Host)
}

func (s *pages) askApp(r *website.Request) error {
	cid, cc, err := appLinkValues(r)
	if err != nil {
		return err
	}
	var token string
	err = s.auth.Request(r.Context(), s.room.Conns(cid), cid, cc, func(g httpauth.Grant) (err error) {
		token, err = s.Community.StartSession(r.Context(), g.ID, describeBrowser(r, g.Nonce))
		return err
	})
	if errors.Is(err, community.ErrNotMember) {
		err = httpauth.ErrNoAnswer // anyone can name any ID here, and must not learn who is a member
	}
	s.Metrics.SignIn("client_initiated", err)
	if err != nil {
		return signInError(err)
	}
	return r.SignedIn(token, r.Next())
}
