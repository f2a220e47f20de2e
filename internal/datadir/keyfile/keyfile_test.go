package keyfile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSecretFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret")
	key, err := LoadOrCreate(path)
	if err != nil {
		t.Fatal(err)
	}
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
		t.Errorf("mode %v", info.Mode())
	}
	if err := Save(path, key); !errors.Is(err, fs.ErrExist) {
		t.Errorf("saving over a key: %v", err)
	}
	raw, _ := os.ReadFile(path)
	clean := string(raw)
	private := strings.Split(clean, `"`)[11]
	other := "A"
	if private[0] == 'A' {
		other = "B"
	}

	for name, tt := range map[string]struct{ text, wantErr string }{
		"as written":  {clean, ""},
		"comments":    {"# WARNING: {private}\n// mine\n" + clean + "\n  # your ID", ""},
		"Notepad":     {"\ufeff" + strings.ReplaceAll("# hi\n"+clean, "\n", "\r\n"), ""},
		"cut short":   {"# hi\n" + clean[:40], "broken on line 4"},
		"empty":       {"", "broken on line 1"},
		"a list":      {"[]", `want a JSON object`},
		"no key":      {"{}", `"private" must be`},
		"damaged key": {strings.Replace(clean, private, other+private[1:], 1), "halves do not match"},
		"another ID":  {strings.Replace(clean, `"@`, `"@AAAA`, 1), `"id" does not belong`},
	} {
		if err := os.WriteFile(path, []byte(tt.text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := LoadOrCreate(path)
		if tt.wantErr == "" && (err != nil || !key.Equal(got)) {
			t.Errorf("%s: another key, or %v", name, err)
		}
		if tt.wantErr != "" && (err == nil || !strings.Contains(err.Error(), tt.wantErr) || strings.Contains(err.Error(), private[1:9])) {
			t.Errorf("%s: %v, want %q", name, err, tt.wantErr)
		}
	}
}

func TestRandomKeysLast(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	first, _ := LoadOrCreateBytes(path, 32)
	if second, err := LoadOrCreateBytes(path, 32); err != nil || len(first) != 32 || !bytes.Equal(first, second) {
		t.Errorf("got %x, then %x, %v", first, second, err)
	}
	if _, err := LoadOrCreateBytes(path, 64); err == nil {
		t.Error("a key of the wrong size was taken or replaced")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("# comment\n{\"private\":\"AAAA.ed25519\"}")
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := parse(text); (err == nil) != (len(key) == 64) {
			t.Errorf("%d bytes and %v", len(key), err)
		}
	})
}
