package hosts

import (
	"net/http"
	"strings"
	"testing"
)

func TestOf(t *testing.T) {
	for header, want := range map[string]string{
		"Room.Example":       "room.example",
		"room.example.:8443": "room.example",
		"[::1]:8443":         "::1",
		"[::1]":              "::1",
	} {
		if got := Of(&http.Request{Host: header}); got != want {
			t.Errorf("%s: got %q, want %q", header, got, want)
		}
	}
}

func TestIsLocal(t *testing.T) {
	for host, want := range map[string]bool{
		"localhost": true, "wiki.localhost": true, "127.0.0.2": true, "::1": true,
		"notlocalhost": false, "localhost.example": false, "192.0.2.1": false,
	} {
		if IsLocal(host) != want {
			t.Errorf("%s: want %t", host, want)
		}
	}
}

func FuzzOf(f *testing.F) {
	f.Add("Room.Example.:443")
	f.Fuzz(func(t *testing.T, header string) {
		if host := Of(&http.Request{Host: header}); !strings.Contains(strings.ToLower(header), host) {
			t.Errorf("%q became %q", header, host)
		}
	})
}
