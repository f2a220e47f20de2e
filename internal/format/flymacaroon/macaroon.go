package flymacaroon

import (
	"encoding/base64"
	"errors"
	"fmt"
)

const (
	nonceRandomSize = 16
	finalizationKey = "proof-signature-finalization"
)

var errSignature = errors.New("signature does not match: wrong key, or the token was altered")

// A macaroon is encoded as [nonce, location, caveat set, tail], and its nonce
// as [key ID, random bytes, proof]. The location is not signed.
type macaroon struct {
	nonce    []byte // encoded, as it was signed
	keyID    []byte // in a discharge, the sealed ticket
	proof    bool   // the tail is finalised, so nobody can add a caveat
	location string
	caveats  []caveat
	tail     Key
}

func newMacaroon(key Key, keyID []byte, location string, proof bool, random entropy) *macaroon {
	nonce := appendArray(nil, 3)
	nonce = appendBytes(nonce, keyID)
	nonce = appendBytes(nonce, random(nonceRandomSize))
	nonce = appendBool(nonce, proof)
	return &macaroon{nonce: nonce, keyID: keyID, proof: proof, location: location, tail: sign(key[:], nonce)}
}

func (m *macaroon) add(c caveat) {
	m.caveats = append(m.caveats, c)
	m.tail = extend(m.tail, c)
}

// addThirdParty demands a discharge from location, which must first clear the
// ticket's caveats.
func (m *macaroon) addThirdParty(location string, shared Key, ticketCaveats []caveat, random entropy) {
	key := Key(random(KeySize))
	m.add(thirdPartyCaveat{
		location:    location,
		verifierKey: m.tail.seal(key[:], random),
		ticket:      sealTicket(shared, key, ticketCaveats, random),
	}.caveat())
}

func extend(signature Key, c caveat) Key {
	return sign(signature[:], appendCaveats(nil, c))
}

func finalize(signature Key) Key {
	return sign([]byte(finalizationKey), signature[:])
}

// authenticate checks that m was made with key, and returns the signature
// that precedes each caveat.
func (m *macaroon) authenticate(key Key) ([]Key, error) {
	chain := make([]Key, len(m.caveats))
	signature := sign(key[:], m.nonce)
	for i, c := range m.caveats {
		chain[i] = signature
		signature = extend(signature, c)
	}
	if m.proof {
		signature = finalize(signature)
	}
	if !signature.equal(m.tail) {
		return nil, errSignature
	}
	return chain, nil
}

// text returns m as a token for a header.
func (m *macaroon) text() string {
	b := append(appendArray(nil, 4), m.nonce...)
	b = appendString(b, m.location)
	b = appendCaveats(b, m.caveats...)
	b = appendBytes(b, m.tail[:])
	return "fm2_" + base64.StdEncoding.EncodeToString(b)
}

func decodeMacaroon(data []byte) (*macaroon, error) {
	var m macaroon
	r := reader{rest: data}
	r.tuple(4)

	start := r.rest
	fields := r.array()
	if fields != 2 && fields != 3 { // the older form has no proof flag
		r.fail(fmt.Errorf("nonce has %d elements, want 2 or 3", fields))
	}
	m.keyID = r.bytes()
	r.bytes() // the random part matters only to the signature
	m.proof = fields == 3 && r.bool()
	m.nonce = r.since(start)

	m.location = r.string()
	m.caveats = readCaveats(&r)
	m.tail = r.key()
	if err := r.finish(); err != nil {
		return nil, fmt.Errorf("malformed macaroon: %w", err)
	}
	return &m, nil
}
