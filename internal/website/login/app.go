package login

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/http"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// This file has the flow that an app starts, by opening a link with cid and cc.

const (
	// askedCookie holds the ID of the last link for which the visitor was asked. A
	// browser may send a reload of that page as if the visitor had opened the link.
	askedCookie = hosts.CookiePrefix + "asked"
	askedTTL    = time.Hour
)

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
	var asked ssb.ID
	r.ReadJSONCookie(askedCookie, &asked)
	switch {
	case madeThisSession(r, cid, cc):
		return r.MoveOn(r.Next())
	case r.Session != nil && r.Session.Member != cid:
		return askFirst(r, website.Question{Key: "login.switch", Who: &cid, Back: "/admin", Welcome: true})
	case comesFromAPage(r) || asked == cid:
		return askFirst(r, website.Question{Key: "login.confirm", Who: &cid, Back: "/", Welcome: true})
	}
	return s.askApp(r)
}

// madeThisSession reports whether the link is the one by which this browser signed in.
func madeThisSession(r *website.Request, cid ssb.ID, cc string) bool {
	nonce, _ := base64.StdEncoding.DecodeString(cc) // a damaged one matches none
	return r.Session != nil && r.Session.Member == cid && len(nonce) > 0 && bytes.Equal(r.Session.Nonce, nonce)
}

// comesFromAPage reports whether anything but the visitor or their app opened the
// link. Someone could lead the visitor to a link of their own, to have them work
// under that ID. The room's own pages count too, since they redirect and hold links.
func comesFromAPage(r *website.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	if site == "" { // an old browser
		return r.Referer() != "" || r.IsSpeculative()
	}
	return site != "none" || r.IsSpeculative()
}

func askFirst(r *website.Request, q website.Question) error {
	if err := r.SetJSONCookie(askedCookie, q.Who, askedTTL); err != nil {
		return err
	}
	return r.Ask(q)
}

func (s *pages) askApp(r *website.Request) error {
	cid, cc, err := appLinkValues(r)
	if err != nil {
		return err
	}
	var token string
	err = s.auth.Request(r.Context(), s.room.Conns(cid), cid, cc, func(g httpauth.Grant) (err error) {
		token, err = s.Community.StartSession(r.Context(), g.ID, browserOf(r, g))
		return err
	})
	if errors.Is(err, community.ErrNotMember) {
		err = httpauth.ErrNoAnswer // anyone can name any ID here, and must not learn who is a member
	}
	s.Metrics.SignIn("client_initiated", err)
	if err != nil {
		return signInError(err)
	}
	if r.Method == http.MethodPost {
		r.DeleteCookie(askedCookie)
	}
	return r.SignedIn(token, r.Next())
}

// browserOf describes the browser that an app has signed in.
func browserOf(r *website.Request, g httpauth.Grant) community.Browser {
	browser := r.Browser()
	browser.Nonce = g.Nonce
	return browser
}
