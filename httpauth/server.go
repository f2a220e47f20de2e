package httpauth

import (
	"context"
	"errors"
	"sync"
	"time"

	"roomsrv/internal/expiring"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

const (
	// nonceTTL outlasts the two minutes for which an app signs one cc again and
	// again.
	nonceTTL = 10 * time.Minute
	// epochTTL outlasts any sign-in, from the app's answer to the session.
	epochTTL = 2 * ChallengeTTL
)

// Config connects a [Server] to its application. Its functions are called
// concurrently.
type Config struct {
	// ID is the server's own, sid.
	ID ssb.ID
	// Admit returns an error for a key that may not sign in. If it is nil, none
	// may. A key can lose its right before its [Grant] is used, so check again when
	// making the session.
	Admit func(ctx context.Context, cid ssb.ID) error
	// SignOut ends all sessions of a key. Any peer can have it called for its own
	// key, admitted or not, and is sent the text of its error. If it is nil, signing
	// out fails. Of the Server's methods it may call only Forget.
	SignOut func(ctx context.Context, cid ssb.ID) error
	// MaxPending caps the challenges held, 50,000 by default. When it is reached,
	// the visitor who holds most loses their oldest.
	MaxPending int
}

// A Grant says who has signed in. The function that is given one makes the session,
// and a sign-out waits for it; of the [Server]'s methods it may call only Forget.
type Grant struct {
	ID ssb.ID
	// Nonce is cc, decoded. Store it for ten minutes to refuse an app's link that
	// is used again after a restart.
	Nonce []byte
	// State is from the [Attempt], and empty for [Server.Request].
	State string
}

// A Server is the server's side of both flows. Make one with [NewServer]. It is
// safe for concurrent use.
type Server struct {
	config Config

	// granting is held for reading while a grant becomes a session, and for
	// writing while a key signs out, so that no session slips between the two.
	granting sync.RWMutex

	mu         sync.Mutex
	challenges *expiring.Table[nonce, *challenge]
	spent      *expiring.Table[spentNonce, struct{}]
	epochs     *expiring.Table[ssb.ID, epoch]
	lastEpoch  epoch
	requests   map[ssb.ID][]*request // that wait for an app, the oldest first
}

// An epoch is the time between two sign-outs of a key. A sign-in notes the one in
// which it began, and gets a session only in the same. So a sign-out, which any
// stranger can ask for, has no challenges to look through.
type epoch uint64

type spentNonce struct {
	cid ssb.ID
	cc  nonce
}

// NewServer returns a Server with no challenges.
func NewServer(config Config) *Server {
	if config.Admit == nil {
		config.Admit = func(context.Context, ssb.ID) error { return errors.New("the server admits nobody") }
	}
	if config.SignOut == nil {
		config.SignOut = func(context.Context, ssb.ID) error { return errors.New("the server cannot end sessions") }
	}
	if config.MaxPending <= 0 {
		config.MaxPending = 50_000
	}
	return &Server{
		config:     config,
		requests:   map[ssb.ID][]*request{},
		challenges: expiring.New[nonce, *challenge](config.MaxPending, ChallengeTTL),
		spent:      expiring.New[spentNonce, struct{}](config.MaxPending, nonceTTL),
		epochs:     expiring.New[ssb.ID, epoch](config.MaxPending, epochTTL),
	}
}

// Methods returns the calls that apps make on the server, httpAuth.sendSolution and
// httpAuth.invalidateAllSolutions. The function caller returns the key that a
// call's connection proved in its handshake, or an error to refuse the call; it is
// the place to limit their rate.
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

// epochLocked returns the present epoch of cid, and keeps it on behalf of owner.
func (s *Server) epochLocked(owner string, cid ssb.ID) epoch {
	e, ok := s.epochs.Get(cid)
	if !ok {
		s.lastEpoch++
		e = s.lastEpoch
	}
	s.epochs.Put(owner, cid, e)
	return e
}

// grant calls start, unless the key has signed out since the sign-in began.
func (s *Server) grant(g Grant, began epoch, start func(Grant) error) error {
	s.granting.RLock()
	defer s.granting.RUnlock()
	s.mu.Lock()
	now, _ := s.epochs.Get(g.ID)
	s.mu.Unlock()
	if now != began {
		return ErrInvalidated
	}
	return start(g)
}

// Invalidate ends every sign-in that cid has under way, and then its sessions,
// through [Config.SignOut].
func (s *Server) Invalidate(ctx context.Context, cid ssb.ID) error {
	return s.InvalidateFunc(cid, func() error { return s.config.SignOut(ctx, cid) })
}

// InvalidateFunc is Invalidate with signOut in the place of [Config.SignOut], for a
// sign-out that differs from the app's.
func (s *Server) InvalidateFunc(cid ssb.ID, signOut func() error) error {
	s.granting.Lock()
	defer s.granting.Unlock()
	s.Forget(cid)
	return signOut()
}

// Forget ends only the sign-ins under way, for a key whose sessions the application
// has ended by itself. They fail with [ErrInvalidated].
func (s *Server) Forget(cid ssb.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.epochs.Delete(cid)
}
