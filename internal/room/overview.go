package room

import (
	"cmp"
	"slices"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// Stats are the room's present numbers.
type Stats struct {
	Online      int   `json:"online"` // keys
	Connections int   `json:"connections"`
	Attendants  int   `json:"attendants"`
	Tunnels     int   `json:"tunnels"`
	Relayed     int64 `json:"relayedBytes"` // since the start
}

// Stats returns the room's present numbers.
func (r *Room) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	return Stats{len(r.people), len(r.peers), r.roster.size(), r.tunnels, r.rpc.Meter.Relayed()}
}

// Revision returns a number that grows whenever Online or Stats would say
// something else, apart from the bytes relayed.
func (r *Room) Revision() uint64 { return r.revision.Load() }

// A Peer is a key that is online.
type Peer struct {
	ID          ssb.ID     `json:"id"`
	Role        store.Role `json:"role"`
	Since       time.Time  `json:"since"`
	Connections int        `json:"connections"`
	Attending   bool       `json:"attending"`
}

// Online returns who is connected: members before guests, and the latest to
// arrive first.
func (r *Room) Online() []Peer {
	r.mu.Lock()
	online := make([]Peer, 0, len(r.people))
	for _, who := range r.people {
		online = append(online, Peer{who.id, who.role, who.peers[0].since.UTC(), len(who.peers), who.listed})
	}
	r.mu.Unlock()
	slices.SortFunc(online, func(a, b Peer) int {
		membersFirst := cmp.Compare(min(b.Role, store.RoleMember), min(a.Role, store.RoleMember))
		return cmp.Or(membersFirst, b.Since.Compare(a.Since))
	})
	return online
}

func (r *Room) addMetrics() {
	m := r.Metrics
	m.Gauge("connections", "Open SSB connections.",
		func() float64 { return float64(r.Stats().Connections) })
	m.Gauge("attendants", "Keys that are listed as attendants.",
		func() float64 { return float64(r.Stats().Attendants) })
	m.Gauge("tunnels", "Open tunnels.",
		func() float64 { return float64(r.Stats().Tunnels) })
	m.Gauge("queued_bytes", "Bytes that wait to be sent to peers.",
		func() float64 { return float64(r.rpc.Meter.Queued()) })
	m.Counter("relayed_bytes_total", "Bytes passed through tunnels.",
		func() float64 { return float64(r.rpc.Meter.Relayed()) })
}
