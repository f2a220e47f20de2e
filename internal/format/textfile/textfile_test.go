package textfile

import "testing"

func TestDecode(t *testing.T) {
	for name, raw := range map[string]string{
		"plain":          "a\né",
		"mark":           "\xef\xbb\xbfa\né",
		"CRLF":           "a\r\né",
		"CR":             "a\ré\x1a",
		"UTF-16LE":       "\xff\xfea\x00\r\x00\n\x00\xe9\x00",
		"UTF-16BE":       "\xfe\xff\x00a\x00\n\x00\xe9",
		"UTF-16LE, bare": "a\x00\n\x00\xe9\x00",
		"UTF-16BE, bare": "\x00a\x00\n\x00\xe9",
		"UTF-32LE":       "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00",
	} {
		if got := Decode([]byte(raw)); got != "a\né" {
			t.Errorf("%s: %q", name, got)
		}
	}
}
