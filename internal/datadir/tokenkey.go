package datadir

import (
	"crypto/ed25519"
	"encoding/hex"

	"roomsrv/internal/format/biscuit"
)

// TokenKey returns the key with which the room signs Biscuit tokens.
func (d *Dir) TokenKey() (*biscuit.PrivateKey, error) {
	seed, err := d.RandomKey("token", ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	return biscuit.ParsePrivateKey(hex.EncodeToString(seed))
}
