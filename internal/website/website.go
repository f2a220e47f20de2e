// Package website is the pipeline that every request to the room's website passes:
// limits, the cross-origin check, the session, the route's permission, and then
// rendering and errors. It has no pages of its own. The packages below it and the
// features add theirs, with templates and texts from [roomsrv/web].
package website

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gorilla/securecookie"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/hosts"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/server/metrics"
)

// Config is what a Website is made from.
type Config struct {
	Settings  *config.Config
	Site      community.Site
	CookieKey []byte // CookieKeySize random bytes
	Community *community.Community
	Metrics   *metrics.Metrics
	Log       *slog.Logger

	IsSelfSigned func() bool // reports whether the room signs its own certificate
}

// CookieKeySize is the length of [Config.CookieKey].
const CookieKeySize = 64

// A Website serves the routes that were added to it. Add all routes, menu entries
// and parts before it serves its first request.
type Website struct {
	Config
	domain      string
	cookies     *securecookie.SecureCookie
	crossOrigin *http.CrossOriginProtection
	locales     *locales
	roomMux     *http.ServeMux
	aliasMux    *http.ServeMux // for NAME.DOMAIN

	patterns []string
	menu     []menuEntry
	parts    map[string][]Part // by slot
	holdings []HoldingsFunc

	requests, attempts            *ratelimit.Limiter
	visitorStreams, memberStreams *ratelimit.Quota
}

// New returns a website without pages. It takes every request to have come over
// HTTPS, and its RemoteAddr to be the visitor's.
func New(c Config) (*Website, error) {
	locales, err := loadLocales()
	if err != nil {
		return nil, fmt.Errorf("loading the pages: %w", err)
	}
	limits := c.Settings.Limits
	cookies := securecookie.New(c.CookieKey[:32], c.CookieKey[32:]).MaxAge(0).SetSerializer(securecookie.NopEncoder{})
	s := &Website{
		Config:         c,
		domain:         c.Site.Domain(),
		cookies:        cookies,
		crossOrigin:    http.NewCrossOriginProtection(),
		locales:        locales,
		roomMux:        http.NewServeMux(),
		aliasMux:       http.NewServeMux(),
		parts:          map[string][]Part{},
		requests:       ratelimit.NewLimiter(limits.RequestsPerMinute, time.Minute),
		attempts:       ratelimit.NewLimiter(limits.AttemptsPerMinute, time.Minute),
		visitorStreams: ratelimit.NewQuota(limits.EventStreams, limits.EventStreamsPerAddress),
		memberStreams:  ratelimit.NewQuota(limits.EventStreams, limits.EventStreamsPerAddress),
	}
	s.addOwnRoutes()
	return s, nil
}

// ShareLimits makes s count against the same limits as the website that it replaces,
// so that a reload gives no visitor a fresh allowance. Call it before adding any page.
func (s *Website) ShareLimits(previous *Website) {
	s.requests, s.attempts = previous.requests, previous.attempts
	s.visitorStreams, s.memberStreams = previous.visitorStreams, previous.memberStreams
}

func (s *Website) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	s.setSecurityHeaders(w.Header())
	switch host := hosts.Of(req); {
	case host == s.domain || req.URL.Path == "/healthz": // a monitor may know only the address
		s.roomMux.ServeHTTP(w, req)
	case s.AliasIn(req) != "":
		s.aliasMux.ServeHTTP(w, req)
	default:
		s.pipeline(route{need: community.Anyone, handle: func(*Request) error {
			return &Error{http.StatusMisdirectedRequest, "wrong_host", []any{s.domain, host}}
		}}).ServeHTTP(w, req)
	}
}

// AliasIn returns NAME for a request to NAME.DOMAIN, and otherwise "".
func (s *Website) AliasIn(req *http.Request) string {
	name, parent, _ := strings.Cut(hosts.Of(req), ".")
	if parent != s.domain {
		return ""
	}
	return name
}

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func (s *Website) setSecurityHeaders(h http.Header) {
	h.Set("Content-Security-Policy", contentSecurityPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin") // invite codes and one-time links are in URLs
	h.Set("Cache-Control", "no-store")
	hosts.RequireHTTPS(h, s.Settings.Domain)
}

// RequestAtOtherHost returns a Request that can render a page at a host whose paths
// all belong to another service. The page loads its style from the room's host, and
// uses only the headers of req.
func (s *Website) RequestAtOtherHost(w http.ResponseWriter, req *http.Request) *Request {
	s.setSecurityHeaders(w.Header())
	w.Header().Set("Content-Security-Policy", strings.ReplaceAll(contentSecurityPolicy, "'self'", s.Site.URL))
	bare := &http.Request{URL: new(url.URL), Header: req.Header}
	return &Request{
		Request: bare.WithContext(req.Context()), Writer: w, Status: http.StatusOK,
		server: s, locale: s.locales.pick(req, s.Community.Settings().Language),
	}
}
