// Package room is the live side of the room: who is connected, who attends, the
// tunnels between them, and the muxrpc calls that apps make.
package room

import (
	"container/list"
	"context"
	"crypto/ed25519"
	"log/slog"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/flow"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/store"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

// Config is what a Room is made from.
type Config struct {
	Key       ed25519.PrivateKey
	Network   secretstream.NetworkKey
	Site      community.Site
	Limits    config.Limits
	Community *community.Community
	Auth      *httpauth.Server
	Metrics   *metrics.Metrics
	Log       *slog.Logger
}

// A Room is safe for concurrent use.
type Room struct {
	// Fixed at construction.
	Config
	id          ssb.ID
	shs         *secretstream.Server
	rpc         muxrpc.Config
	arrivals    *ratelimit.Limiter
	guestClass  *class
	memberClass *class
	policy      *flow.Policy
	roster      *roster
	listings    *ratelimit.Limiter
	handshakes  *ratelimit.Quota
	ctx         context.Context // ends on Close
	stop        context.CancelFunc

	running    sync.WaitGroup // handshakes, readers, and the savers of history and last seen
	usage      usageLog
	revision   atomic.Uint64
	refreshing sync.Mutex // held from reading a key's role until it is applied

	// mu is never held over I/O: what is sent under it is only queued.
	mu          sync.Mutex
	closed      bool
	pending     list.List              // of *handshake, the oldest first
	peers       map[*muxrpc.Conn]*peer // the one table of connections
	people      map[ssb.ID]*person     // the same, by key
	guests      map[*peer]struct{}     // those who are evicted when the room is full
	mode        store.Mode             // as last enforced
	guestsUntil time.Time              // see WelcomeGuests
	welcomeEnd  *time.Timer
	tunnels     int
	history     history
	seen        lastSeen
}

// A person is a key with at least one connection. All of it is under Room.mu.
type person struct {
	id     ssb.ID
	text   string // id, spelled once for all the lists that it is in
	role   store.Role
	peers  []*peer // the oldest first
	listed bool    // as an attendant
}

// A peer is one connection.
type peer struct {
	*person
	conn    *muxrpc.Conn
	account *flow.Account
	address ratelimit.Key
	since   time.Time

	// Under Room.mu.
	class         *class
	intent        intent
	subscriptions []*subscription
	dialled       []*tunnel
	answered      []*tunnel
}

// New returns a room with nobody in it.
func New(c Config) *Room {
	r := &Room{
		Config:      c,
		id:          ssb.IDOf(c.Key),
		shs:         secretstream.NewServer(c.Network, c.Key),
		arrivals:    ratelimit.NewLimiter(c.Limits.ConnectsPerMinute, time.Minute),
		guestClass:  newClass(c.Limits),
		memberClass: newClass(c.Limits),
		roster:      newRoster(),
		listings:    ratelimit.NewLimiter(listingsPerMinute, time.Minute),
		handshakes:  ratelimit.NewQuota(math.MaxInt, c.Limits.HandshakesPerAddress), // pending bounds the total
		peers:       map[*muxrpc.Conn]*peer{},
		people:      map[ssb.ID]*person{},
		guests:      map[*peer]struct{}{},
		seen:        newLastSeen(),
		mode:        c.Community.Settings().Mode,
	}
	r.ctx, r.stop = context.WithCancel(context.Background())
	r.policy = flow.NewPolicy(flowLimits(c.Limits), r.report)
	r.policy.SetOpen(r.mode == store.ModeOpen)
	r.rpc = muxrpc.Config{
		Methods: r.methods(),
		Meter:   &muxrpc.Meter{Limit: int64(c.Limits.QueueTotal)},
		Report:  r.report,
		Limits: muxrpc.Limits{
			Frame: int(c.Limits.Frame), Message: maxMessage, Calls: c.Limits.OpenCalls,
			Queue: int(c.Limits.Queue), RelayQueue: int(c.Limits.TunnelQueue),
			Stall: c.Limits.Stall, Silence: c.Limits.Silence,
		},
	}
	r.addMetrics()
	c.Community.Watch(r.apply)
	r.loadHistory()
	r.running.Go(r.saveHistory)
	r.running.Go(r.trackUsage)
	r.running.Go(r.saveLastSeen)
	return r
}

// Close says goodbye to every peer, and returns when all have gone. The caller
// closes the listeners.
func (r *Room) Close() {
	r.stop()
	r.mu.Lock()
	r.closed = true
	for r.pending.Len() > 0 {
		r.dropOldestHandshakeLocked()
	}
	for _, p := range r.peers {
		r.dropLocked(p, errShutdown)
	}
	r.mu.Unlock()
	r.running.Wait()
}

// Conns returns the connections of a key.
func (r *Room) Conns(id ssb.ID) []*muxrpc.Conn {
	r.mu.Lock()
	defer r.mu.Unlock()
	var conns []*muxrpc.Conn
	if who := r.people[id]; who != nil {
		for _, p := range who.peers {
			conns = append(conns, p.conn)
		}
	}
	return conns
}

func (r *Room) addLocked(p *peer, id ssb.ID, role store.Role) {
	if r.people[id] == nil {
		r.people[id] = &person{id: id, text: id.String(), role: role}
	}
	p.person = r.people[id]
	p.peers = append(p.peers, p)
	r.peers[p.conn] = p
	r.takeSlotLocked(p)
	r.markSeenLocked(p.person)
	r.history.peak = max(r.history.peak, len(r.people))
	r.revision.Add(1)
}

// dropLocked takes p out of the room, if it is in it, and hangs up.
func (r *Room) dropLocked(p *peer, why error) {
	if r.peers[p.conn] == nil {
		return
	}
	p.endRooms1Locked()
	p.conn.Hangup(why)
	delete(r.peers, p.conn)
	r.releaseSlotLocked(p)
	p.peers = without(p.peers, p)
	if len(p.peers) == 0 {
		delete(r.people, p.id)
	}
	r.relistLocked(p.person)
	r.revision.Add(1)
}

func without[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
