// Package gate stands in front of a community's other services. It lets a request
// in for a member's session, a Biscuit or a paid L402 token, and either proxies it
// or tells another proxy that it may.
//
// A request that is let in gets a grant, which is cached for its credentials and can
// say cheaply whether it is still valid. The gate asks it at each new request, and for
// all open requests whenever the community changes.
package gate

import (
	"log/slog"
	"net/http"
	"strings"

	"github.com/gorilla/securecookie"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/hosts"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/server/metrics"
)

const (
	// KeySize is the length of [Config.Key].
	KeySize = 64

	// ownPaths starts the paths on a service's host that never reach the upstream.
	ownPaths = "/.roomsrv/"
)

// Config is what a Gate is made from.
type Config struct {
	Services  []*Service
	State     *State
	Core      *config.Config
	Site      community.Site
	Key       []byte // random; seals the cookies
	Community *community.Community
	Tokens    *apitoken.Verifier
	Seller    *payment.Seller // nil without a Lightning node
	GRPCForm  l402.GRPCForm
	Metrics   *metrics.Metrics
	Log       *slog.Logger
	// ShowPage answers a browser that is not let in.
	ShowPage func(http.ResponseWriter, *http.Request, Page)
}

// A Gate serves the services of one version of the settings. It is safe for
// concurrent use.
type Gate struct {
	config         Config
	state          *State
	byHost, byName map[string]*service
	cookies        *securecookie.SecureCookie
	crossOrigin    http.CrossOriginProtection
	grants         *grantCache
	// identityHeaders has the user_header of every service, since two services may
	// share an upstream.
	identityHeaders headerSet
}

// A service is the gate as one host sees it.
type service struct {
	*Gate
	*Service
	origin   string // its URL, without a path
	rule     *biscuit.Program
	upstream *upstream // nil for forward-auth
}

// authority is the service's host, with the port that its URL has.
func (s *service) authority() string { return strings.TrimPrefix(s.origin, "https://") }

// New returns a gate for the services. [State.Run] must be running while it serves.
func New(c Config) (*Gate, error) {
	g := &Gate{
		config: c, state: c.State, byHost: map[string]*service{}, byName: map[string]*service{},
		cookies:         securecookie.New(c.Key[:32], c.Key[32:]).MaxAge(0).SetSerializer(securecookie.JSONEncoder{}),
		grants:          newGrantCache(),
		identityHeaders: identityHeadersOf(c.Services),
	}
	for _, settings := range c.Services {
		rule, err := serviceRule.Bind(map[string]biscuit.Term{"service": biscuit.String(settings.Name)})
		if err != nil {
			return nil, err
		}
		s := &service{Gate: g, Service: settings, origin: c.Site.URLOf(settings.Host), rule: rule}
		if s.Upstream != nil {
			s.upstream = newUpstream(settings, c.Log)
		}
		g.byHost[s.Host], g.byName[s.Name] = s, s
	}
	return g, nil
}

// Close closes the idle connections to upstreams. Open requests go on.
func (g *Gate) Close() error {
	for _, s := range g.byName {
		if s.upstream != nil {
			s.upstream.close()
		}
	}
	return nil
}

// Before returns a handler that serves the services' hosts and forward-auth, and
// leaves all else to the room. It takes every request to have come over HTTPS, and
// its RemoteAddr to be the client's.
func (g *Gate) Before(room http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isMisdirectedSubrequest(r) {
			http.Error(w, errNoPath.Error(), errNoPath.status)
			return
		}
		host := hosts.Of(r)
		s := g.byHost[host]
		if s != nil && s.upstream != nil {
			s.serve(w, r)
			return
		}
		switch subject, isCheck := g.forwardAuthService(r.URL.Path); {
		case subject != nil && host != g.config.Core.Domain:
			subject.forwardAuth(w, r, isCheck)
		case s != nil:
			s.respond(w, r, errNoUpstream)
		default:
			room.ServeHTTP(w, r)
		}
	})
}

func (g *Gate) limitKey(r *http.Request) ratelimit.Key {
	return ratelimit.KeyOf(r.RemoteAddr, g.config.Core.Limits.CountLoopback)
}
