package gate

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// A ticket is what a service's cookie holds, sealed under the service's name: a
// session at the room, but not that session's token.
type ticket struct {
	Session int64
	// Digest tells the session from a later one with its number, which a restored
	// backup gives out again.
	Digest []byte
}

func ticketFor(session store.Session) ticket {
	digest := sha256.Sum256(session.Hash)
	return ticket{session.Seq, digest[:]}
}

// sessionOf returns the ticket's session, or [community.ErrNoSession].
func (g *Gate) sessionOf(ctx context.Context, t ticket) (store.Session, error) {
	session, err := g.config.Community.SessionBySeq(ctx, t.Session)
	if err == nil && !bytes.Equal(ticketFor(session).Digest, t.Digest) {
		return store.Session{}, community.ErrNoSession
	}
	return session, err
}

func (s *service) bySession(r *http.Request) (*pass, error) {
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return nil, stranger{}
	}
	key := passKey{service: s, kind: sessionPass, digest: sha256.Sum256([]byte(cookie.Value))}
	p, err := s.recall(r, key, func() (*pass, error) { return s.checkSession(r.Context(), cookie.Value) })
	if err == nil && s.isFromElsewhere(r) {
		return nil, errCrossOrigin
	}
	return p, err
}

// isFromElsewhere reports whether another origin makes the browser act with its
// cookie. SameSite does not stop a sibling subdomain, and the upstream, which never
// sees the cookie, has no cause to look.
func (s *service) isFromElsewhere(r *http.Request) bool {
	if isWebSocket(r.Header) { // a GET, but one that can act
		origin := r.Header.Get("Origin")
		return origin != "" && !strings.EqualFold(origin, s.origin)
	}
	return s.crossOrigin.Check(r) != nil
}

func (s *service) checkSession(ctx context.Context, sealed string) (*pass, error) {
	var t ticket
	if s.cookies.Decode(s.Name, sealed, &t) != nil {
		return nil, stranger{}
	}
	revision := s.config.Community.Revision()
	session, err := s.sessionOf(ctx, t)
	if err != nil && !errors.Is(err, community.ErrNoSession) {
		return nil, err
	} else if err != nil || !s.isFreeFor(session.Role) {
		return nil, stranger{}
	}

	// Any other role ends the pass, since the upstream was told this one.
	isLive := s.afterChanges(revision, func(ctx context.Context) error {
		if now, err := s.sessionOf(ctx, t); err != nil || now.Role != session.Role {
			return cmp.Or(err, errEnded)
		}
		return nil
	})
	id := session.Member.String()
	return &pass{id: id, holder: id, role: session.Role.String(), holds: func(ctx context.Context) error {
		if !time.Now().Before(session.Expires) {
			return errEnded
		}
		return isLive(ctx)
	}}, nil
}
