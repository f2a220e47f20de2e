package gate

import (
	"errors"
	"net/http"
)

// anyone is the holder of all requests that were let in without credentials.
const anyone = "anyone"

// isPublic reports whether a request needs no credentials.
func (s *Service) isPublic(r *http.Request) bool {
	return s.CORSPreflight && isPreflight(r) || isBelow(r.URL, s.PublicPaths)
}

// admitPublic lets a request in with a member's identity if it has valid
// credentials, and otherwise with none. It uses up no paid token.
func (s *service) admitPublic(r *http.Request) (*grant, error) {
	anonymous := &grant{holder: anyone, check: neverEnds}
	g, err := s.byBiscuit(r)
	if err == nil {
		return g, nil
	}
	if !isUnauthenticated(err) {
		// The token is the room's, or could not be checked: it may be good elsewhere.
		anonymous.isOwnLine = hasToken
		return anonymous, nil
	}
	g, err = s.bySession(r)
	if isUnauthenticated(err) || errors.Is(err, errCrossOrigin) {
		return anonymous, nil
	}
	return g, err
}

func isUnauthenticated(err error) bool {
	_, ok := errors.AsType[unauthenticated](err)
	return ok
}
