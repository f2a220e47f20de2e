package website

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/ssb"
	"roomsrv/sse"
)

// A challenge is a sign-in that this browser has started, as its page shows it.
type challenge struct {
	appLink
	Events, Finish string
	Seconds        int // until it expires
}

// setupState marks a challenge whose state is a setup link's token. Any other
// state is the path to go on to.
const setupState = "setup "

func (r *request) beginChallenge(state string) (challenge, error) {
	browser, err := r.renewBrowserSecret()
	if err != nil {
		return challenge{}, err
	}
	s := r.server
	sc := s.Auth.Begin(httpauth.Attempt{
		Browser: browser, Visitor: string(r.visitor), Anyone: strings.HasPrefix(state, setupState), State: strings.Clone(state),
	})
	return challenge{
		appLink: newAppLink(httpauth.URI{Server: s.Community.ID(), Challenge: sc, Address: s.Site.Address}.String()),
		Events:  "/login/events?sc=" + url.QueryEscape(sc),
		Finish:  finishURL(sc),
		Seconds: int(httpauth.ChallengeTTL.Seconds()),
	}, nil
}

func finishURL(sc string) string { return "/login/finish?sc=" + url.QueryEscape(sc) }

func (s *server) showLogin(r *request) error {
	if r.Form.Has("ssb-http-auth") {
		return s.followAppLink(r)
	}
	c, err := r.beginChallenge(r.next())
	if err != nil {
		return err
	}
	return r.render("login", c)
}

func (s *server) streamLogin(r *request) error {
	sc := r.base64Value("sc")
	_, browsers := r.browserSecrets()
	if err := s.Auth.Check(sc, browsers); err != nil {
		return signInProblem(err)
	}
	return r.stream(s.loginStreams, r.visitor, func(stream *sse.Stream) {
		if s.Auth.Wait(r.Context(), sc, browsers) == nil {
			_ = stream.Send("redirect", finishURL(sc)) // a browser that has gone asks again
		}
	})
}

func (s *server) finishLogin(r *request) error {
	if r.isSpeculative() {
		return signInProblem(httpauth.ErrPending)
	}
	_, browsers := r.browserSecrets()
	var token, next string
	err := s.Auth.Collect(r.base64Value("sc"), browsers, func(g httpauth.Grant) (err error) {
		if setupToken, ok := strings.CutPrefix(g.State, setupState); ok {
			next = "/admin"
			token, err = s.Community.UseSetupLink(r.Context(), setupToken, g.ID, r.browser(g.Nonce))
		} else {
			next = g.State
			token, err = s.Community.StartSession(r.Context(), g.ID, r.browser(g.Nonce))
		}
		return err
	})
	if s.Metrics.SignIn("server_initiated", err); err != nil {
		return signInProblem(err)
	}
	return r.signedIn(token, next)
}

// isSpeculative reports whether a GET was made by something other than a person
// who will see the answer, and so must not use anything up.
func (r *request) isSpeculative() bool {
	return r.Method == http.MethodHead || r.Header.Get("Sec-Purpose") != ""
}

// appLinkValues returns cid and cc from the link that an app has opened.
func (r *request) appLinkValues() (ssb.ID, string, error) {
	cid, err := ssb.ParseID(r.base64Value("cid"))
	if err != nil {
		return cid, "", signInProblem(httpauth.ErrBadNonce)
	}
	return cid, r.base64Value("cc"), nil
}

func (s *server) followAppLink(r *request) error {
	cid, cc, err := r.appLinkValues()
	if err != nil {
		return err
	}
	if nonce, _ := base64.StdEncoding.DecodeString(cc); r.session != nil && r.session.Member == cid && len(nonce) > 0 && bytes.Equal(r.session.Nonce, nonce) {
		return r.moveOn(r.next()) // a reload
	}

	// Another site could send its own link, to have the visitor work under its ID.
	site := r.Header.Get("Sec-Fetch-Site")
	switch {
	case r.session != nil && r.session.Member != cid:
		return r.ask(question{Key: "login.switch", Who: &cid, Back: "/admin", Welcome: true})
	case site == "cross-site" || site == "same-site" || site == "" && r.refererIsForeign() || r.isSpeculative():
		return r.ask(question{Key: "login.confirm", Who: &cid, Back: "/", Welcome: true})
	}
	return s.askApp(r)
}

// refererIsForeign serves browsers that are too old to send Sec-Fetch-Site.
func (r *request) refererIsForeign() bool {
	from, err := url.Parse(r.Referer())
	return r.Referer() != "" && (err != nil || from.Host != r.Host)
}

func (s *server) askApp(r *request) error {
	cid, cc, err := r.appLinkValues()
	if err != nil {
		return err
	}
	var token string
	err = s.Auth.Request(r.Context(), s.Room.Conns(cid), cid, cc, func(g httpauth.Grant) (err error) {
		token, err = s.Community.StartSession(r.Context(), g.ID, r.browser(g.Nonce))
		return err
	})
	if errors.Is(err, community.ErrNotMember) {
		err = httpauth.ErrNoAnswer // anyone can name any ID here, and must not learn who is a member
	}
	if s.Metrics.SignIn("client_initiated", err); err != nil {
		return signInProblem(err)
	}
	return r.signedIn(token, r.next())
}
