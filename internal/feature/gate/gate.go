// Package gate stands in front of a community's other services. It lets a request
// pass for a member's session, a Biscuit or a paid L402 token, and either proxies
// it or tells another proxy that it may.
//
// A request that is let in gets a pass, which is remembered for its credentials
// and can say cheaply whether it still holds. That is asked at each request, and
// of every open one whenever the community changes.
package gate

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/securecookie"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/expiring"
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

	// settleInterval is how often the true counts of paid tokens are stored.
	settleInterval = 5 * time.Second
)

// Config is what a Gate is made from.
type Config struct {
	Settings
	Core      *config.Config
	Site      community.Site
	Key       []byte // random; seals the cookies
	Community *community.Community
	Tokens    *apitoken.Verifier
	Seller    *payment.Seller // nil without a Lightning node
	Meter     *payment.Meter
	GRPCForm  l402.GRPCForm
	Metrics   *metrics.Metrics
	Log       *slog.Logger
	// ShowPage answers a browser that is refused.
	ShowPage func(http.ResponseWriter, *http.Request, Page)
}

// A Gate is safe for concurrent use.
type Gate struct {
	config         Config
	byHost, byName map[string]*service
	cookies        *securecookie.SecureCookie
	crossOrigin    http.CrossOriginProtection
	meter          *payment.Meter
	upstreams      *upstreams
	visits         *visits
	checks         *ratelimit.Limiter // of credentials that have no pass

	mu       sync.Mutex
	passes   *expiring.Table[passKey, *pass]
	receipts *expiring.Table[string, []receipt] // by holder, the newest first
	codes    *expiring.Table[string, entry]
}

// A service is the gate as one host sees it.
type service struct {
	*Gate
	*Service
	origin string // its URL, without a path
	rule   *biscuit.Program
}

// authority is the service's host, with the port that its URL has.
func (s *service) authority() string { return strings.TrimPrefix(s.origin, "https://") }

// New returns a gate for the services in the settings. [Gate.Run] must be running
// while it serves.
func New(c Config) (*Gate, error) {
	limits := c.Core.Limits
	g := &Gate{
		config: c, byHost: map[string]*service{}, byName: map[string]*service{},
		cookies:   securecookie.New(c.Key[:32], c.Key[32:]).MaxAge(0).SetSerializer(securecookie.JSONEncoder{}),
		meter:     c.Meter,
		upstreams: newUpstreams(c.Log),
		visits:    newVisits(c.Settings),
		checks:    ratelimit.NewLimiter(limits.RequestsPerMinute, time.Minute),
		passes:    expiring.New[passKey, *pass](maxPasses, passTTL),
		receipts:  expiring.New[string, []receipt](maxPasses, passTTL),
		codes:     expiring.New[string, entry](maxCodes, codeTTL),
	}
	for _, settings := range c.Services {
		rule, err := serviceRule.Bind(map[string]biscuit.Term{"service": biscuit.String(settings.Name)})
		if err != nil {
			return nil, err
		}
		s := &service{g, settings, c.Site.URLOf(settings.Host), rule}
		g.byHost[s.Host], g.byName[s.Name] = s, s
	}
	c.Community.Watch(func(community.Change) { g.visits.wake() })
	return g, nil
}

// Run ends open requests whose access has ended, and stores the counts of paid
// tokens, until ctx ends.
func (g *Gate) Run(ctx context.Context) {
	var patrol sync.WaitGroup
	defer patrol.Wait()
	patrol.Go(func() { g.visits.patrol(ctx) })
	for tick := time.Tick(settleInterval); ; {
		select {
		case <-tick:
			g.Settle()
		case <-ctx.Done():
			return
		}
	}
}

// Settle brings the stored counts of paid tokens up to date.
func (g *Gate) Settle() {
	if err := g.meter.Settle(context.Background()); err != nil {
		g.config.Log.Error("storing the counts of paid tokens", "error", err)
	}
}

// Close stores the counts for the last time. Call it when nothing is served any more.
func (g *Gate) Close() error {
	g.upstreams.close()
	return g.meter.Settle(context.Background())
}

// Before returns a handler that serves the services' hosts and forward-auth, and
// leaves all else to the room. It takes every request to have come over HTTPS, and
// its RemoteAddr to be the visitor's.
func (g *Gate) Before(room http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host := hosts.Of(r)
		s := g.byHost[host]
		if s != nil && s.Upstream != nil {
			s.answer(w, r, s.proxy(w, r))
		} else if asked, isTerse := g.askedAbout(r.URL.Path); asked != nil && host != g.config.Core.Domain {
			asked.forwardAuth(w, r, isTerse)
		} else if s != nil {
			s.answer(w, r, errNoUpstream)
		} else {
			room.ServeHTTP(w, r)
		}
	})
}

func (g *Gate) visitorOf(r *http.Request) ratelimit.Key {
	return ratelimit.KeyOf(r.RemoteAddr, g.config.Core.Limits.CountLoopback)
}
