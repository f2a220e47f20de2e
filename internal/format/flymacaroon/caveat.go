package flymacaroon

import (
	"fmt"
	"time"
)

// Caveat types that Fly has assigned, with the layout of each body.
const (
	typeWindow     = 4  // [not before, not after], in Unix seconds, both included
	typeThirdParty = 11 // [location, verifier key, ticket]
	typeMaxLife    = 21 // seconds; in tickets only
)

// AttestationType is the type of the caveat by which a discharge names the
// person it was given to. Its body is their SSB ID as a MessagePack string.
//
// The number lies in the range for private use and ends in "SSB". A first
// party built on Fly's library must register it as an attestation, or it will
// deny every token whose discharge has one.
const AttestationType uint64 = 1<<48 | 0x535342

// A caveat keeps its body encoded, so that unknown types pass through intact.
type caveat struct {
	typ  uint64
	body []byte
}

// appendCaveats writes a caveat set: one flat array of types and bodies.
func appendCaveats(b []byte, caveats ...caveat) []byte {
	b = appendArray(b, 2*len(caveats))
	for _, c := range caveats {
		b = append(appendUint(b, c.typ), c.body...)
	}
	return b
}

func readCaveats(r *reader) []caveat {
	n := r.array()
	switch {
	case n%2 != 0:
		r.fail(fmt.Errorf("caveat set has an odd number of elements, %d", n))
	case n/2 > maxCaveats:
		r.fail(fmt.Errorf("%d caveats, more than the limit of %d", n/2, maxCaveats))
	}
	var caveats []caveat
	for ; n > 0 && r.err == nil; n -= 2 {
		caveats = append(caveats, caveat{typ: r.uint(), body: r.raw()})
	}
	return caveats
}

// A window is the time in which a macaroon is valid.
type window struct {
	notBefore, notAfter time.Time
}

func (w window) caveat() caveat {
	b := appendArray(nil, 2)
	b = appendUint(b, uint64(w.notBefore.Unix()))
	b = appendUint(b, uint64(w.notAfter.Unix()))
	return caveat{typeWindow, b}
}

func parseWindow(body []byte) (window, error) {
	// Later times, such as "for ever" in 63 bits, would overflow time.Time.
	const endOfYear9999 = 253402300799

	r := reader{rest: body}
	r.tuple(2)
	w := window{
		notBefore: time.Unix(int64(min(r.uint(), endOfYear9999)), 0).UTC(),
		notAfter:  time.Unix(int64(min(r.uint(), endOfYear9999)), 0).UTC(),
	}
	if err := r.finish(); err != nil {
		return window{}, fmt.Errorf("validity window: %w", err)
	}
	return w, nil
}

func (w window) check(now time.Time) error {
	switch {
	case now.Unix() < w.notBefore.Unix():
		return fmt.Errorf("not valid before %s", w.notBefore.Format(time.RFC3339))
	case now.Unix() > w.notAfter.Unix():
		return fmt.Errorf("expired at %s", w.notAfter.Format(time.RFC3339))
	}
	return nil
}

// A thirdPartyCaveat demands a discharge from the service at location. It
// holds the key of that discharge twice, once for each party that needs it.
type thirdPartyCaveat struct {
	location    string
	verifierKey []byte // sealed under the signature that precedes the caveat
	ticket      []byte // sealed under the shared key
}

func (t thirdPartyCaveat) caveat() caveat {
	b := appendArray(nil, 3)
	b = appendString(b, t.location)
	b = appendBytes(b, t.verifierKey)
	b = appendBytes(b, t.ticket)
	return caveat{typeThirdParty, b}
}

func parseThirdParty(body []byte) (thirdPartyCaveat, error) {
	r := reader{rest: body}
	r.tuple(3)
	t := thirdPartyCaveat{location: r.string(), verifierKey: r.bytes(), ticket: r.bytes()}
	if err := r.finish(); err != nil {
		return thirdPartyCaveat{}, fmt.Errorf("third-party caveat: %w", err)
	}
	return t, nil
}

func parseAttestation(body []byte) (string, error) {
	r := reader{rest: body}
	id := r.string()
	if err := r.finish(); err != nil {
		return "", fmt.Errorf("attestation: %w", err)
	}
	return id, nil
}
