package httpauth

import (
	"context"
	"errors"

	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// Request runs a sign-in that the app started. It asks for a solution on all of
// conns, which are the connections of cid, since only one of its devices made cc.
// Given a right one it calls start, which makes the session.
func (s *Server) Request(ctx context.Context, conns []*muxrpc.Conn, cid ssb.ID, cc string, start func(Grant) error) error {
	if _, err := parseNonce(cc); err != nil {
		return err
	}
	if err := s.config.Admit(ctx, cid); err != nil {
		return err
	}
	defer s.countAsking(cid, -1)
	if s.countAsking(cid, +1) > maxAsking {
		return ErrNoAnswer
	}
	grant, err := s.ask(ctx, conns, cid, cc)
	if err != nil {
		return err
	}
	return start(grant)
}

func (s *Server) countAsking(cid ssb.ID, change int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.asking[cid] + change
	if s.asking[cid] = n; n == 0 {
		delete(s.asking, cid)
	}
	return n
}

func (s *Server) ask(ctx context.Context, conns []*muxrpc.Conn, cid ssb.ID, cc string) (Grant, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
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
