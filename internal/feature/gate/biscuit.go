package gate

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
)

// Whoever holds a Biscuit can derive any number of others, each up to 30 times as
// large once it is decoded, and with checks that the gate must run every second.
const (
	// maxBiscuitBytes bounds the text of one maker's Biscuits that are cached, and
	// again of those that have requests open.
	maxBiscuitBytes = 128 << 10
	// minBiscuitSize is the size that a smaller Biscuit counts as, which bounds their number.
	minBiscuitSize = 1 << 10
	biscuitSteps   = 10_000
)

// shortestBiscuit is less than the length of any Biscuit, which has two keys and a
// signature. A shorter password is the upstream's own, and is not looked at.
const shortestBiscuit = 128

// A heldBiscuit is a token that a grant keeps decoded.
type heldBiscuit struct {
	key       grantKey
	size      int
	bearer    *apitoken.Bearer
	allowedAt atomic.Int64 // the last Unix second in which it was allowed
}

// authorize runs the token's checks, which may ask the time, but not again in the
// same second: Datalog knows no finer one.
func (h *heldBiscuit) authorize() error {
	now := time.Now().Unix()
	if h.allowedAt.Load() == now {
		return nil
	}
	if err := h.bearer.AuthorizeWithin(biscuitSteps, h.key.service.rule); err != nil {
		return err
	}
	h.allowedAt.Store(now)
	return nil
}

var serviceRule = biscuit.MustParse(`allow if right({service}, "services");`)

// notOurs is cached for a token that no trusted key has signed. It lets no one in,
// and may well be the upstream's own.
var notOurs = &grant{check: neverEnds}

// tokenIn returns what may be a Biscuit in a line of Authorization: a bearer token,
// or a long password of Basic authentication, with any user name.
func tokenIn(line string) (token string, ok bool) {
	if token, ok := apitoken.Cut(line); ok {
		return token, true
	}
	fields := strings.Fields(line)
	if len(fields) != 2 || !strings.EqualFold(fields[0], "Basic") {
		return "", false
	}
	pair, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(fields[1], "="))
	_, password, _ := strings.Cut(string(pair), ":")
	return password, err == nil && len(password) >= shortestBiscuit
}

func hasToken(line string) bool {
	_, ok := tokenIn(line)
	return ok
}

func isBearer(line string) bool {
	_, ok := apitoken.Cut(line)
	return ok
}

func isBasicToken(line string) bool { return !isBearer(line) && hasToken(line) }

// byBiscuit looks at a bearer token and at a password. If a request has both, one
// of them may be the upstream's own.
func (s *service) byBiscuit(r *http.Request) (*grant, error) {
	asBearer, bearerErr := s.byLine(r, isBearer)
	asPassword, passwordErr := s.byLine(r, isBasicToken)
	if err := cmp.Or(bearerErr, passwordErr); err != nil {
		return nil, err
	}
	isOurs := func(g *grant) bool { return g != nil && g != notOurs }
	switch {
	case isOurs(asBearer) && isOurs(asPassword):
		return nil, errTwoTokens
	case isOurs(asBearer):
		return asBearer, nil
	case isOurs(asPassword):
		// A browser sends a password that it has stored by itself, as it does a cookie.
		// For other methods a preflight asks the upstream first.
		if (r.Method == http.MethodPost || isWebSocket(r.Header)) && s.isCrossOrigin(r) {
			return nil, errCrossOrigin
		}
		return asPassword, nil
	case asBearer == notOurs || asPassword == notOurs:
		return nil, unauthenticated{apitoken.ErrInvalid}
	default:
		return nil, unauthenticated{}
	}
}

// byLine returns the grant for the one line of Authorization that matches, or
// notOurs, or nil if there is no such line.
func (s *service) byLine(r *http.Request, match func(string) bool) (*grant, error) {
	var line string
	for _, candidate := range r.Header["Authorization"] {
		if !match(candidate) {
			continue
		}
		if line != "" {
			return nil, errTwoTokens // one of them would reach the upstream unchecked
		}
		line = candidate
	}
	if line == "" {
		return nil, nil
	}
	key := grantKey{service: s, kind: kindBiscuit, digest: sha256.Sum256([]byte(line))}
	return s.cachedOr(r, key, func() (*grant, error) { return s.verifyBiscuit(r.Context(), key, line, match) })
}

func (s *service) verifyBiscuit(
	ctx context.Context, key grantKey, line string, match func(string) bool,
) (*grant, error) {
	revision := s.config.Community.Revision()
	token, _ := tokenIn(line)
	b, err := s.config.Tokens.Verify(ctx, http.Header{"Authorization": {"Bearer " + token}})
	switch {
	case errors.Is(err, apitoken.ErrNoToken):
		return nil, &Error{status: http.StatusUnauthorized, text: err.Error()}
	case errors.Is(err, apitoken.ErrInvalid) || errors.Is(err, apitoken.ErrMissing):
		return notOurs, nil
	case err != nil:
		return nil, err
	case !s.isFreeFor(b.Role): // any member can give the right to any service
		return nil, errMakersRole
	}
	held := &heldBiscuit{key: key, size: max(len(line), minBiscuitSize), bearer: b}
	err = held.authorize()
	if errors.Is(err, apitoken.ErrDenied) {
		text := "the token does not allow services:" + s.Name + ": " + err.Error()
		return nil, &Error{status: http.StatusForbidden, text: text}
	} else if err != nil {
		return nil, err
	}
	who, err := s.identify(ctx, b.Actor.ID, b.Role)
	if err != nil {
		return nil, err
	}

	check := s.whileUnchanged(who, revision, func(ctx context.Context) (identity, error) {
		present := *b // Refresh writes to it
		if err := present.Refresh(ctx); err != nil {
			return identity{}, err
		}
		return s.identify(ctx, present.Actor.ID, present.Role)
	})
	// The operator has no ID, and each of their tokens is a holder of its own.
	return &grant{identity: who, holder: cmp.Or(who.id, b.Actor.Via), check: check, isOwnLine: match, biscuit: held}, nil
}
