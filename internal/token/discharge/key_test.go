package discharge

import "testing"

func TestParseKey(t *testing.T) {
	key := NewKey()
	if got, err := ParseKey(key.Base64() + "\n"); err != nil || got != key {
		t.Errorf("ParseKey = %x, %v, want %x", got, err, key)
	}
	if NewKey() == key {
		t.Error("NewKey gave the same key twice")
	}
	for text, want := range map[string]string{"": "has 0 bytes", "AAAA": "has 3 bytes", "?": "not base64"} {
		_, err := ParseKey(text)
		wantError(t, err, want)
	}
}
