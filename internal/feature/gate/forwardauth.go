package gate

import (
	"net/http"
	"net/url"
	"strings"
)

// Another proxy asks about a request at one of these paths, followed by the name of
// a service that has no upstream.
const (
	// authPath refuses with the response for the client, which Caddy and Traefik pass on.
	// Some versions of Caddy skip an empty header in a 200, and so keep the client's.
	// Nothing that is answered here may depend on an empty value.
	authPath = ownPaths + "auth/"
	// checkPath refuses with a bare 401, and makes no invoice. It is for nginx, which
	// passes on no response, and then fetches one from authPath. nginx deletes a header
	// that is set to nothing.
	checkPath = ownPaths + "check/"
)

// placeholders take the place of headers that had only the room's credentials.
var placeholders = map[string]string{"Cookie": "roomsrv=removed", "Authorization": "Removed"}

var errNotForwarded = newError(http.StatusBadRequest, "",
	"forward-auth needs the headers X-Forwarded-Method and X-Forwarded-Uri")

func errReservedHeader(name string) error {
	return newError(http.StatusBadRequest, "", "the header "+name+" is the room's to set")
}

// isMisdirectedSubrequest reports whether a proxy asks about a request at a URL that
// its client has chosen. If the client's target is x:https://room.example/, Caddy asks at
// https://room.example/ instead of at authPath, and takes the home page's 200 for a yes.
func isMisdirectedSubrequest(r *http.Request) bool {
	return r.URL.IsAbs() && r.Header["X-Forwarded-Uri"] != nil
}

// forwardAuthService returns the service for which urlPath is forward-auth, or nil.
func (g *Gate) forwardAuthService(urlPath string) (s *service, isCheck bool) {
	name, isCheck := strings.CutPrefix(urlPath, checkPath)
	if !isCheck {
		name = strings.TrimPrefix(urlPath, authPath)
	}
	s = g.byName[name]
	if s == nil || s.upstream != nil {
		return nil, false
	}
	return s, isCheck
}

// forwardAuth answers 200 for a request that is let in, with the headers that the
// proxy must put in place of the client's.
func (s *service) forwardAuth(w http.ResponseWriter, subrequest *http.Request, isCheck bool) {
	s.beginResponse(w)
	r, err := s.original(subrequest)
	if err == nil {
		err = s.approve(w.Header(), r, isCheck)
	}
	switch {
	case err == nil:
		w.WriteHeader(http.StatusOK)
	case isCheck:
		w.WriteHeader(http.StatusUnauthorized)
	default:
		s.respond(w, r, err)
	}
}

// original returns the client's request, as far as the proxy tells it.
func (s *service) original(subrequest *http.Request) (*http.Request, error) {
	method := subrequest.Header.Get("X-Forwarded-Method")
	target, err := url.ParseRequestURI(subrequest.Header.Get("X-Forwarded-Uri"))
	if err != nil || method == "" {
		return subrequest, errNotForwarded
	}
	// The proxy may send the upstream that whole URL, which then names another site.
	if target.IsAbs() && (target.Scheme != "https" || !strings.EqualFold(target.Hostname(), s.Host)) {
		return subrequest, errNoPath
	}
	r := subrequest.Clone(subrequest.Context())
	r.Method, r.URL = method, target
	if !s.hasFinalDot(r) {
		r.Host = s.authority()
	}
	return r, nil
}

// approve admits r, and adds to response the headers for the upstream.
func (s *service) approve(response http.Header, r *http.Request, isCheck bool) error {
	// The room cannot drop a header here, so it refuses those that no proxy is known
	// to replace.
	for name := range r.Header {
		isIdentity := s.identityHeaders.has(name) && name != idHeader && name != roleHeader
		isDisguised := forwardingHeaders.has(name) && name != hyphenated(name)
		if isIdentity || isDisguised {
			return errReservedHeader(name)
		}
	}
	g, err := s.admit(r)
	if err != nil {
		return err
	}
	rewritten := r.Header.Clone()
	s.rewriteHeader(rewritten, g)

	values := map[string]string{
		idHeader:        rewritten.Get(idHeader),
		roleHeader:      rewritten.Get(roleHeader),
		"Cookie":        strings.Join(rewritten["Cookie"], "; "),
		"Authorization": rewritten.Get("Authorization"),
	}
	if s.UserHeader != "" {
		values[s.UserHeader] = g.username
	}
	for name, value := range values {
		if isCheck || value != "" || r.Header[name] == nil {
			continue
		}
		placeholder, ok := placeholders[name]
		if !ok {
			s.refund(r.Context(), g)
			return errReservedHeader(name)
		}
		values[name] = placeholder
	}
	for name, value := range values {
		response.Set(name, value) // an empty one too: for a missing one, Caddy before 2.9 writes its own template
	}
	return nil
}
