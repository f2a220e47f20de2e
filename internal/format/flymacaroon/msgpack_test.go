package flymacaroon

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestUintTakesShortestForm(t *testing.T) {
	for n, want := range map[uint64]string{
		0: "00", 127: "7f", 128: "cc80", 255: "ccff", 256: "cd0100", 65535: "cdffff",
		65536: "ce00010000", 1<<32 - 1: "ceffffffff", 1 << 32: "cf0000000100000000",
	} {
		r := reader{rest: appendUint(nil, n)}
		if got := hex.EncodeToString(r.rest); got != want {
			t.Errorf("%d is written %s, want %s", n, got, want)
		}
		if got := r.uint(); got != n || r.finish() != nil {
			t.Errorf("%d is read as %d, %v", n, got, r.err)
		}
	}
}

func TestLengthsRoundTrip(t *testing.T) {
	for _, n := range []int{0, 15, 16, 31, 32, 255, 256, 65535} {
		s := strings.Repeat("x", n)
		r := reader{rest: appendArray(appendBytes(appendString(nil, s), []byte(s)), n)}
		if r.string() != s || string(r.bytes()) != s || r.array() != uint64(n) || r.finish() != nil {
			t.Errorf("length %d did not survive: %v", n, r.err)
		}
	}
}

func TestRawSpansOneValue(t *testing.T) {
	for _, text := range []string{
		"01", "ff", "c0", "c3", "a161", "d90161", "c40100", "c5000100", "c7010500", "ca00000000",
		"cb0000000000000000", "cd0100", "d1ff00", "d40500", "d6ff00000000", "920191c0",
		"dc000101", "dd0000000101", "81a16101", "de00010102", strings.Repeat("91", 50000) + "00",
	} {
		value := must.Get(hex.DecodeString(text))
		r := reader{rest: append(value, 7)}
		if got := r.raw(); !bytes.Equal(got, value) || r.uint() != 7 {
			t.Errorf("raw of %.20s = %.10x, %v", text, got, r.err)
		}
		r = reader{rest: value[:len(value)-1]}
		r.raw()
		must.Fail(t, r.err, "ends early")
	}
}
