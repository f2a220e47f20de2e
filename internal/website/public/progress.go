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

// progressInterval is how often a waiting page looks for a change.
const progressInterval = 500 * time.Millisecond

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
	switch invite.State {
	case community.InviteOpen:
		return progress{stage: stageInvited, invite: invite}, nil
	case community.InviteUsed:
		return progress{stage: stageUsed, invite: invite}, nil
	default:
		return progress{stage: stageInvalid}, nil
	}
}

// claimantFor returns who claimed the invite for a browser, or nil. The one claim of
// a single-use invite counts for each browser that was waiting for it, since a
// person may go from a computer to a phone, or paste the link into their app.
func (s *pages) claimantFor(j join, invite community.InviteStatus) *ssb.ID {
	if j.Ticket == "" || j.Member != nil {
		return j.Member
	}
	if id, ok := s.claims.find(j.Ticket); ok {
		return &id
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
		var (
			p      progress
			err    error
			readAt signs
		)
		for tick := time.Tick(progressInterval); ; {
			if now := s.signsOf(j, p); p.stage == "" || now != readAt {
				readAt = now
				p, err = s.progressOf(r.Context(), code, j)
			}
			if err != nil || p.stage != shown { // after an error, the page says what is wrong
				_ = stream.Send("redirect", invitePath(code)) // fails only if the browser has gone
				return
			}
			select {
			case <-tick:
			case <-r.Context().Done():
				return
			}
		}
	})
}

// Signs are what changes in memory when a browser makes progress. While they stay
// the same, a waiting page does not read the store.
type signs struct {
	revision            uint64
	isClaimed, isOnline bool
}

func (s *pages) signsOf(j join, p progress) signs {
	_, isClaimed := s.claims.find(j.Ticket)
	return signs{s.Community.Revision(), isClaimed, s.isOnline(p.member)}
}
