package login

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"roomsrv/httpauth"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/website"
	"roomsrv/sse"
)

// This file has the flow that the server starts: the page shows a challenge, an app
// answers it, and the browser collects its session.

// A challenge is a sign-in that this browser has started, as its page shows it.
type challenge struct {
	website.AppLink
	WebSocket      website.AppLink // the same, for an app that cannot use TCP
	Events, Finish string
	Renew          string // the page that has a new challenge for the same purpose
	Seconds        int    // until it expires
}

// setupState marks a challenge whose state is a setup link's token. Any other
// state is the path to go on to.
const setupState = "setup "

// beginChallenge returns a new sc.
func (s *pages) beginChallenge(r *website.Request, state string) (string, error) {
	browser, err := renewBrowserSecret(r)
	if err != nil {
		return "", err
	}
	return s.auth.Begin(httpauth.Attempt{
		Browser: browser, Visitor: string(r.LimitKey),
		Anyone: strings.HasPrefix(state, setupState), State: strings.Clone(state),
	}), nil
}

// describeChallenge makes the links of sc. Its URLs repeat the query of its page, so
// that one which has expired can be replaced by another for the same purpose.
func (s *pages) describeChallenge(sc, page string, query url.Values) challenge {
	link := func(address string) website.AppLink {
		return website.NewAppLink(httpauth.URI{Server: s.Community.ID(), Challenge: sc, Address: address}.String())
	}
	return challenge{
		AppLink:   link(s.Site.Address),
		WebSocket: link(multiserver.WebSocket(s.Site.URL, s.Community.ID())),
		Events:    challengeURL("/login/events", sc, query),
		Finish:    challengeURL("/login/finish", sc, query),
		Renew:     page + "?" + query.Encode(),
		Seconds:   int(httpauth.ChallengeTTL.Seconds()),
	}
}

func challengeURL(path, sc string, query url.Values) string {
	return strings.TrimSuffix(path+"?sc="+url.QueryEscape(sc)+"&"+query.Encode(), "&")
}

// purposeOf returns the parts of a request's query that say what a sign-in is for:
// next is the page to go on to, again asks for a new sign-in from a browser that has
// a session, and setup makes the first admin.
func purposeOf(r *website.Request) url.Values {
	query := url.Values{}
	if r.Form.Has("next") {
		query.Set("next", r.Next())
	}
	for _, flag := range []string{"again", "setup"} {
		if r.Form.Has(flag) {
			query.Set(flag, "1")
		}
	}
	return query
}

// A loginPage is the sign-in page, in any of its states.
type loginPage struct {
	Challenge challenge
	Note      string // why the page is shown again
	MovesOn   bool   // the browser is signed in already
	Again     bool
}

func (s *pages) showLogin(r *website.Request) error {
	if r.Form.Has("ssb-http-auth") {
		return s.followAppLink(r)
	}
	return s.renderLogin(r, "", loginPage{MovesOn: r.Form.Has("next")})
}

// renderLogin shows the challenge sc, or for "" a new one.
func (s *pages) renderLogin(r *website.Request, sc string, page loginPage) (err error) {
	if sc == "" {
		sc, err = s.beginChallenge(r, r.Next())
		if err != nil {
			return err
		}
	}
	page.Challenge = s.describeChallenge(sc, "/login", purposeOf(r))
	page.Again = r.Session != nil && r.Form.Has("again")
	page.MovesOn = page.MovesOn && r.Session != nil && !page.Again
	return r.Render("login", page)
}

func (s *pages) streamLogin(r *website.Request) error {
	sc := r.Base64Value("sc")
	_, secrets := browserSecrets(r)
	if err := s.auth.Check(sc, secrets); err != nil {
		return signInError(err)
	}
	return r.Stream(func(stream *sse.Stream) {
		if s.auth.Wait(r.Context(), sc, secrets) == nil {
			// A browser that misses the event opens the stream again.
			_ = stream.Send("redirect", challengeURL("/login/finish", sc, purposeOf(r)))
		}
	})
}

func (s *pages) finishLogin(r *website.Request) error {
	if r.IsSpeculative() {
		return signInError(httpauth.ErrPending)
	}
	_, secrets := browserSecrets(r)
	var token, next string
	err := s.auth.Collect(r.Base64Value("sc"), secrets, func(g httpauth.Grant) (err error) {
		if setupToken, ok := strings.CutPrefix(g.State, setupState); ok {
			next = "/admin"
			token, err = s.Community.UseSetupLink(r.Context(), setupToken, g.ID, browserOf(r, g))
		} else {
			next = g.State
			token, err = s.Community.StartSession(r.Context(), g.ID, browserOf(r, g))
		}
		return err
	})
	if !errors.Is(err, httpauth.ErrPending) {
		s.Metrics.SignIn("server_initiated", err)
	}
	if err != nil {
		return s.offerAnotherTry(r, err)
	}
	return r.SignedIn(token, next)
}

// offerAnotherTry answers for a challenge that gave no session. The status is the
// specification's 403, but the page is the one that showed the challenge: it goes on
// waiting, or has a new one.
func (s *pages) offerAnotherTry(r *website.Request, cause error) error {
	err := signInError(cause)
	known, ok := errors.AsType[*website.Error](err)
	if !ok || r.WantsJSON() {
		return err
	}
	r.Status = http.StatusForbidden
	var sc string
	page := loginPage{Note: r.T("error." + known.Code)}
	switch {
	case errors.Is(cause, httpauth.ErrPending):
		sc, page.MovesOn = r.Base64Value("sc"), r.Form.Has("next")
	case errors.Is(cause, httpauth.ErrUnknownChallenge):
		page.Note, page.MovesOn = r.T("login.renewed"), true
	}
	if r.Form.Has("setup") {
		return s.renderSetup(r, sc, page.Note)
	}
	return s.renderLogin(r, sc, page)
}
