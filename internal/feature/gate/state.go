package gate

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/ratelimit"
)

// settleInterval is how often the true counts of paid tokens are stored.
const settleInterval = 5 * time.Second

// State is what the gate keeps when the settings are reloaded. It is safe for
// concurrent use.
type State struct {
	meter    *payment.Meter
	requests *openRequests
	checks   *ratelimit.Limiter // of credentials that have no cached grant
	signIns  *signIns
	log      *slog.Logger
}

// NewState returns the state of a room that has just started.
func NewState(
	limits Limits, core *config.Config, c *community.Community, meter *payment.Meter, log *slog.Logger,
) *State {
	s := &State{
		meter:    meter,
		requests: newOpenRequests(limits),
		checks:   ratelimit.NewLimiter(core.Limits.RequestsPerMinute, time.Minute),
		signIns:  newSignIns(),
		log:      log,
	}
	c.Watch(func(community.Change) { s.requests.notify() })
	return s
}

// Run ends open requests whose access has ended, and stores the counts of paid
// tokens, until ctx ends.
func (s *State) Run(ctx context.Context) {
	var revalidating sync.WaitGroup
	defer revalidating.Wait()
	revalidating.Go(func() { s.requests.revalidate(ctx) })
	onEach(ctx, time.Tick(settleInterval), s.settle)
}

// settle brings the stored counts of paid tokens up to date.
func (s *State) settle() {
	if err := s.meter.Settle(context.Background()); err != nil {
		s.log.Error("storing the counts of paid tokens", "error", err)
	}
}

// Close stores the counts for the last time. Call it when nothing is served any more.
func (s *State) Close() error { return s.meter.Settle(context.Background()) }
