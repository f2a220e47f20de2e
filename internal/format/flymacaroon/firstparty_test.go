package flymacaroon

import (
	"errors"
	"math"
	"testing"
	"time"

	"roomsrv/internal/secret"
	"roomsrv/internal/testutil/must"
)

func headerOf(macaroons ...*macaroon) Header {
	var h Header
	for _, m := range macaroons {
		if err := h.add(m.text()); err != nil {
			panic(err)
		}
	}
	return h
}

// vectorWith returns the vector's token as a holder would attenuate it.
func vectorWith(caveats ...caveat) *macaroon {
	m := must.Get(ParseHeader(vectorToken)).macaroons[0]
	for _, c := range caveats {
		m.add(c)
	}
	return m
}

// dischargeWith returns a discharge for the vector's ticket.
func dischargeWith(key Key, proof bool, caveats ...caveat) *macaroon {
	m := newMacaroon(key, must.Get(headerOf(vectorWith()).undischarged())[0].ticket, room, proof, secret.Bytes)
	for _, c := range caveats {
		m.add(c)
	}
	if proof {
		m.tail = finalize(m.tail)
	}
	return m
}

func attestation(id string) caveat { return caveat{AttestationType, appendString(nil, id)} }

func until(d time.Duration) caveat { return window{noon.Add(-time.Hour), noon.Add(d)}.caveat() }

func TestMintDischargeVerify(t *testing.T) {
	h := must.Get(service.Mint(room, time.Minute))
	if _, err := service.Verify(h, noon); !errors.Is(err, ErrUndischarged) {
		t.Errorf("without a discharge: %v", err)
	}
	ticket := must.Get(OpenTicket(service.SharedKey, must.Get(h.undischarged())[0].ticket))
	token, _ := ticket.Discharge(Grant{Location: room, Life: time.Hour, SSBID: alice}, noon)
	h = must.Get(ParseHeader(h.String() + "," + token))

	want := Claims{Expires: noon.Add(time.Minute), SSBID: alice}
	for _, offset := range []time.Duration{-clockSkew, 0, time.Minute} {
		if got, err := service.Verify(h, noon.Add(offset)); err != nil || got != want {
			t.Errorf("at %v: %+v, %v, want %+v", offset, got, err, want)
		}
	}
	_, err := service.Verify(h, noon.Add(-clockSkew-time.Second))
	must.Fail(t, err, "not valid before 2026-01-01T11:59:30Z")
	_, err = service.Verify(h, noon.Add(time.Minute+time.Second))
	must.Fail(t, err, "expired at 2026-01-01T12:01:00Z")
}

func TestMintRefusesBadLocations(t *testing.T) {
	_, err := service.Mint("room.example", 0)
	must.Fail(t, err, "not an HTTP or HTTPS URL")
	_, err = (&FirstParty{Location: room}).Mint(room, 0)
	must.Fail(t, err, "different locations")
}

func TestVerifyAccepts(t *testing.T) {
	key := keyOf(3)
	forEver := caveat{typeWindow, appendUint([]byte{0x92, 0}, math.MaxInt64)}

	// The holder repeats our ticket in a caveat of their own, under a key that
	// they know, and attests an ID with that key.
	own, forger := keyOf(7), vectorWith()
	forged := dischargeWith(own, true, attestation(alice))
	forger.add(thirdPartyCaveat{room, forger.tail.seal(own[:], secret.Bytes), forged.keyID}.caveat())

	for name, tc := range map[string]struct {
		h    Header
		want Claims
	}{
		"unfinalised discharge": {headerOf(vectorWith(), dischargeWith(key, false)), Claims{}},
		"holder's window":       {headerOf(vectorWith(until(time.Second)), dischargeWith(key, true, until(time.Hour))), Claims{Expires: noon.Add(time.Second)}},
		"window without end":    {headerOf(vectorWith(forEver), dischargeWith(key, true, until(0))), Claims{Expires: noon}},
		"stale and fresh":       {headerOf(dischargeWith(key, true, attestation(alice), until(-time.Second)), dischargeWith(key, true), vectorWith()), Claims{}},
		"holder's attestation":  {headerOf(forger, forged, dischargeWith(key, true)), Claims{}},
	} {
		if got, err := service.Verify(tc.h, noon); err != nil || got != tc.want {
			t.Errorf("%s: %+v, %v, want %+v", name, got, err, tc.want)
		}
	}
}

func TestVerifyRefuses(t *testing.T) {
	key := keyOf(3)
	good := dischargeWith(key, true)
	stripped := vectorWith()
	stripped.caveats = nil
	extended := dischargeWith(key, true)
	extended.add(attestation(alice))

	for _, tc := range []struct {
		h    Header
		want string
	}{
		{headerOf(good), "0 tokens"},
		{headerOf(vectorWith(), vectorWith(), good), "2 tokens"},
		{headerOf(stripped), "signature does not match"},
		{headerOf(vectorWith(), extended), "signature does not match"},
		{headerOf(vectorWith(), dischargeWith(keyOf(9), true)), "signature does not match"},
		{headerOf(vectorWith(until(-time.Second)), good), "expired"},
		{headerOf(vectorWith(caveat{99, []byte{0}}), good), "cannot clear caveat of type 99"},
		{headerOf(vectorWith(attestation(alice)), good), "cannot clear caveat"},
		{headerOf(vectorWith(caveat{typeWindow, []byte{0}}), good), "validity window"},
		{headerOf(vectorWith(caveat{typeThirdParty, []byte{0}}), good), "third-party caveat"},
		{headerOf(vectorWith(thirdPartyCaveat{}.caveat()), good), "damaged verifier key"},
		{headerOf(vectorWith(), dischargeWith(key, true, thirdPartyCaveat{}.caveat())), "cannot clear caveat of type 11"},
		{headerOf(vectorWith(), dischargeWith(key, false, attestation(alice))), "not finalised"},
		{headerOf(vectorWith(), dischargeWith(key, true, attestation(alice), attestation("@bob"))), "are attested"},
		{headerOf(vectorWith(), dischargeWith(key, true, caveat{AttestationType, []byte{0}})), "want text"},
	} {
		_, err := service.Verify(tc.h, noon)
		must.Fail(t, err, tc.want)
	}
}
