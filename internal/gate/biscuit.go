package gate

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"strings"

	"roomsrv/internal/bearer"
	"roomsrv/internal/community"
	"roomsrv/internal/token/biscuit"
)

var serviceRule = biscuit.MustParse(`allow if right({service}, "services");`)

// notOurs is remembered for a bearer token that no trusted key has signed. It lets
// no one in, and may well be the upstream's own.
var notOurs = &pass{holds: func(context.Context) error { return nil }}

func isBearer(line string) bool {
	scheme, _, _ := strings.Cut(line, " ")
	return strings.EqualFold(scheme, "Bearer")
}

func (s *service) byBiscuit(r *http.Request) (*pass, error) {
	var line string
	for _, l := range r.Header["Authorization"] {
		if isBearer(l) && line != "" {
			return nil, errTwoBearers // one of them would reach the upstream unchecked
		} else if isBearer(l) {
			line = l
		}
	}
	if line == "" {
		return nil, stranger{}
	}
	key := passKey{service: s, kind: biscuitPass, digest: sha256.Sum256([]byte(line))}
	p, err := s.recall(r, key, func() (*pass, error) { return s.checkBiscuit(r.Context(), line) })
	if p == notOurs {
		return nil, stranger{bearer.ErrInvalid}
	}
	return p, err
}

func (s *service) checkBiscuit(ctx context.Context, line string) (*pass, error) {
	revision := s.config.Community.Revision()
	b, err := s.config.Tokens.Verify(ctx, http.Header{"Authorization": {line}})
	switch {
	case errors.Is(err, community.ErrNoToken):
		return nil, &refusal{http.StatusUnauthorized, err.Error()}
	case errors.Is(err, bearer.ErrInvalid) || errors.Is(err, bearer.ErrMissing):
		return notOurs, nil
	case err != nil:
		return nil, err
	case !s.isFreeFor(b.Role): // any member can give the right to any service
		return nil, errMakersRole
	}
	if err := b.Authorize(s.rule); errors.Is(err, bearer.ErrDenied) {
		return nil, &refusal{http.StatusForbidden, "the token does not allow services:" + s.Name + ": " + err.Error()}
	} else if err != nil {
		return nil, err
	}

	isLive := s.afterChanges(revision, func(ctx context.Context) error {
		now := *b // Refresh writes to it
		if err := now.Refresh(ctx); err != nil || now.Role != b.Role {
			return cmp.Or(err, errEnded)
		}
		return nil
	})
	p := &pass{role: b.Role.String(), isBiscuit: true, holds: func(ctx context.Context) error {
		if err := isLive(ctx); err != nil {
			return err
		}
		return b.Authorize(s.rule) // its checks may ask the time
	}}
	if b.Actor.ID != nil {
		p.id = b.Actor.ID.String()
	}
	return p, nil
}
