package website

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"roomsrv/internal/feature/gate"
)

// enterService sends a member on to a service's host, which sent them here.
func (s *server) enterService(r *request) error {
	if r.session == nil {
		return r.redirect("/login?next=" + url.QueryEscape(r.URL.RequestURI()))
	}
	target, err := s.Gate.EntryURL(r.PathValue("name"), *r.session, r.Form)
	if errors.Is(err, gate.ErrNoService) {
		return errNotFound
	} else if err != nil {
		return err
	}
	return r.redirect(target)
}

// GatePages returns the function for [gate.Config.ShowPage]. Of c it needs the
// settings, the site, the community and the log.
func GatePages(c Config) (func(http.ResponseWriter, *http.Request, gate.Page), error) {
	locales, err := loadLocales()
	s := &server{Config: c, domain: c.Site.Domain(), locales: locales}
	return s.showGatePage, err
}

// showGatePage answers at a service's host, where every path is the service's. So the
// page takes its style from the room's host, and nothing from the request but its language.
func (s *server) showGatePage(w http.ResponseWriter, req *http.Request, page gate.Page) {
	s.setSecurityHeaders(w.Header())
	w.Header().Set("Content-Security-Policy", strings.ReplaceAll(contentSecurityPolicy, "'self'", s.Site.URL))
	bare := &http.Request{URL: new(url.URL), Header: req.Header}
	r := &request{
		Request: bare.WithContext(req.Context()), w: w, server: s, status: page.Status,
		locale: s.locales.pick(req, s.Community.Settings().Language),
	}
	text := r.locale.T("error."+page.Code, page.Args...)
	err := r.render("gate-error", struct {
		gate.Page
		Text     string
		CanRetry bool
	}{page, text, page.Code != "gate_price"})
	if err != nil {
		s.Log.Error("the error page failed", "error", err)
		http.Error(w, text, page.Status)
	}
}
