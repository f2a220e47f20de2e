package lightningtest

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/bolt11/bolt11test"
)

var (
	errNoRoute     = errors.New("no route to the invoice's payee")
	errAlreadyPaid = errors.New("invoice is already paid")
	errExpired     = errors.New("invoice expired")
	errTooCostly   = errors.New("could not find route without excessive cost")
	errLabelInUse  = errors.New("duplicate label")
)

const (
	hintSize = 51 // bytes
	maxHints = 20
)

// A ledger holds a node's invoices, whichever dialect made them.
type ledger struct {
	key      [32]byte
	fee      atomic.Uint64 // in millisatoshis
	sent     atomic.Int64
	isHidden atomic.Bool

	mu      sync.Mutex
	ahead   time.Duration     // of the real clock
	entries map[string]*entry // by payment hash in hex
	labels  map[string]bool
}

type entry struct {
	lightning.Invoice
	preimage [32]byte
	state    lightning.State
	hasRoute bool
	isSent   bool // the node itself has paid it
}

func (e entry) hash() string {
	return hex.EncodeToString(e.PaymentHash[:])
}

func newLedger() *ledger {
	return &ledger{key: random32(), entries: make(map[string]*entry), labels: make(map[string]bool)}
}

// issue makes an invoice. A label, if there is one, must be new.
func (l *ledger) issue(label string, amount bolt11.Msat, description string, seconds int64, withHints bool) (entry, error) {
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
	var hints [][]byte
	if withHints && l.isHidden.Load() {
		hints = slices.Repeat([][]byte{bolt11test.Field('r', bolt11test.Words(make([]byte, hintSize)))}, maxHints)
	}
	text, err := bolt11test.Encode(inv, l.key, hints...)
	if err != nil {
		return entry{}, err
	}
	e := entry{
		Invoice: lightning.Invoice{Invoice: inv, Text: text}, preimage: preimage, state: lightning.Unpaid,
		hasRoute: withHints || !l.isHidden.Load(),
	}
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
	case e == nil || !e.hasRoute:
		return [32]byte{}, errNoRoute
	case e.state == lightning.Paid:
		return [32]byte{}, errAlreadyPaid
	case e.state == lightning.Expired:
		return [32]byte{}, errExpired
	}
	e.state = lightning.Paid
	return e.preimage, nil
}

// send is settle for the node's own payment.
func (l *ledger) send(invoice string, maxFee bolt11.Msat) ([32]byte, error) {
	if uint64(maxFee) < l.fee.Load() {
		return [32]byte{}, errTooCostly
	}
	preimage, err := l.settle(invoice)
	if err != nil {
		return [32]byte{}, err
	}
	hash := sha256.Sum256(preimage[:])
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries[hex.EncodeToString(hash[:])].isSent = true
	l.sent.Add(1)
	return preimage, nil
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
