package gate

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// A sessionRef is what a service's cookie holds, sealed under the service's name: it
// names a session at the room, but is not that session's token.
type sessionRef struct {
	Session int64
	// Digest tells the session from a later one with its number, which a restored
	// backup gives out again.
	Digest []byte
}

func refTo(session store.Session) sessionRef {
	digest := sha256.Sum256(session.Hash)
	return sessionRef{session.Seq, digest[:]}
}

// sessionOf returns the session that ref names, or [community.ErrNoSession].
func (g *Gate) sessionOf(ctx context.Context, ref sessionRef) (store.Session, error) {
	session, err := g.config.Community.SessionBySeq(ctx, ref.Session)
	if err == nil && !bytes.Equal(refTo(session).Digest, ref.Digest) {
		return store.Session{}, community.ErrNoSession
	}
	return session, err
}

func (s *service) bySession(r *http.Request) (*grant, error) {
	sealed := cookieValue(r, sessionCookie)
	if sealed == "" {
		return nil, unauthenticated{}
	}
	key := grantKey{service: s, kind: kindSession, digest: sha256.Sum256([]byte(sealed))}
	g, err := s.cachedOr(r, key, func() (*grant, error) { return s.verifySession(r.Context(), sealed) })
	if err == nil && s.isCrossOrigin(r) {
		return nil, errCrossOrigin
	}
	return g, err
}

// isCrossOrigin reports whether another origin makes the browser act with its
// credentials. SameSite does not stop a sibling subdomain, and the upstream, which
// never sees them, has no cause to look.
func (s *service) isCrossOrigin(r *http.Request) bool {
	if isWebSocket(r.Header) { // a GET, but one that can act
		origin := r.Header.Get("Origin")
		return origin != "" && !strings.EqualFold(origin, s.origin)
	}
	return s.crossOrigin.Check(r) != nil
}

func (s *service) verifySession(ctx context.Context, sealed string) (*grant, error) {
	var ref sessionRef
	if s.cookies.Decode(s.Name, sealed, &ref) != nil {
		return nil, unauthenticated{}
	}
	revision := s.config.Community.Revision()
	session, err := s.sessionOf(ctx, ref)
	switch {
	case errors.Is(err, community.ErrNoSession):
		return nil, unauthenticated{}
	case err != nil:
		return nil, err
	case !s.isFreeFor(session.Role):
		return nil, unauthenticated{}
	}
	who, err := s.identify(ctx, &session.Member, session.Role)
	if err != nil {
		return nil, err
	}

	isUnchanged := s.whileUnchanged(who, revision, func(ctx context.Context) (identity, error) {
		present, err := s.sessionOf(ctx, ref)
		if err != nil {
			return identity{}, err
		}
		return s.identify(ctx, &present.Member, present.Role)
	})
	return &grant{identity: who, holder: who.id, check: func(ctx context.Context) error {
		if !time.Now().Before(session.Expires) {
			return errEnded
		}
		return isUnchanged(ctx)
	}}, nil
}
