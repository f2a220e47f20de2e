package room

import (
	"container/list"
	"crypto/ed25519"
	"errors"
	"net"
	"time"

	"roomsrv/internal/flow"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

// Serve accepts connections until the listener is closed.
func (r *Room) Serve(l net.Listener) {
	const longestPause = time.Second
	var pause time.Duration
	for {
		conn, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of file descriptors, as a rule: that passes
			if pause == 0 {
				r.Log.Error("cannot accept SSB connections for now", "error", err)
			}
			pause = min(2*pause+5*time.Millisecond, longestPause)
			time.Sleep(pause)
		default:
			pause = 0
			r.Accept(conn, conn.RemoteAddr().String())
		}
	}
}

// Accept takes over a connection from a remote address. It does not wait.
func (r *Room) Accept(conn net.Conn, remote string) {
	from := ratelimit.KeyOf(remote, r.Limits.CountLoopback)
	if err := r.startHandshake(conn, from, remote); err != nil {
		conn.Close()
		r.logClose(remote, err)
	}
}

func (r *Room) startHandshake(conn net.Conn, from ratelimit.Key, remote string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return errShutdown
	case !r.arrivals.Allow(from):
		return errArrivalRate
	case !r.handshakes.Take(from):
		return errHandshakes
	}
	// Half-open handshakes must not keep others out, so the oldest is closed.
	if r.pending.Len() >= r.Limits.Handshakes {
		r.dropOldestHandshakeLocked()
	}
	_ = conn.SetDeadline(time.Now().Add(r.Limits.HandshakeTimeout)) // a broken connection fails the handshake
	h := &handshake{conn: conn}
	h.element = r.pending.PushBack(h)

	r.running.Go(func() {
		p, err := r.shakeHands(h, from)
		r.handshakes.Release(from)
		if err != nil {
			conn.Close()
			r.logClose(remote, err)
			return
		}
		// Curve arithmetic has grown this goroutine's stack. The reader, which may
		// be idle for days, starts with a small one.
		r.running.Go(func() { r.read(p, remote) })
	})
	return nil
}

type handshake struct {
	conn    net.Conn
	element *list.Element // in Room.pending
	dropped bool          // under Room.mu
}

func (r *Room) dropOldestHandshakeLocked() {
	h := r.pending.Remove(r.pending.Front()).(*handshake)
	h.dropped = true
	_ = h.conn.SetDeadline(time.Unix(1, 0)) // unlike Close, this never waits
}

// shakeHands runs the handshake and puts the peer in the room.
func (r *Room) shakeHands(h *handshake, from ratelimit.Key) (*peer, error) {
	var (
		id       ssb.ID
		role     store.Role
		revision uint64
	)
	secure, err := r.shs.Handshake(h.conn, func(key ed25519.PublicKey) (err error) {
		id, revision = ssb.ID(key), r.Community.Revision()
		role, err = r.roleOf(id)
		if err != nil {
			return err
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.checkEntryLocked(role, from)
	})

	r.mu.Lock()
	r.pending.Remove(h.element)
	switch {
	case r.closed:
		err = errShutdown
	case h.dropped:
		err = errHandshakes
	case err == nil:
		err = r.checkEntryLocked(role, from) // others may have come in since
	}
	if err != nil {
		r.mu.Unlock()
		return nil, err
	}
	_ = h.conn.SetDeadline(time.Time{}) // a broken connection fails the first read
	p := &peer{account: r.policy.NewAccount(from), address: from, intent: undecided, since: time.Now()}
	p.conn = muxrpc.NewConn(transport{secure, p.account}, &r.rpc)
	r.evictLocked(id, from)
	r.addLocked(p, id, role)
	r.mu.Unlock()

	if r.Community.Revision() != revision { // a ban, say, that came too late to find p
		r.refresh(id)
	}
	return p, nil
}

// transport gives muxrpc the account of a connection.
type transport struct {
	*secretstream.Conn
	account *flow.Account
}

func (t transport) Account() *flow.Account { return t.account }

func (r *Room) read(p *peer, remote string) {
	err := p.conn.Serve()
	r.mu.Lock()
	r.dropLocked(p, err)
	r.mu.Unlock()
	r.usage.collect(p)
	r.logClose(remote, err)
}

func (r *Room) logClose(remote string, err error) {
	r.Metrics.Closed(reasonOf(err))
	r.Log.Debug("connection closed", "reason", reasonOf(err), "remote", remote, "error", err)
}
