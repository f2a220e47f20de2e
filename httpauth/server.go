package httpauth

import (
	"cmp"
	"context"
	"crypto/subtle"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/expiring"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

const (
	// ChallengeTTL is how long a challenge can be solved: time enough to find and
	// unlock a phone. A solved one can be collected for as long again.
	ChallengeTTL = 5 * time.Minute
	// nonceTTL outlasts the two minutes for which an app signs one cc again and
	// again.
	nonceTTL = 10 * time.Minute
	// answerTimeout leaves the app time to ask its user.
	answerTimeout = 25 * time.Second
	// maxAsking is how many requests may wait for one app at once, since anyone
	// who knows its ID can start one.
	maxAsking = 32
)

// Config connects a [Server] to its application.
type Config struct {
	// ID is the server's own, sid.
	ID ssb.ID
	// Admit returns an error for a key that may not sign in.
	Admit func(ctx context.Context, cid ssb.ID) error
	// SignOut ends all sessions of a key.
	SignOut func(ctx context.Context, cid ssb.ID) error
	// MaxPending caps the challenges held, 50,000 by default. When it is reached,
	// the visitor who holds most loses their oldest.
	MaxPending int
}

// An Attempt is a browser's wish to sign in.
type Attempt struct {
	// Browser is a secret that only this browser can show again, as in a cookie.
	Browser string
	// Visitor says where it comes from, such as its network address.
	Visitor string
	// Anyone lets any key solve the challenge, without asking [Config.Admit].
	Anyone bool
	// State is the caller's own, and comes back in the [Grant].
	State string
}

// A Grant says who has signed in.
type Grant struct {
	ID    ssb.ID
	Nonce []byte // cc, decoded
	State string // from the Attempt
}

// A Server is the server's side of both flows. It is safe for concurrent use.
type Server struct {
	config Config

	// granting is held for reading while a grant becomes a session, and for
	// writing while a key signs out, so that no session slips between the two.
	granting sync.RWMutex

	mu         sync.Mutex
	challenges *expiring.Table[nonce, *challenge]
	spent      *expiring.Table[spentNonce, struct{}]
	asking     map[ssb.ID]int
}

type spentNonce struct {
	cid ssb.ID
	cc  nonce
}

type challenge struct {
	Attempt
	expires time.Time
	done    chan struct{} // closed when err is no longer ErrPending

	// Under Server.mu.
	claimed bool // an app has had its one try
	err     error
	grant   Grant
}

// NewServer returns a Server with no challenges.
func NewServer(config Config) *Server {
	limit := cmp.Or(config.MaxPending, 50_000)
	return &Server{
		config:     config,
		challenges: expiring.New[nonce, *challenge](limit, ChallengeTTL),
		spent:      expiring.New[spentNonce, struct{}](limit, nonceTTL),
		asking:     map[ssb.ID]int{},
	}
}

// Methods returns the calls that apps make on the server. The function caller
// returns the key that a call's connection proved in its handshake, or an error to
// refuse the call.
func (s *Server) Methods(caller func(*muxrpc.Request) (ssb.ID, error)) muxrpc.Methods {
	return muxrpc.Methods{
		"httpAuth.sendSolution": muxrpc.Async(func(ctx context.Context, req *muxrpc.Request) (any, error) {
			var sc, cc, sol string
			_ = req.Args(&sc, &cc, &sol) // what is missing stays empty, and fails like any wrong value
			cid, err := caller(req)
			return err == nil && s.solve(ctx, cid, sc, cc, sol), nil
		}),
		"httpAuth.invalidateAllSolutions": muxrpc.Async(func(ctx context.Context, req *muxrpc.Request) (any, error) {
			cid, err := caller(req)
			if err != nil {
				return nil, err
			}
			// Signing out must not depend on the app staying for the answer.
			return true, s.Invalidate(context.WithoutCancel(ctx), cid)
		}),
	}
}

// Begin returns a new challenge, sc, for the attempt.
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
	if ok = ok && err == nil && !c.claimed; ok {
		c.claimed = true
	}
	s.mu.Unlock()
	if !ok {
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

// verify checks a solution and spends its cc.
func (s *Server) verify(cid ssb.ID, sc, cc, sol string) (Grant, error) {
	n, err := parseNonce(cc)
	if err != nil {
		return Grant{}, err
	}
	if sig, err := ssb.ParseSignature(sol); err != nil || !cid.Verify(signedText(s.config.ID, cid, sc, cc), sig) {
		return Grant{}, ErrWrongAnswer
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, used := s.spent.Get(spentNonce{cid, n}); used {
		return Grant{}, ErrNonceReused
	}
	s.spent.Put(cid.String(), spentNonce{cid, n}, struct{}{})
	return Grant{ID: cid, Nonce: n[:]}, nil
}

// findLocked returns the challenge sc, if it belongs to one of the browsers.
func (s *Server) findLocked(sc string, browsers []string) (nonce, *challenge, error) {
	key, err := parseNonce(sc)
	c, ok := s.challenges.Get(key)
	if err != nil || !ok || !slices.ContainsFunc(browsers, func(b string) bool {
		return b != "" && subtle.ConstantTimeCompare([]byte(b), []byte(c.Browser)) == 1
	}) {
		return key, nil, ErrUnknown
	}
	return key, c, nil
}

// Wait returns a function that waits until the challenge sc has been answered,
// rightly or not, or has expired; it fails only if its context ends first. One of
// browsers must be the [Attempt.Browser], or the error is [ErrUnknown].
func (s *Server) Wait(sc string, browsers ...string) (func(context.Context) error, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, c, err := s.findLocked(sc, browsers)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) error {
		select {
		case <-c.done:
		case <-time.After(time.Until(c.expires)):
		case <-ctx.Done():
			return ctx.Err()
		}
		return nil
	}, nil
}

// Collect uses up an answered challenge. If the answer was right it calls start,
// which makes the session, and otherwise it returns why not. A challenge that is
// still pending, or that belongs to none of browsers, is left as it is.
func (s *Server) Collect(sc string, start func(Grant) error, browsers ...string) error {
	s.granting.RLock()
	defer s.granting.RUnlock()
	s.mu.Lock()
	key, c, err := s.findLocked(sc, browsers)
	if err == nil {
		if err = c.err; err != ErrPending { //nolint:errorlint // set only by Begin
			s.challenges.Delete(key)
		}
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return start(c.grant)
}

// Invalidate ends every session of cid, and every challenge that it has solved
// and no browser has collected.
func (s *Server) Invalidate(ctx context.Context, cid ssb.ID) error {
	s.granting.Lock()
	defer s.granting.Unlock()
	s.Forget(cid)
	return s.config.SignOut(ctx, cid)
}

// Forget ends only the challenges, for a key whose sessions the application has
// ended by itself.
func (s *Server) Forget(cid ssb.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.challenges.Values() {
		if c.err == nil && c.grant.ID == cid {
			c.err = ErrInvalidated
		}
	}
}
