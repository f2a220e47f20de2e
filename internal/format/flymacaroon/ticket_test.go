package flymacaroon

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/secret"
	"roomsrv/internal/testutil/must"
)

func maxLife(seconds uint64) caveat { return caveat{typeMaxLife, appendUint(nil, seconds)} }

func ticketWith(caveats ...caveat) []byte {
	return sealTicket(service.SharedKey, keyOf(3), caveats, secret.Bytes)
}

func TestTicketShortensLife(t *testing.T) {
	for name, tc := range map[string]struct {
		caveats []caveat
		want    time.Duration
	}{
		"no caveat":  {nil, time.Hour},
		"shorter":    {[]caveat{maxLife(60)}, time.Minute},
		"longer":     {[]caveat{maxLife(7200)}, time.Hour},
		"least wins": {[]caveat{maxLife(60), maxLife(5), maxLife(90)}, 5 * time.Second},
		"zero":       {[]caveat{maxLife(0)}, 0},
		"enormous":   {[]caveat{maxLife(math.MaxUint64)}, time.Hour},
	} {
		ticket := must.Get(OpenTicket(service.SharedKey, ticketWith(tc.caveats...)))
		token, expires := ticket.Discharge(Grant{Location: room, Life: time.Hour}, noon)
		w := must.Get(parseWindow(must.Get(ParseHeader(token)).macaroons[0].caveats[0].body))
		if want := noon.Add(tc.want); !expires.Equal(want) || !w.notAfter.Equal(want) {
			t.Errorf("%s: expires %v, window ends %v, want %v", name, expires, w.notAfter, want)
		}
	}
}

func TestOpenTicketRefuses(t *testing.T) {
	for _, tc := range []struct {
		sealed []byte
		want   string
		is     error
	}{
		{nil, "not sealed under this key", ErrWrongKey},
		{sealTicket(keyOf(9), keyOf(3), nil, secret.Bytes), "not sealed under this key", ErrWrongKey},
		{ticketWith(maxLife(1), caveat{8, []byte{1}}), "type 8", ErrUnknownCaveat},
		{ticketWith(caveat{typeMaxLife, []byte{0xff}}), "maximum life", nil},
		{service.SharedKey.seal([]byte{0x92, 0xc4, 0, 0x90}, secret.Bytes), "has 0 bytes", nil},
		{make([]byte, maxTicketSize+1), "limit of 2048", nil},
	} {
		_, err := OpenTicket(service.SharedKey, tc.sealed)
		must.Fail(t, err, tc.want)
		if tc.is != nil && !errors.Is(err, tc.is) {
			t.Errorf("error %q is not %q", err, tc.is)
		}
	}
}

func TestReadRequest(t *testing.T) {
	if req, err := ReadRequest(strings.NewReader(`{"ticket":"aGk="}`)); err != nil || string(req.Ticket) != "hi" {
		t.Errorf("ReadRequest = %q, %v", req.Ticket, err)
	}
	for body, want := range map[string]string{
		`{}`:                                  "no ticket",
		`{"ticket":"?"}`:                      "base64",
		`ticket`:                              "not the expected JSON",
		strings.Repeat(" ", maxRequestSize+1): "limit of 4096",
	} {
		_, err := ReadRequest(strings.NewReader(body))
		must.Fail(t, err, want)
	}
}

// FuzzTicket seals its input, to reach the decoder behind the cipher.
func FuzzTicket(f *testing.F) {
	plaintext, _ := service.SharedKey.open(ticketWith(maxLife(300)))
	f.Add(plaintext)
	f.Fuzz(func(t *testing.T, plaintext []byte) {
		ticket, err := OpenTicket(service.SharedKey, service.SharedKey.seal(plaintext, vectorEntropy))
		if err != nil {
			return
		}
		token, expires := ticket.Discharge(Grant{Location: room, Life: time.Hour}, noon)
		if expires.Before(noon) || expires.After(noon.Add(time.Hour)) {
			t.Errorf("discharge expires at %v", expires)
		}
		if _, err := must.Get(ParseHeader(token)).macaroons[0].authenticate(ticket.key); err != nil {
			t.Error(err)
		}
	})
}
