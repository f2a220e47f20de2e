package community

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/flymacaroon/flymacaroontest"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
)

var (
	builds  = FirstParty{Name: "builds", Key: flymacaroon.Key{1}, Role: member, Lifetime: time.Minute}
	deploys = FirstParty{Name: "deploys", Key: flymacaroon.Key{2}, Role: member, Lifetime: time.Minute, Moderated: true}
	vault   = FirstParty{Name: "vault", Key: flymacaroon.Key{3}, Role: moderator, Lifetime: time.Minute, Moderated: true, AttestID: true}
)

func (v *village) voucher(parties ...FirstParty) *Voucher {
	return v.Voucher("https://room.example", parties)
}

func (v *village) ticket(p FirstParty) []byte {
	header, err := (&flymacaroon.FirstParty{SharedKey: p.Key}).Mint("https://room.example", 0)
	v.want(err, nil)
	return flymacaroontest.Ticket(v.t, header)
}

func (v *village) reply(r DischargeReply, err error) DischargeReply {
	v.t.Helper()
	v.want(err, nil)
	return r
}

// waiting wants n requests to wait for a moderator, and returns them.
func (v *village) waiting(vo *Voucher, n int) []store.DischargeRequest {
	v.t.Helper()
	list, err := vo.Approvals(v.t.Context(), by(moe))
	if err != nil || len(list) != n {
		v.t.Fatalf("%d requests wait, want %d; %v", len(list), n, err)
	}
	return list
}

// collect wants a poll to end in a discharge (nil), a refusal, or errUndecided.
func (v *village) collect(vo *Voucher, r DischargeReply, want error) {
	v.t.Helper()
	token, err := vo.Collect(v.t.Context(), r.PollSecret)
	if err == nil && token == "" {
		err = errUndecided
	} else if err != nil && token != "" {
		v.t.Errorf("a discharge came with %v", err)
	}
	v.want(err, want)
}

func TestWhomTheRoomVouchesFor(t *testing.T) {
	inVillage(t, "a moderator cannot approve past the role", func(t *testing.T, v *village) {
		ctx, vo := t.Context(), v.voucher(vault)
		v.want(errOf(vo.Ask(ctx, by(bob), v.ticket(vault))), ErrDischargeRole)
		v.want(errOf(vo.Ask(ctx, byOperator, v.ticket(vault))), ErrNobodyToAttest)

		r := v.reply(vo.AskUnknown(ctx, "a", v.ticket(vault)))
		v.waiting(vo, 0)
		v.want(vo.Decide(ctx, by(moe), 1, true), ErrNoDischargeRequest)
		v.want(errOf(vo.Answer(ctx, by(bob), r.UserSecret, true)), ErrDischargeRole)
		v.want(errOf(vo.Answer(ctx, by(mia), r.UserSecret, true)), nil)
		v.collect(vo, r, errUndecided)

		seq := v.waiting(vo, 1)[0].Seq
		v.want(vo.Decide(ctx, by(bob), seq, true), ErrForbidden)
		v.want(vo.Decide(ctx, by(moe), seq, true), nil)
		v.want(vo.Decide(ctx, by(ada), seq, false), ErrNoDischargeRequest)
		v.want(v.SetRole(ctx, by(ada), mia, member, false), nil)
		v.collect(vo, r, ErrDischargeRole)
		v.collect(vo, r, ErrNoDischargeRequest)
	})

	inVillage(t, "a ban ends what was approved and what still waits", func(t *testing.T, v *village) {
		ctx, vo := t.Context(), v.voucher(deploys)
		approved, waits := v.reply(vo.Ask(ctx, by(bob), v.ticket(deploys))), v.reply(vo.Ask(ctx, by(bob), v.ticket(deploys)))
		v.want(vo.Decide(ctx, by(moe), v.waiting(vo, 2)[0].Seq, true), nil)
		v.want(v.Ban(ctx, by(moe), bob, "", false), nil)
		v.waiting(vo, 0)
		v.collect(vo, approved, ErrDischargeRole)
		v.collect(vo, waits, ErrDischargeRole)
	})

	inVillage(t, "a request is held to the settings as they are when it is collected", func(t *testing.T, v *village) {
		ctx, vo := t.Context(), v.voucher(builds)
		moderated, rekeyed := builds, builds
		moderated.Moderated, rekeyed.Key = true, flymacaroon.Key{9}
		for after, want := range map[*Voucher]error{
			vo: nil, v.voucher(moderated): errUndecided, v.voucher(rekeyed): ErrServiceChanged, v.voucher(deploys): ErrServiceChanged,
		} {
			r := v.reply(vo.AskUnknown(ctx, "a", v.ticket(builds)))
			v.want(errOf(vo.Answer(ctx, by(bob), r.UserSecret, true)), nil)
			v.collect(after, r, want)
		}
	})
}

func TestLimitsOfDischargeRequests(t *testing.T) {
	inVillage(t, "each step has its time", func(t *testing.T, v *village) {
		ctx, vo := t.Context(), v.voucher(deploys)
		unclaimed := v.reply(vo.AskUnknown(ctx, "a", v.ticket(deploys)))
		var claimed [3]DischargeReply
		for i := range claimed {
			claimed[i] = v.reply(vo.Ask(ctx, by(bob), v.ticket(deploys)))
		}
		time.Sleep(timeToClaim)
		v.collect(vo, unclaimed, ErrNoDischargeRequest)
		v.want(errOf(vo.Question(ctx, by(bob), unclaimed.UserSecret)), ErrNoDischargeRequest)

		time.Sleep(timeToApprove - timeToClaim - time.Second)
		for _, req := range v.waiting(vo, 3)[:2] {
			v.want(vo.Decide(ctx, by(moe), req.Seq, true), nil)
		}
		time.Sleep(time.Second)
		v.waiting(vo, 0)
		v.collect(vo, claimed[2], ErrNoDischargeRequest)

		time.Sleep(timeToApprove) // as a client that doubles its wait may
		v.collect(vo, claimed[0], nil)
		time.Sleep(timeToCollect)
		v.collect(vo, claimed[1], ErrNoDischargeRequest)
	})

	inVillage(t, "one visitor or member has a share", func(t *testing.T, v *village) {
		ctx, vo, ticket := t.Context(), v.voucher(deploys), v.ticket(deploys)
		for range maxDischargesHeld {
			v.reply(vo.AskUnknown(ctx, "a", ticket))
			v.reply(vo.Ask(ctx, by(bob), ticket))
		}
		v.want(errOf(vo.AskUnknown(ctx, "a", ticket)), ErrTooManyDischarges)
		v.want(errOf(vo.Ask(ctx, by(bob), ticket)), ErrTooManyDischarges)
		other := v.reply(vo.AskUnknown(ctx, "b", ticket))
		v.want(errOf(vo.Answer(ctx, by(bob), other.UserSecret, true)), ErrTooManyDischarges)
		v.reply(vo.Ask(ctx, by(mia), ticket))
		time.Sleep(timeToClaim)
		v.reply(vo.AskUnknown(ctx, "a", ticket))
	})

	inVillage(t, "in a full table, who holds most loses the oldest", func(t *testing.T, v *village) {
		ctx, vo, ticket := t.Context(), v.voucher(deploys), v.ticket(deploys)
		var spared []DischargeReply
		for range 3 {
			spared = append(spared, v.reply(vo.Ask(ctx, by(bob), ticket)))
		}
		ask := func(from ratelimit.Key) DischargeReply { return v.reply(vo.AskUnknown(ctx, from, ticket)) }
		modest, first, second := ask("modest"), ask("greedy"), ask("greedy")
		v.want(v.store.Update(ctx, func(tx store.Tx) (err error) {
			for i := range maxDischargeRequests - 3 {
				name := fmt.Sprint(i)
				err = errors.Join(err, tx.AddDischarge([]byte(name), nil, store.DischargeRequest{
					Ticket: ticket, State: store.DischargeUnclaimed, Holder: name, Created: time.Now(), Expires: time.Now().Add(time.Hour),
				}))
			}
			return err
		}), nil)
		late := ask("late")
		v.collect(vo, first, ErrNoDischargeRequest)
		for _, r := range append(spared, modest, second, late) {
			v.collect(vo, r, errUndecided)
		}
	})
}
