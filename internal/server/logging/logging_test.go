package logging

import (
	"encoding/json"
	"errors"
	"net"
	"strings"
	"testing"

	"roomsrv/internal/config"
)

func TestHideAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"read tcp 192.0.2.1:8008->198.51.100.7:5: reset": "read tcp (address):8008->(address):5: reset",
		"from [2001:db8::1]:443: EOF":                    "from [(address)]:443: EOF",
		"from 2001:db8::1: EOF":                          "from (address): EOF",
		"peer:2001:db8::1":                               "peer:(address)",
		"2001:db8:1:2:3:4:5:6:54321":                     "(address):54321",
		"[::ffff:192.0.2.1]:80":                          "[(address):(address)]:80",
		"v1.2.3 at 10:11:12, room.example:443":           "v1.2.3 at 10:11:12, room.example:443",
	} {
		if got := hideAddresses(text); got != want {
			t.Errorf("%s became %s", text, got)
		}
	}
}

func TestAddressesAreLoggedOnlyOnRequest(t *testing.T) {
	for _, test := range []struct {
		addresses bool
		want      int
	}{{addresses: false, want: 0}, {addresses: true, want: 4}} {
		c, log := config.New(), new(strings.Builder)
		c.Log.Format, c.Log.Addresses = "json", test.addresses
		logger := New(log, c).With("peer", net.ParseIP("192.0.2.1")).WithGroup("more")
		logger.Debug("below the level")
		logger.Info("from 192.0.2.1", "text", "192.0.2.1", "error", errors.New("dial 192.0.2.1"), "count", 3)
		text := log.String()
		isWhole := json.Valid([]byte(text)) && strings.Contains(text, `"count":3`)
		if !isWhole || strings.Count(text, "192.0.2.1") != test.want {
			t.Errorf("with addresses %v: %s", test.addresses, text)
		}
	}
}
