package httpauth

import (
	"context"
	"errors"
	"slices"
	"time"

	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

const (
	// answerTimeout leaves the app time to ask its user.
	answerTimeout = 25 * time.Second
	// maxRequests is how many requests may wait for one app at once. Anyone who
	// knows its ID can start one, so the oldest gives way to a new one: refusing the
	// new one would let strangers lock a member out.
	maxRequests = 32
)

// A request is a call of [Server.Request] that waits for the app.
type request struct{ cancel context.CancelFunc }

// Request runs a sign-in that the app started, and waits up to 25 seconds for it.
// It asks for a solution on all of conns, which are the connections of cid, since
// only one of its devices made cc. Given a right one it calls start, which makes
// the session, and returns its error. See the package's warning on login CSRF.
//
// Otherwise it returns [ErrBadNonce], [ErrNoAnswer], [ErrWrongAnswer],
// [ErrNonceReused], [ErrInvalidated] or the error of [Config.Admit]. Anyone can
// name any cid, so show that last one as ErrNoAnswer if who is admitted is private.
func (s *Server) Request(
	ctx context.Context, conns []*muxrpc.Conn, cid ssb.ID, cc string, start func(Grant) error,
) error {
	if _, err := parseNonce(cc); err != nil {
		return err
	}
	if err := s.config.Admit(ctx, cid); err != nil {
		return err
	}
	if len(conns) == 0 {
		return ErrNoAnswer
	}

	s.mu.Lock()
	began := s.epochLocked(cid.String(), cid)
	s.mu.Unlock()
	g, err := s.ask(ctx, conns, cid, cc)
	if err != nil {
		return err
	}
	return s.grant(g, began, start)
}

func (s *Server) ask(ctx context.Context, conns []*muxrpc.Conn, cid ssb.ID, cc string) (Grant, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	r := &request{cancel}
	s.addRequest(cid, r)
	defer s.removeRequest(cid, r)

	sc, answers := NewNonce(), make(chan string, len(conns))
	for _, conn := range conns {
		go func() {
			var sol string
			_ = conn.Call(ctx, &sol, "httpAuth.requestSolution", sc, cc) // a failure leaves sol empty
			answers <- sol
		}()
	}
	failure := ErrNoAnswer
	for range conns {
		if sol := <-answers; sol != "" {
			grant, err := s.verify(cid, sc, cc, sol)
			if !errors.Is(err, ErrWrongAnswer) {
				return grant, err
			}
			failure = err
		}
	}
	return Grant{}, failure
}

func (s *Server) addRequest(cid ssb.ID, r *request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	waiting := s.requests[cid]
	if len(waiting) == maxRequests {
		waiting[0].cancel()
		waiting = waiting[1:]
	}
	s.requests[cid] = append(waiting, r)
}

func (s *Server) removeRequest(cid ssb.ID, r *request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests[cid] = slices.DeleteFunc(s.requests[cid], func(other *request) bool { return other == r })
	if len(s.requests[cid]) == 0 {
		delete(s.requests, cid)
	}
}
