// Package flow decides what each peer's traffic may cost the room: who waits for
// whom, what memory it is charged to, and how fast it may be read and written.
// Package muxrpc carries out those decisions, for a connection whose transport is a
// [Transport].
package flow

import (
	"errors"
	"sync/atomic"
	"time"

	"roomsrv/internal/ratelimit"
)

var (
	// ErrThrottled is reported when a peer must wait, because its address has used up
	// the budget for calls.
	ErrThrottled = errors.New("too many bytes of calls")
	// ErrUnknownMethod ends the error for a call that nothing serves. Apps match its
	// text to fall back to older calls.
	ErrUnknownMethod = errors.New("not in list of allowed methods")
)

// A Transport is a connection that has an account.
type Transport interface {
	Account() *Account
}

// Limits are what a Policy is made from. All are in bytes.
type Limits struct {
	Memory int // queued for all peers together
	Hold   int // queued in one tunnel
	// Calls is how much the guests, or the members, of one address may send in
	// each CallPeriod, apart from tunnel data.
	Calls int
	// Tunnel data sent each second, in all tunnels that have a guest at either end,
	// and in all others. 0 is no limit.
	GuestBandwidth, MemberBandwidth int
}

// CallPeriod is the time in which the budget for calls is renewed.
const CallPeriod = 10 * time.Second

// A Policy holds the budgets of one room. It is safe for concurrent use.
type Policy struct {
	guests, members *class
	maxHold         int
	report          func(error)
	open            atomic.Bool
}

// A class holds the budgets of all guests, or of all members.
type class struct {
	queued, held *pool
	calls        *ratelimit.Limiter
	bandwidth    *Bandwidth // nil if there is no limit
}

// NewPolicy returns a policy that calls report with each [ErrThrottled] and
// [ErrUnknownMethod].
func NewPolicy(l Limits, report func(error)) *Policy {
	eighth := l.Memory / 8
	return &Policy{
		guests:  newClass(eighth, 2*eighth, l.Calls, l.GuestBandwidth),
		members: newClass(3*eighth, 2*eighth, l.Calls, l.MemberBandwidth),
		maxHold: l.Hold,
		report:  report,
	}
}

func newClass(queued, held, calls, bandwidth int) *class {
	return &class{
		queued:    newPool(queued),
		held:      newPool(held),
		calls:     ratelimit.NewLimiter(calls, CallPeriod),
		bandwidth: newBandwidth(bandwidth),
	}
}

// SetOpen says whether anyone can become a member. If so, guests and members are
// equals when one must wait for the other.
func (p *Policy) SetOpen(open bool) { p.open.Store(open) }

// An Account ties one connection to the budgets of its address and its role. It is
// safe for concurrent use. Its methods that say so may be called on nil, which stands
// for a connection that has no account.
type Account struct {
	policy           *Policy
	address, network ratelimit.Key
	guest            atomic.Bool

	// Backlog is how many bytes of calls, answers and events wait to be sent.
	Backlog atomic.Int64
	// Sent counts the tunnel data that the room has read from the peer, and Received
	// the tunnel data that the room has written to it.
	Sent, Received atomic.Int64
}

// NewAccount returns the account of a member's connection from an address.
func (p *Policy) NewAccount(address ratelimit.Key) *Account {
	return &Account{policy: p, address: address, network: address.Network()}
}

// Report passes on to the policy what the peer was refused.
func (a *Account) Report(err error) { a.policy.report(err) }

// SetGuest says whether the peer is a guest. What is already queued stays charged
// where it was.
func (a *Account) SetGuest(guest bool) { a.guest.Store(guest) }

// IsGuest reports whether the peer is a guest. It may be called on nil.
func (a *Account) IsGuest() bool { return a != nil && a.guest.Load() }

// IsOutranked reports whether the peer is a guest in a room that is not open.
func (a *Account) IsOutranked() bool { return a.IsGuest() && !a.policy.open.Load() }

func (a *Account) class() *class {
	if a.IsGuest() {
		return a.policy.guests
	}
	return a.policy.members
}

// PayerFor returns the account that is charged for what sender relays to a. The
// receiver pays, unless that would let a guest spend the memory of members. Either
// may be nil.
func (a *Account) PayerFor(sender *Account) *Account {
	if sender.IsGuest() && !a.IsGuest() {
		return sender
	}
	return a
}

// A WaitRule says how long a sender's connection is left unread, when a receiver
// cannot take more.
type WaitRule int

const (
	// WaitAlways waits for as long as the receiver takes anything at all.
	WaitAlways WaitRule = iota
	// WaitOnBudget holds bytes, and then waits only for a receiver who keeps up a good rate.
	WaitOnBudget
	// WaitNever holds bytes, and then ends the tunnel.
	WaitNever
)

// WaitRuleFor returns how a waits for a receiver. Either may be nil.
func (a *Account) WaitRuleFor(receiver *Account) WaitRule {
	switch {
	case a == nil || receiver == nil:
		return WaitAlways
	case a.IsOutranked() == receiver.IsOutranked():
		return WaitOnBudget
	case receiver.IsOutranked():
		return WaitNever
	default:
		return WaitAlways
	}
}

// ChargeCalls charges n bytes to the budget for calls, and returns how long the peer
// must wait before they are read. If the address is too deep in debt it charges
// nothing, and must be asked again after the wait.
func (a *Account) ChargeCalls(n int) (wait time.Duration, charged bool) {
	wait, charged = a.class().calls.Charge(a.address, n)
	if wait > 0 {
		a.Report(ErrThrottled)
	}
	return wait, charged
}

// ChargeWork charges a call that is expensive to serve, as if it had n more bytes.
// The peer's next call waits for it.
func (a *Account) ChargeWork(n int) { a.class().calls.Charge(a.address, n) }

// Bandwidth returns the limit for tunnel data that is sent to the peer, or nil if
// there is no limit. It may be called on nil.
func (a *Account) Bandwidth(fromGuest bool) *Bandwidth {
	switch {
	case a == nil:
		return nil
	case fromGuest:
		return a.policy.guests.bandwidth
	default:
		return a.class().bandwidth
	}
}
