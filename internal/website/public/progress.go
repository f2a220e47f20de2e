package public

import (
	"context"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
	"roomsrv/sse"
)

// A stage is how far a browser has come with an invite.
type stage string

const (
	stageInvalid   stage = "invalid"   // the invite is unknown, withdrawn or expired
	stageUsed      stage = "used"      // by someone else
	stageInvited   stage = "invited"   // it waits to be claimed
	stageJoined    stage = "joined"    // the member's app has yet to connect
	stageConnected stage = "connected" // nothing is left to do
)

const (
	// pollInterval is how often a waiting page looks for a change in memory.
	pollInterval = 500 * time.Millisecond
	// rereadInterval is how often it reads the store anyway. Only the store shows that
	// an invite has expired, or that an app came and went between two polls.
	rereadInterval = 4 * time.Second
)

type progress struct {
	stage  stage
	invite community.InviteStatus
	member *ssb.ID // from stageJoined on
}

// progressOf returns how far a browser has come. The zero join stands for one that
// never saw the invite while it was valid.
func (s *pages) progressOf(ctx context.Context, code string, j join) (progress, error) {
	invite, err := s.Community.LookUpInvite(ctx, code)
	if err != nil {
		return progress{}, err
	}
	if id := s.claimantFor(j, invite); id != nil {
		isMember, wasSeen, err := s.Community.JoinProgress(ctx, *id)
		switch {
		case err != nil:
			return progress{}, err
		case isMember && (wasSeen || s.isOnline(id)):
			return progress{stageConnected, invite, id}, nil
		case isMember:
			return progress{stageJoined, invite, id}, nil
		}
	}
	switch {
	case invite.IsOpen:
		return progress{stage: stageInvited, invite: invite}, nil
	case invite.IsUsedUp:
		return progress{stage: stageUsed, invite: invite}, nil
	default:
		return progress{stage: stageInvalid}, nil
	}
}

// claimantFor returns who claimed the invite for a browser, or nil. An app's claim of
// a single-use invite counts for each browser that was waiting for it, since the
// room cannot tell from which of them the app got the link.
func (s *pages) claimantFor(j join, invite community.InviteStatus) *ssb.ID {
	if j.Ticket == "" || j.Member != nil {
		return j.Member
	}
	if id, ok := s.claims.find(j.Ticket); ok {
		return &id
	}
	if id, wasPasted := s.claims.find(j.Invite); wasPasted && invite.Claimant != nil && id == *invite.Claimant {
		return nil
	}
	return invite.Claimant
}

func (s *pages) isOnline(id *ssb.ID) bool { return id != nil && len(s.room.Conns(*id)) > 0 }

// streamProgress sends one event, once the page of an invite would no longer show
// the stage in the request. It tells nothing to a browser that has not opened the
// invite, and so cannot be used to try codes.
func (s *pages) streamProgress(r *website.Request) error {
	code, shown := inviteCode(r), stage(r.Value("stage"))
	j, ok := findJoin(r, code)
	if !ok {
		return community.ErrNoInvite
	}
	return r.Stream(func(stream *sse.Stream) {
		if s.waitWhile(r.Context(), shown, code, j) {
			_ = stream.Send("redirect", invitePath(code)) // fails only if the browser has gone
		}
	})
}

// waitWhile returns true once the browser has left a stage, or the store has failed,
// which the page will then say. It returns false if ctx ends first.
func (s *pages) waitWhile(ctx context.Context, shown stage, code string, j join) bool {
	var (
		p      progress
		readAt time.Time
		before memoryState
	)
	for tick := time.Tick(pollInterval); ; {
		if now := s.memoryStateOf(j, p); now != before || time.Since(readAt) >= rereadInterval {
			var err error
			p, err = s.progressOf(ctx, code, j)
			if err != nil || p.stage != shown {
				return true
			}
			before, readAt = now, time.Now()
		}
		select {
		case <-tick:
		case <-ctx.Done():
			return false
		}
	}
}

// A memoryState is all that tells of a browser's progress without a read of the store.
type memoryState struct {
	revision            uint64
	isClaimed, isOnline bool
}

func (s *pages) memoryStateOf(j join, p progress) memoryState {
	_, isClaimed := s.claims.find(j.Ticket)
	return memoryState{s.Community.Revision(), isClaimed, s.isOnline(p.member)}
}
