package gate

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
)

// Whoever holds a Biscuit can derive any number of others, each up to 30 times as
// large once it is decoded, and with checks that the gate must run every second.
const (
	// maxBiscuitBytes bounds the text of one maker's Biscuits that are remembered,
	// and again of those that have requests open.
	maxBiscuitBytes = 128 << 10
	// minBiscuitSize is the least that one counts as, which bounds their number.
	minBiscuitSize = 1 << 10
	biscuitSteps   = 10_000
)

// A heldBiscuit is a token that a pass keeps decoded.
type heldBiscuit struct {
	key    passKey
	size   int
	bearer *apitoken.Bearer
	goodAt atomic.Int64 // the last Unix second in which it was allowed
}

// authorize runs the token's checks, which may ask the time, but not again in the
// same second: Datalog knows no finer one.
func (h *heldBiscuit) authorize() error {
	now, s := time.Now().Unix(), h.key.service
	if h.goodAt.Load() == now {
		return nil
	}
	err := h.bearer.AuthorizeWithin(biscuitSteps, s.rule)
	if err == nil {
		h.goodAt.Store(now)
	}
	return err
}

var serviceRule = biscuit.MustParse(`allow if right({service}, "services");`)

// notOurs is remembered for a bearer token that no trusted key has signed. It lets
// no one in, and may well be the upstream's own.
var notOurs = &pass{holds: func(context.Context) error { return nil }}

func isBearer(line string) bool {
	_, ok := apitoken.Cut(line)
	return ok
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
	p, err := s.recall(r, key, func() (*pass, error) { return s.checkBiscuit(r.Context(), key, line) })
	if p == notOurs {
		return nil, stranger{apitoken.ErrInvalid}
	}
	return p, err
}

func (s *service) checkBiscuit(ctx context.Context, key passKey, line string) (*pass, error) {
	revision := s.config.Community.Revision()
	b, err := s.config.Tokens.Verify(ctx, http.Header{"Authorization": {line}})
	switch {
	case errors.Is(err, apitoken.ErrNoToken):
		return nil, &refusal{status: http.StatusUnauthorized, text: err.Error()}
	case errors.Is(err, apitoken.ErrInvalid) || errors.Is(err, apitoken.ErrMissing):
		return notOurs, nil
	case err != nil:
		return nil, err
	case !s.isFreeFor(b.Role): // any member can give the right to any service
		return nil, errMakersRole
	}
	held := &heldBiscuit{key: key, size: max(len(line), minBiscuitSize), bearer: b}
	if err := held.authorize(); errors.Is(err, apitoken.ErrDenied) {
		return nil, &refusal{status: http.StatusForbidden, text: "the token does not allow services:" + s.Name + ": " + err.Error()}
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
	// The operator has no ID, and each of their tokens is a holder of its own.
	p := &pass{role: b.Role.String(), holder: b.Actor.Via, holds: isLive, biscuit: held}
	if b.Actor.ID != nil {
		p.id = b.Actor.ID.String()
		p.holder = p.id
	}
	return p, nil
}
