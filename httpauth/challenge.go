package httpauth

import (
	"context"
	"crypto/subtle"
	"errors"
	"slices"
	"time"

	"roomsrv/ssb"
)

// ChallengeTTL is how long a challenge can be solved: time enough to find and
// unlock a phone. A solved one can be collected for as long again.
const ChallengeTTL = 5 * time.Minute

// An Attempt is a browser's wish to sign in.
type Attempt struct {
	// Browser is a secret that only this browser can show again, as in a cookie.
	// If it is empty, no browser can collect the challenge.
	Browser string
	// Visitor says where it comes from, such as its network address; see
	// [Config.MaxPending].
	Visitor string
	// Anyone lets any key solve the challenge, without asking [Config.Admit].
	Anyone bool
	// State is the caller's own, and comes back in the [Grant].
	State string
}

type challenge struct {
	Attempt
	expires time.Time
	done    chan struct{} // closed when err is no longer ErrPending

	// Under Server.mu.
	claimed bool  // an app has had its one try
	epoch   epoch // of that app's key
	err     error
	grant   Grant
}

// Begin returns a new challenge, sc, for the attempt. Show it in a [URI].
func (s *Server) Begin(attempt Attempt) string {
	sc := NewNonce()
	key, _ := parseNonce(sc)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.challenges.Put(attempt.Visitor, key, &challenge{
		Attempt: attempt, expires: time.Now().Add(ChallengeTTL), done: make(chan struct{}), err: ErrPending,
	})
	return sc
}

// solve takes an app's one try at a challenge. It never waits for the browser.
func (s *Server) solve(ctx context.Context, cid ssb.ID, sc, cc, sol string) bool {
	key, err := parseNonce(sc)
	s.mu.Lock()
	c, ok := s.challenges.Get(key)
	isFirstTry := err == nil && ok && !c.claimed
	if isFirstTry {
		c.claimed, c.epoch = true, s.epochLocked(c.Visitor, cid)
	}
	s.mu.Unlock()
	if !isFirstTry {
		return false
	}

	var grant Grant
	if !c.Anyone {
		err = s.config.Admit(ctx, cid)
	}
	if err == nil {
		grant, err = s.verify(cid, sc, cc, sol)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	grant.State = c.State
	c.grant, c.err = grant, err
	close(c.done)
	s.challenges.Put(c.Visitor, key, c) // the result waits for a browser that is away
	return err == nil
}

// Check returns [ErrUnknownChallenge] unless sc is a challenge of this browser,
// answered or not. Here and in Wait and Collect, secrets are those that the browser
// has shown, and one of them must be the [Attempt.Browser].
func (s *Server) Check(sc string, secrets []string) error {
	_, err := s.find(sc, secrets)
	return err
}

// Wait returns nil once the challenge sc has been answered, rightly or not, or has
// expired; [Server.Collect] then tells which. It fails as [Server.Check] does, or
// with the error of ctx.
func (s *Server) Wait(ctx context.Context, sc string, secrets []string) error {
	c, err := s.find(sc, secrets)
	if err != nil {
		return err
	}
	select {
	case <-c.done:
	case <-time.After(time.Until(c.expires)):
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// Collect uses up an answered challenge. If the answer was right it calls start,
// which makes the session, and returns its error. If not, it returns
// [ErrWrongAnswer], [ErrBadNonce], [ErrNonceReused], [ErrInvalidated] or the error
// of [Config.Admit].
//
// With [ErrPending], or an error from [Server.Check], nothing is used up.
func (s *Server) Collect(sc string, secrets []string, start func(Grant) error) error {
	s.mu.Lock()
	key, c, err := s.findLocked(sc, secrets)
	if err == nil {
		err = c.err
		if !errors.Is(err, ErrPending) {
			s.challenges.Delete(key)
		}
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return s.grant(c.grant, c.epoch, start)
}

func (s *Server) find(sc string, secrets []string) (*challenge, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, c, err := s.findLocked(sc, secrets)
	return c, err
}

func (s *Server) findLocked(sc string, secrets []string) (nonce, *challenge, error) {
	key, err := parseNonce(sc)
	c, ok := s.challenges.Get(key)
	if err != nil || !ok || !slices.ContainsFunc(secrets, c.belongsTo) {
		return key, nil, ErrUnknownChallenge
	}
	return key, c, nil
}

func (c *challenge) belongsTo(secret string) bool {
	return secret != "" && subtle.ConstantTimeCompare([]byte(secret), []byte(c.Browser)) == 1
}
