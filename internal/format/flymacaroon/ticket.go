package flymacaroon

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"roomsrv/internal/secret"
)

var (
	// ErrWrongKey means that a ticket was not sealed under the given key. A
	// ticket does not name its key, so a third party tries each that it has.
	ErrWrongKey = errors.New("ticket was not sealed under this key")

	// ErrUnknownCaveat means that a ticket or token is authentic but sets a
	// condition that this package cannot check.
	ErrUnknownCaveat = errors.New("cannot clear caveat")
)

// A Ticket is a first party's request for a discharge, opened. To keep one for
// later, store the sealed bytes and open them again.
type Ticket struct {
	sealed  []byte
	key     Key // of the discharge
	maxLife time.Duration
}

func sealTicket(shared, key Key, caveats []caveat, random entropy) []byte {
	b := appendBytes(appendArray(nil, 2), key[:])
	return shared.seal(appendCaveats(b, caveats...), random)
}

// OpenTicket opens a sealed ticket of at most 2 KiB. Its error wraps
// [ErrWrongKey] or [ErrUnknownCaveat] unless the ticket is malformed.
func OpenTicket(shared Key, sealed []byte) (*Ticket, error) {
	key, caveats, err := unsealTicket(shared, sealed)
	if err != nil {
		return nil, err
	}
	seconds := uint64(math.MaxInt64 / time.Second)
	for _, c := range caveats {
		if c.typ != typeMaxLife {
			return nil, fmt.Errorf("ticket: %w of type %d", ErrUnknownCaveat, c.typ)
		}
		r := reader{rest: c.body}
		seconds = min(seconds, r.uint())
		if err := r.finish(); err != nil {
			return nil, fmt.Errorf("malformed ticket: maximum life: %w", err)
		}
	}
	return &Ticket{sealed: bytes.Clone(sealed), key: key, maxLife: time.Duration(seconds) * time.Second}, nil
}

func unsealTicket(shared Key, sealed []byte) (Key, []caveat, error) {
	if len(sealed) > maxTicketSize {
		return Key{}, nil, fmt.Errorf("ticket has %d bytes, more than the limit of %d", len(sealed), maxTicketSize)
	}
	plaintext, ok := shared.open(sealed)
	if !ok {
		return Key{}, nil, ErrWrongKey
	}
	r := reader{rest: plaintext}
	r.tuple(2)
	key, caveats := r.key(), readCaveats(&r)
	if err := r.finish(); err != nil {
		return Key{}, nil, fmt.Errorf("malformed ticket: %w", err)
	}
	return key, caveats, nil
}

// A Grant is what a third party puts in a discharge.
type Grant struct {
	// Location is the third party's own URL, spelled as first parties spell
	// it. Fly's verifier drops the attestation of any other.
	Location string
	// Life is how long the discharge is valid, unless the ticket allows less.
	Life time.Duration
	// SSBID, if set, is attested in a caveat of [AttestationType].
	SSBID string
}

// Discharge returns a finalised discharge, ready for [Response.Discharge], and
// the last second in which it is valid. Its window opens 30 seconds before now,
// for the sake of verifiers whose clocks are behind.
func (t *Ticket) Discharge(g Grant, now time.Time) (token string, expires time.Time) {
	return t.discharge(g, now, secret.Bytes)
}

func (t *Ticket) discharge(g Grant, now time.Time, random entropy) (string, time.Time) {
	expires := now.Add(min(g.Life, t.maxLife)).Truncate(time.Second)
	m := newMacaroon(t.key, t.sealed, g.Location, true, random)
	m.add(window{now.Add(-clockSkew), expires}.caveat())
	if g.SSBID != "" {
		m.add(caveat{AttestationType, appendString(nil, g.SSBID)})
	}
	m.tail = finalize(m.tail)
	return m.text(), expires
}
