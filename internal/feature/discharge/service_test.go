package discharge

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/flymacaroon/flymacaroontest"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/communitytest"
)

var (
	ada = communitytest.By(communitytest.Ada)
	moe = communitytest.By(communitytest.Moe)
	mia = communitytest.By(communitytest.Mia)
	bob = communitytest.By(communitytest.Bob)
)

var (
	builds  = FirstParty{Name: "builds", Key: flymacaroon.Key{1}, Role: store.RoleMember, Lifetime: time.Minute}
	deploys = FirstParty{
		Name: "deploys", Key: flymacaroon.Key{2}, Role: store.RoleMember, Lifetime: time.Minute, Moderated: true,
	}
	vault = FirstParty{
		Name: "vault", Key: flymacaroon.Key{3}, Role: store.RoleModerator, Lifetime: time.Minute,
		Moderated: true, AttestID: true,
	}
)

type village struct{ *communitytest.Village }

func inVillage(t *testing.T, name string, story func(*testing.T, village)) {
	communitytest.Run(t, name, func(t *testing.T, v *communitytest.Village) { story(t, village{v}) })
}

func (v village) service(parties ...FirstParty) *Service {
	return &Service{community: v.Community, site: community.Site{URL: "https://room.example"}, parties: parties}
}

func (v village) ticket(p FirstParty) []byte {
	header, err := (&flymacaroon.FirstParty{SharedKey: p.Key}).Mint("https://room.example", 0)
	v.Want(err, nil)
	return flymacaroontest.Ticket(v.T, header)
}

func (v village) reply(r Reply, err error) Reply {
	v.T.Helper()
	v.Want(err, nil)
	return r
}

// waiting wants n requests to wait for a moderator, and returns them.
func (v village) waiting(s *Service, n int) []Request {
	v.T.Helper()
	list, err := s.Approvals(v.T.Context(), moe)
	if err != nil || len(list) != n {
		v.T.Fatalf("%d requests wait, want %d; %v", len(list), n, err)
	}
	return list
}

// collect wants a poll to end in a discharge (nil), or in an error such as errUndecided.
func (v village) collect(s *Service, r Reply, want error) {
	v.T.Helper()
	token, err := s.Collect(v.T.Context(), r.PollSecret)
	if err == nil && token == "" {
		err = errUndecided
	} else if err != nil && token != "" {
		v.T.Errorf("a discharge came with %v", err)
	}
	v.Want(err, want)
}

func TestWhomTheRoomVouchesFor(t *testing.T) {
	inVillage(t, "a moderator cannot approve for someone whose role is too low", func(t *testing.T, v village) {
		ctx, s := t.Context(), v.service(vault)
		v.Want(communitytest.ErrOf(s.Ask(ctx, bob, v.ticket(vault))), ErrRole)
		v.Want(communitytest.ErrOf(s.Ask(ctx, communitytest.Operator, v.ticket(vault))), ErrNobodyToAttest)

		r := v.reply(s.AskUnknown(ctx, "a", v.ticket(vault)))
		v.waiting(s, 0)
		v.Want(s.Decide(ctx, moe, 1, true), ErrNoRequest)
		v.Want(communitytest.ErrOf(s.Answer(ctx, bob, r.UserSecret, true)), ErrRole)
		v.Want(communitytest.ErrOf(s.Answer(ctx, mia, r.UserSecret, true)), nil)
		v.collect(s, r, errUndecided)

		seq := v.waiting(s, 1)[0].Seq
		v.Want(s.Decide(ctx, bob, seq, true), community.ErrForbidden)
		v.Want(s.Decide(ctx, moe, seq, true), nil)
		v.Want(s.Decide(ctx, ada, seq, false), ErrNoRequest)
		v.Want(v.SetRole(ctx, ada, *mia.ID, store.RoleMember, false), nil)
		v.collect(s, r, ErrRole)
		v.collect(s, r, ErrNoRequest)
	})

	inVillage(t, "a ban ends what was approved and what still waits", func(t *testing.T, v village) {
		ctx, s := t.Context(), v.service(deploys)
		approved, waits := v.reply(s.Ask(ctx, bob, v.ticket(deploys))), v.reply(s.Ask(ctx, bob, v.ticket(deploys)))
		v.Want(s.Decide(ctx, moe, v.waiting(s, 2)[0].Seq, true), nil)
		v.Want(v.Ban(ctx, moe, *bob.ID, "", false), nil)
		v.waiting(s, 0)
		v.collect(s, approved, ErrRole)
		v.collect(s, waits, ErrRole)
	})

	inVillage(t, "a request is held to the settings as they are when it is collected", func(t *testing.T, v village) {
		ctx, s := t.Context(), v.service(builds)
		moderated, rekeyed := builds, builds
		moderated.Moderated, rekeyed.Key = true, flymacaroon.Key{9}
		for after, want := range map[*Service]error{
			s: nil, v.service(moderated): errUndecided,
			v.service(rekeyed): ErrServiceChanged, v.service(deploys): ErrServiceChanged,
		} {
			r := v.reply(s.AskUnknown(ctx, "a", v.ticket(builds)))
			v.Want(communitytest.ErrOf(s.Answer(ctx, bob, r.UserSecret, true)), nil)
			v.collect(after, r, want)
		}
	})
}

func TestLimitsOfDischargeRequests(t *testing.T) {
	inVillage(t, "each step expires", func(t *testing.T, v village) {
		ctx, s := t.Context(), v.service(deploys)
		unclaimed := v.reply(s.AskUnknown(ctx, "a", v.ticket(deploys)))
		var claimed [3]Reply
		for i := range claimed {
			claimed[i] = v.reply(s.Ask(ctx, bob, v.ticket(deploys)))
		}
		time.Sleep(timeToClaim)
		v.collect(s, unclaimed, ErrNoRequest)
		v.Want(communitytest.ErrOf(s.Question(ctx, bob, unclaimed.UserSecret)), ErrNoRequest)

		time.Sleep(timeToApprove - timeToClaim - time.Second)
		for _, req := range v.waiting(s, 3)[:2] {
			v.Want(s.Decide(ctx, moe, req.Seq, true), nil)
		}
		time.Sleep(time.Second)
		v.waiting(s, 0)
		v.collect(s, claimed[2], ErrNoRequest)

		time.Sleep(timeToApprove) // as a client that doubles its wait may
		v.collect(s, claimed[0], nil)
		time.Sleep(timeToCollect)
		v.collect(s, claimed[1], ErrNoRequest)
	})

	inVillage(t, "an address or a member may have only so many requests", func(t *testing.T, v village) {
		ctx, s, ticket := t.Context(), v.service(deploys), v.ticket(deploys)
		for range maxOpenRequests {
			v.reply(s.AskUnknown(ctx, "a", ticket))
			v.reply(s.Ask(ctx, bob, ticket))
		}
		v.Want(communitytest.ErrOf(s.AskUnknown(ctx, "a", ticket)), ErrTooManyRequests)
		v.Want(communitytest.ErrOf(s.Ask(ctx, bob, ticket)), ErrTooManyRequests)
		other := v.reply(s.AskUnknown(ctx, "b", ticket))
		v.Want(communitytest.ErrOf(s.Answer(ctx, bob, other.UserSecret, true)), ErrTooManyRequests)
		v.reply(s.Ask(ctx, mia, ticket))
		time.Sleep(timeToClaim)
		v.reply(s.AskUnknown(ctx, "a", ticket))
	})

	inVillage(t, "in a full table, whoever has most requests loses their oldest", func(t *testing.T, v village) {
		ctx, s, ticket := t.Context(), v.service(deploys), v.ticket(deploys)
		var spared []Reply
		for range 3 {
			spared = append(spared, v.reply(s.Ask(ctx, bob, ticket)))
		}
		ask := func(from ratelimit.Key) Reply { return v.reply(s.AskUnknown(ctx, from, ticket)) }
		modest, first, second := ask("modest"), ask("greedy"), ask("greedy")
		v.Want(v.Store.Update(ctx, func(tx store.Tx) (err error) {
			for i := range maxRequests - 3 {
				name := fmt.Sprint(i)
				err = errors.Join(err, insertRequest(tx, []byte(name), nil, Request{
					Ticket: ticket, State: unclaimed, Holder: name, Created: time.Now(), Expires: time.Now().Add(time.Hour),
				}))
			}
			return err
		}), nil)
		late := ask("late")
		v.collect(s, first, ErrNoRequest)
		for _, r := range append(spared, modest, second, late) {
			v.collect(s, r, errUndecided)
		}
	})
}
