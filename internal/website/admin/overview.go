package admin

import (
	"fmt"
	"strings"

	"roomsrv/internal/room"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

type overview struct {
	room.Stats
	Members         int
	Peers           []room.Peer
	More            int // online, and not among Peers
	People, Traffic chart
	Steps           []step
}

func (s *pages) loadOverview(r *website.Request) (any, error) {
	members, err := s.Community.CountMembers(r.Context(), store.RoleMember)
	if err != nil {
		return nil, err
	}
	steps, err := s.firstSteps(r, members)
	online, history := s.room.Online(), s.room.History()
	shown := min(len(online), website.PageSize)
	return overview{
		Stats: s.room.Stats(), Members: members, Peers: online[:shown], More: len(online) - shown,
		People:  newChart(history, func(s store.Sample) int64 { return int64(s.Online) }),
		Traffic: newChart(history, func(s store.Sample) int64 { return s.Relayed }),
		Steps:   steps,
	}, err
}

func (s *pages) showOverview(r *website.Request) error {
	data, err := s.loadOverview(r)
	if err != nil {
		return err
	}
	return r.Render("overview", data)
}

func (s *pages) streamOverview(r *website.Request) error {
	return r.StreamLive("overview", s.room.Revision, func() (any, error) { return s.loadOverview(r) })
}

// A chart is a row of bars, one unit apart and up to 100 high, that ends now.
type chart struct {
	Width       int
	Path        string
	Peak, Total int64
}

func newChart(history []store.Sample, measure func(store.Sample) int64) chart {
	c := chart{Width: room.HistoryLength}
	for _, sample := range history {
		c.Peak, c.Total = max(c.Peak, measure(sample)), c.Total+measure(sample)
	}
	var path strings.Builder
	for i, sample := range history {
		if v := measure(sample); v > 0 {
			fmt.Fprintf(&path, "M%d.5 100v-%d", c.Width-len(history)+i, max(2, 100*v/c.Peak))
		}
	}
	c.Path = path.String()
	return c
}
