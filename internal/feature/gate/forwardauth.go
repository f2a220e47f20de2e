package gate

import (
	"net/http"
	"net/url"
	"strings"
)

// Another proxy asks about a request at one of these paths, followed by the name of
// a service that has no upstream.
const (
	// authPath refuses with the answer for the client, which Caddy and Traefik pass on.
	authPath = ownPaths + "auth/"
	// checkPath refuses with a bare 401, and makes no invoice. It is for nginx, which
	// passes on no answer, and then fetches one from authPath.
	checkPath = ownPaths + "check/"
)

var errNotForwarded = &refusal{status: http.StatusBadRequest, text: "forward-auth needs the headers X-Forwarded-Method and X-Forwarded-Uri"}

// askedAbout returns the service for which urlPath is forward-auth, or nil.
func (g *Gate) askedAbout(urlPath string) (s *service, isTerse bool) {
	name, isTerse := strings.CutPrefix(urlPath, checkPath)
	if s = g.byName[strings.TrimPrefix(name, authPath)]; s == nil || s.Upstream != nil {
		return nil, false
	}
	return s, isTerse
}

// forwardAuth answers 200 for a request that may pass, with the headers that the
// proxy must put in place of the client's.
func (s *service) forwardAuth(w http.ResponseWriter, question *http.Request, isTerse bool) {
	s.beginAnswer(w)
	var p *pass
	r, err := s.original(question)
	if err == nil {
		p, err = s.admit(r)
	}
	switch {
	case err == nil:
		p.present(r.Header)
		// An empty one is sent too, so that no proxy keeps what the client wrote.
		for _, name := range []string{idHeader, roleHeader, "Cookie", "Authorization"} {
			w.Header().Set(name, r.Header.Get(name))
		}
	case isTerse:
		w.WriteHeader(http.StatusUnauthorized)
	default:
		s.answer(w, r, err)
	}
}

// original returns the client's request, as far as the proxy's question tells it.
func (s *service) original(question *http.Request) (*http.Request, error) {
	method := question.Header.Get("X-Forwarded-Method")
	target, err := url.ParseRequestURI(question.Header.Get("X-Forwarded-Uri"))
	if err != nil || method == "" {
		return question, errNotForwarded
	}
	r := question.Clone(question.Context())
	r.Method, r.URL, r.Host = method, target, s.authority()
	for name := range r.Header {
		// The proxy replaces only these two, and only in the usual spelling.
		if name != idHeader && name != roleHeader && readsAs(name) == ownHeaders {
			return r, &refusal{status: http.StatusBadRequest, text: "the header " + name + " is the room's to set"}
		}
	}
	return r, nil
}
