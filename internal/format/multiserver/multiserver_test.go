package multiserver

import (
	"testing"

	"roomsrv/ssb"
)

const key = "~shs:AQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA="

func TestParse(t *testing.T) {
	for text, wantHost := range map[string]string{
		"net:room.example:8008" + key:                               "room.example",
		"net:2001:db8::1:8008" + key:                                "2001:db8::1",
		"net:[::1]:8008" + key:                                      "::1",
		"wss://room.example" + key + ";net:b.example:8008" + key:    "b.example",
		"net:room.example" + key:                                    "",
		"net:[a~shs]:8008" + key:                                    "",
		"net:room.example:99999" + key:                              "",
		"net:room.example:8008":                                     "",
		"onion:room.onion:8008" + key + ";net::8008" + key + ";;;":  "room.onion",
		"onion:room.onion:8008" + key + ";net:b.example:8008" + key: "b.example",
		"onion:room.example:8008" + key:                             "",
	} {
		got, err := Parse(text)
		if (err == nil) != (wantHost != "") || err == nil && got != (Address{wantHost, 8008, ssb.ID{1}}) {
			t.Errorf("%s: %+v, %v", text, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("net:room.example:8008" + key)
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := Parse(text); err == nil {
			if again, err := Parse(a.String()); err != nil || again != a {
				t.Errorf("%v became %v, %v", a, again, err)
			}
		}
	})
}
