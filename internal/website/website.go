// Package website is the room's website: the public pages, both ways of signing in,
// and the dashboard. Pages are rendered on the server, from the files in
// [roomsrv/web].
package website

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/gorilla/securecookie"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/feature/discharge"
	"roomsrv/internal/feature/gate"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/hosts"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/room"
	"roomsrv/internal/server/metrics"
)

// Config is what the website is made from.
type Config struct {
	Settings  *config.Config
	Site      community.Site
	Dir       *datadir.Dir
	Community *community.Community
	Room      *room.Room
	Auth      *httpauth.Server
	Metrics   *metrics.Metrics
	Log       *slog.Logger
	TokenKey  *biscuit.PrivateKey // signs the tokens that members make
	Vouch     *discharge.Service  // nil without a [[discharge]]
	Gate      *gate.Gate          // nil without a [[service]]
	Till      *payment.Till       // nil without [lightning]
	RPC       http.Handler
}

type server struct {
	Config
	domain      string
	cookies     *securecookie.SecureCookie
	crossOrigin *http.CrossOriginProtection
	locales     *locales
	roomMux     *http.ServeMux
	aliasMux    *http.ServeMux // for NAME.DOMAIN

	requests, attempts        *ratelimit.Limiter
	loginStreams, liveStreams *ratelimit.Quota
}

// New returns the website. It takes every request to have come over HTTPS, and
// its RemoteAddr to be the visitor's.
func New(c Config) (http.Handler, error) {
	key, err := c.Dir.RandomKey("cookie", 64)
	if err != nil {
		return nil, err
	}
	limits := c.Settings.Limits
	s := &server{
		Config:       c,
		domain:       c.Site.Domain(),
		cookies:      securecookie.New(key[:32], key[32:]).MaxAge(0).SetSerializer(securecookie.NopEncoder{}),
		crossOrigin:  http.NewCrossOriginProtection(),
		requests:     ratelimit.NewLimiter(limits.RequestsPerMinute, time.Minute),
		attempts:     ratelimit.NewLimiter(limits.AttemptsPerMinute, time.Minute),
		loginStreams: ratelimit.NewQuota(limits.EventStreams, limits.EventStreamsPerAddress),
		liveStreams:  ratelimit.NewQuota(limits.EventStreams, limits.EventStreamsPerAddress),
	}
	if s.locales, err = loadLocales(); err != nil {
		return nil, fmt.Errorf("loading the pages: %w", err)
	}
	s.roomMux, s.aliasMux = s.newMux(s.routes()), s.newMux(s.aliasRoutes())
	return s, nil
}

func (s *server) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	s.setSecurityHeaders(w.Header())
	switch host := hosts.Of(req); {
	case host == s.domain || req.URL.Path == "/healthz": // a monitor may know only the address
		s.roomMux.ServeHTTP(w, req)
	case s.aliasIn(req) != "":
		s.aliasMux.ServeHTTP(w, req)
	default:
		s.handler(route{need: community.Anyone, handle: func(*request) error {
			return &problem{http.StatusMisdirectedRequest, "wrong_host", []any{s.domain, host}}
		}}).ServeHTTP(w, req)
	}
}

// aliasIn returns NAME for a request to NAME.DOMAIN, and otherwise "".
func (s *server) aliasIn(req *http.Request) string {
	name, parent, _ := strings.Cut(hosts.Of(req), ".")
	if parent != s.domain {
		return ""
	}
	return name
}

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func (s *server) setSecurityHeaders(h http.Header) {
	h.Set("Content-Security-Policy", contentSecurityPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin") // invite codes and one-time links are in URLs
	h.Set("Cache-Control", "no-store")
	hosts.RequireHTTPS(h, s.Settings.Domain)
}
