package lightningtest

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"sync"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/bolt11/bolt11test"
)

var (
	errNoRoute     = errors.New("no route to the invoice's payee")
	errAlreadyPaid = errors.New("invoice is already paid")
	errExpired     = errors.New("invoice expired")
	errLabelInUse  = errors.New("duplicate label")
)

// A ledger holds a node's invoices, whichever dialect made them.
type ledger struct {
	key [32]byte

	mu      sync.Mutex
	ahead   time.Duration     // of the real clock
	entries map[string]*entry // by payment hash in hex
	labels  map[string]bool
}

type entry struct {
	lightning.Invoice
	preimage [32]byte
	state    lightning.State
}

func (e entry) hash() string {
	return hex.EncodeToString(e.PaymentHash[:])
}

func newLedger() *ledger {
	return &ledger{key: random32(), entries: make(map[string]*entry), labels: make(map[string]bool)}
}

// issue makes an invoice. A label, if there is one, must be new.
func (l *ledger) issue(label string, amount bolt11.Msat, description string, seconds int64) (entry, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if label != "" && l.labels[label] {
		return entry{}, errLabelInUse
	}
	preimage, now := random32(), time.Now().Add(l.ahead).Truncate(time.Second)
	inv := bolt11.Invoice{
		Network:       "bcrt",
		Amount:        amount,
		PaymentHash:   sha256.Sum256(preimage[:]),
		PaymentSecret: random32(),
		Description:   description,
		Created:       now,
		Expires:       now.Add(time.Duration(seconds) * time.Second),
	}
	text, err := bolt11test.Encode(inv, l.key)
	if err != nil {
		return entry{}, err
	}
	e := entry{lightning.Invoice{Invoice: inv, Text: text}, preimage, lightning.Unpaid}
	l.entries[e.hash()], l.labels[label] = &e, true
	return e, nil
}

func (l *ledger) find(hash string) (entry, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if e := l.findLocked(hash); e != nil {
		return *e, true
	}
	return entry{}, false
}

// findLocked returns an entry with its state brought up to date, or nil.
func (l *ledger) findLocked(hash string) *entry {
	e := l.entries[hash]
	if e != nil && e.state == lightning.Unpaid && !time.Now().Add(l.ahead).Before(e.Expires) {
		e.state = lightning.Expired
	}
	return e
}

func (l *ledger) settle(invoice string) ([32]byte, error) {
	inv, err := bolt11.Decode(invoice)
	if err != nil {
		return [32]byte{}, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	e := l.findLocked(hex.EncodeToString(inv.PaymentHash[:]))
	switch {
	case e == nil:
		return [32]byte{}, errNoRoute
	case e.state == lightning.Paid:
		return [32]byte{}, errAlreadyPaid
	case e.state == lightning.Expired:
		return [32]byte{}, errExpired
	}
	e.state = lightning.Paid
	return e.preimage, nil
}

func (l *ledger) advance(d time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ahead += d
}

func (l *ledger) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.entries)
}
