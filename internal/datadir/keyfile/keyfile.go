// Package keyfile reads and writes private keys on disk: the "secret" format of
// SSB apps, and plain random keys.
package keyfile

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"roomsrv/internal/format/textfile"
	"roomsrv/internal/secret"
	"roomsrv/ssb"
)

type secretFile struct {
	Curve   string `json:"curve"`
	Public  string `json:"public"`
	Private string `json:"private"`
	ID      string `json:"id"`
}

// Load reads an SSB secret file. Its errors never quote the file.
func Load(path string) (ed25519.PrivateKey, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	key, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s is not an SSB secret file: %w", path, err)
	}
	return key, nil
}

func parse(text string) (ed25519.PrivateKey, error) {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		line, _, _ = strings.Cut(line, "#") // base64 has none, so it starts a comment
		lines[i] = strings.TrimSpace(line)
		if strings.HasPrefix(lines[i], "//") {
			lines[i] = ""
		}
	}
	text = strings.Join(lines, "\n")

	var file secretFile
	if err := json.Unmarshal([]byte(text), &file); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("the JSON is broken on line %d", 1+strings.Count(text[:syntax.Offset], "\n"))
		}
		return nil, errors.New(`want a JSON object with a "private" key`)
	}
	raw, err := base64.StdEncoding.DecodeString(strings.TrimSuffix(strings.TrimSpace(file.Private), ".ed25519"))
	if err != nil || len(raw) != ed25519.PrivateKeySize {
		return nil, errors.New(`"private" must be 64 bytes in base64, followed by .ed25519`)
	}
	key := ed25519.NewKeyFromSeed(raw[:ed25519.SeedSize])
	if !key.Equal(ed25519.PrivateKey(raw)) {
		return nil, errors.New(`"private" is damaged: its halves do not match`)
	}
	if id, err := ssb.ParseID(file.ID); file.ID != "" && (err != nil || id != ssb.IDOf(key)) {
		return nil, errors.New(`"id" does not belong to "private"`)
	}
	return key, nil
}

// LoadOrCreate reads an SSB secret file, after making one if there is none.
func LoadOrCreate(path string) (ed25519.PrivateKey, error) {
	if key, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	if err := Save(path, ed25519.NewKeyFromSeed(secret.Bytes(ed25519.SeedSize))); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return Load(path)
}

// Save writes key as a new SSB secret file.
func Save(path string, key ed25519.PrivateKey) error {
	id := ssb.IDOf(key).String()
	text, err := json.MarshalIndent(secretFile{
		Curve:   "ed25519",
		Public:  id[1:],
		Private: base64.StdEncoding.EncodeToString(key) + ".ed25519",
		ID:      id,
	}, "", "  ")
	if err != nil {
		return err
	}
	return WriteNew(path, append(text, '\n'))
}

// LoadBytes reads a file that holds a key of size bytes in base64.
func LoadBytes(path string, size int) ([]byte, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
	if err != nil || len(key) != size {
		return nil, fmt.Errorf("%s must hold %d bytes in base64", path, size)
	}
	return key, nil
}

// LoadOrCreateBytes is like LoadBytes, but makes a random key if there is none.
func LoadOrCreateBytes(path string, size int) ([]byte, error) {
	if key, err := LoadBytes(path, size); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	text := base64.StdEncoding.AppendEncode(nil, secret.Bytes(size))
	if err := WriteNew(path, append(text, '\n')); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return LoadBytes(path, size)
}
