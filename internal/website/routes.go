package website

import (
	"errors"
	"net/http"
	"strings"

	"roomsrv/internal/community"
)

// A Handler answers a request, or returns the error that the pipeline shows.
type Handler func(*Request) error

// A Trait changes how the pipeline treats the requests of a route.
type Trait int

const (
	// Attempt is for a request that tries a secret, or makes the room hold or ask
	// something. It has a lower rate limit.
	Attempt Trait = 1 << iota
	// ForApps lets any origin call the route, which is therefore not given the session.
	ForApps
	// ForScripts is for a route that is not given the session either, and that reads
	// and bounds its body itself.
	ForScripts
	// InJSON has errors sent as JSON, whatever the request asks for.
	InJSON
	// Upload allows a large body, and more time to send it.
	Upload
	// PageOrJSON is for a page that apps ask for as JSON. Any origin may read that
	// JSON, also when it is an error.
	PageOrJSON
)

type route struct {
	pattern string
	need    community.Permission
	handle  Handler
	traits  Trait
}

// Handle adds a route, with a pattern of [http.ServeMux], to the room's own host.
// Only a request with the permission reaches handle; an operation checks its own
// permission as well.
func (s *Website) Handle(pattern string, need community.Permission, handle Handler, traits ...Trait) {
	s.patterns = append(s.patterns, pattern)
	s.roomMux.Handle(pattern, s.pipeline(newRoute(pattern, need, handle, traits)))
}

// HandleOnAliasHosts adds a route to every NAME.DOMAIN. Anyone may use it.
func (s *Website) HandleOnAliasHosts(pattern string, handle Handler, traits ...Trait) {
	s.aliasMux.Handle(pattern, s.pipeline(newRoute(pattern, community.Anyone, handle, traits)))
}

// HandleOtherNames serves GET /{name} on the room's own host, for each name that no
// route has. Anyone may use it.
func (s *Website) HandleOtherNames(handle Handler, traits ...Trait) {
	const pattern = "/{name}"
	s.roomMux.Handle(pattern, s.pipeline(newRoute(pattern, community.Anyone, func(r *Request) error {
		err := noRoute(s.roomMux, r)
		if errors.Is(err, ErrNotFound) && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
			return handle(r)
		}
		return err
	}, traits)))
}

func newRoute(pattern string, need community.Permission, handle Handler, traits []Trait) route {
	rt := route{pattern: pattern, need: need, handle: handle}
	for _, trait := range traits {
		rt.traits |= trait
	}
	return rt
}

// Patterns returns the pattern of every route on the room's own host.
func (s *Website) Patterns() []string { return s.patterns }

// addOwnRoutes adds the routes that every page depends on.
func (s *Website) addOwnRoutes() {
	s.Handle("POST /language", community.Anyone, s.setLanguage)
	s.Handle("GET /static/{file}", community.Anyone, serveAsset, ForApps)
	s.Handle("GET /picture", community.Anyone, s.servePicture, ForApps)
	s.HandleOnAliasHosts("GET /static/{file}", serveAsset, ForApps)
	s.HandleOnAliasHosts("GET /picture", s.servePicture, ForApps)
	for _, mux := range []*http.ServeMux{s.roomMux, s.aliasMux} {
		refuse := func(r *Request) error { return noRoute(mux, r) }
		mux.Handle("/", s.pipeline(route{need: community.Anyone, handle: refuse}))
	}
}

// noRoute tells a wrong method from a wrong path.
func noRoute(mux *http.ServeMux, r *Request) error {
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		_, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL})
		if strings.HasPrefix(pattern, method) { // the patterns that catch the rest have no method
			r.Writer.Header().Set("Allow", method)
			return errMethod
		}
	}
	return ErrNotFound
}
