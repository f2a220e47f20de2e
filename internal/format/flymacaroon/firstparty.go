package flymacaroon

import (
	"errors"
	"fmt"
	"time"

	"roomsrv/internal/secret"
)

// ErrUndischarged means that a header lacks the discharge for a third-party
// caveat. [Client.Fetch] gets it.
var ErrUndischarged = errors.New("no discharge")

// A FirstParty is a service whose tokens need a third party's discharge.
type FirstParty struct {
	Location  string // tells this service's token from others in a header
	KeyID     string // names RootKey in minted tokens; may be empty
	RootKey   Key    // known to this service alone
	SharedKey Key    // known to the third party too
}

// Mint returns a new token that must be discharged by the third party at the
// given URL. If maxLife is positive, the ticket allows a discharge to live no
// longer than that, in whole seconds.
func (p *FirstParty) Mint(thirdParty string, maxLife time.Duration) (Header, error) {
	return p.mint(thirdParty, maxLife, secret.Bytes)
}

func (p *FirstParty) mint(thirdParty string, maxLife time.Duration, random entropy) (Header, error) {
	if _, err := parseWebURL(nil, thirdParty); err != nil {
		return Header{}, fmt.Errorf("third party's location: %w", err)
	}
	if thirdParty == p.Location {
		return Header{}, errors.New("the first and the third party must have different locations")
	}
	var ticketCaveats []caveat
	if maxLife > 0 {
		ticketCaveats = []caveat{{typeMaxLife, appendUint(nil, uint64(maxLife/time.Second))}}
	}
	m := newMacaroon(p.RootKey, []byte(p.KeyID), p.Location, false, random)
	m.addThirdParty(thirdParty, p.SharedKey, ticketCaveats, random)
	return ParseHeader(m.text())
}

// Claims is what a verified header establishes.
type Claims struct {
	// Expires is the last second in which the header is valid, or zero if
	// nothing in it has a validity window.
	Expires time.Time
	// SSBID is the ID attested by the holder of the shared key, if any.
	SSBID string
}

// Verify checks that h has exactly one token for p, and that this token and a
// discharge for each of its third-party caveats are authentic and valid at
// now. Errors worth matching are [ErrUndischarged] and [ErrUnknownCaveat].
func (p *FirstParty) Verify(h Header, now time.Time) (Claims, error) {
	token, err := p.token(h)
	if err != nil {
		return Claims{}, err
	}
	chain, err := token.authenticate(p.RootKey)
	if err != nil {
		return Claims{}, fmt.Errorf("token: %w", err)
	}
	var claims Claims
	for i, c := range token.caveats {
		if c.typ == typeThirdParty {
			claims, err = p.clearThirdParty(claims, c, chain[i], h, now)
		} else {
			claims, err = claims.clearWindow(c, now)
		}
		if err != nil {
			return Claims{}, fmt.Errorf("token: %w", err)
		}
	}
	return claims, nil
}

func (p *FirstParty) token(h Header) (*macaroon, error) {
	var own []*macaroon
	for _, m := range h.macaroons {
		if m.location == p.Location {
			own = append(own, m)
		}
	}
	if len(own) != 1 {
		return nil, fmt.Errorf("header has %d tokens for %q, want 1", len(own), p.Location)
	}
	return own[0], nil
}

// clearThirdParty looks in h for a valid discharge of c, the caveat that
// follows signature, and returns claims with what that discharge adds.
func (p *FirstParty) clearThirdParty(claims Claims, c caveat, signature Key, h Header, now time.Time) (Claims, error) {
	t, err := parseThirdParty(c.body)
	if err != nil {
		return Claims{}, err
	}
	opened, ok := signature.open(t.verifierKey)
	if !ok || len(opened) != KeySize {
		return Claims{}, fmt.Errorf("caveat for %q has a damaged verifier key", t.location)
	}
	key := Key(opened)

	// A holder can add a third-party caveat, even with a copy of our ticket,
	// and discharge it with any attestation. Only a discharge under the key
	// inside our ticket comes from the third party.
	ticketKey, _, err := unsealTicket(p.SharedKey, t.ticket)
	trusted := err == nil && ticketKey.equal(key)

	failure := fmt.Errorf("%w from %q", ErrUndischarged, t.location)
	for _, d := range h.discharges(t.ticket) {
		cleared, err := claims.clearDischarge(d, key, trusted, now)
		if err == nil {
			return cleared, nil
		}
		failure = fmt.Errorf("discharge from %q: %w", t.location, err)
	}
	return Claims{}, failure
}

func (claims Claims) clearDischarge(d *macaroon, key Key, trusted bool, now time.Time) (Claims, error) {
	_, err := d.authenticate(key)
	if err != nil {
		return Claims{}, err
	}
	for _, c := range d.caveats {
		switch {
		case c.typ != AttestationType:
			claims, err = claims.clearWindow(c, now)
		case !d.proof:
			err = errors.New("attestation in a discharge that is not finalised")
		case trusted:
			claims, err = claims.attest(c)
		}
		if err != nil {
			return Claims{}, err
		}
	}
	return claims, nil
}

// clearWindow refuses c unless it is a validity window that includes now.
func (claims Claims) clearWindow(c caveat, now time.Time) (Claims, error) {
	if c.typ != typeWindow {
		return Claims{}, fmt.Errorf("%w of type %d", ErrUnknownCaveat, c.typ)
	}
	w, err := parseWindow(c.body)
	if err != nil {
		return Claims{}, err
	}
	if claims.Expires.IsZero() || w.notAfter.Before(claims.Expires) {
		claims.Expires = w.notAfter
	}
	return claims, w.check(now)
}

func (claims Claims) attest(c caveat) (Claims, error) {
	id, err := parseAttestation(c.body)
	if err != nil {
		return Claims{}, err
	}
	if claims.SSBID != "" && claims.SSBID != id {
		return Claims{}, fmt.Errorf("both %q and %q are attested", claims.SSBID, id)
	}
	claims.SSBID = id
	return claims, nil
}
