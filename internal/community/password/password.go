// Package password hashes passwords with Argon2id, and also checks the bcrypt
// hashes of an imported room. It bounds how many are computed at once.
package password

import (
	"context"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/bcrypt"

	"roomsrv/internal/secret"
)

// ErrBusy means that too many hashes are waiting to be computed.
var ErrBusy = errors.New("too many passwords are being checked")

// The cost is the first of OWASP's choices that suits a small server.
const (
	memoryKiB = 19 << 10
	passes    = 2
	saltSize  = 16
	keySize   = 32

	maxRunning = 2 // each takes memoryKiB
	maxWaiting = 30
)

var prefix = fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=1$", argon2.Version, memoryKiB, passes)

// The limits are for the process, since it is its memory that they protect.
var (
	admitted = make(chan struct{}, maxRunning+maxWaiting)
	running  = make(chan struct{}, maxRunning)
)

func inTurn(ctx context.Context, f func()) error {
	select {
	case admitted <- struct{}{}:
		defer func() { <-admitted }()
	default:
		return ErrBusy
	}
	select {
	case running <- struct{}{}:
		defer func() { <-running }()
		f()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Hash returns a new hash of text, in the PHC string format.
func Hash(ctx context.Context, text string) (hash string, err error) {
	err = inTurn(ctx, func() { hash = compute(text, secret.Bytes(saltSize)) })
	return hash, err
}

func compute(text string, salt []byte) string {
	key := argon2.IDKey([]byte(text), salt, passes, memoryKiB, 1, keySize)
	return prefix + base64.RawStdEncoding.EncodeToString(salt) + "$" + base64.RawStdEncoding.EncodeToString(key)
}

// Matches reports whether hash was made from text. An empty hash matches nothing,
// and costs as much as a real one.
func Matches(ctx context.Context, hash, text string) (ok bool, err error) {
	err = inTurn(ctx, func() {
		if IsOutdated(hash) {
			ok = bcrypt.CompareHashAndPassword([]byte(hash), []byte(text)) == nil
			return
		}
		encodedSalt, _, _ := strings.Cut(strings.TrimPrefix(hash, prefix), "$")
		salt, _ := base64.RawStdEncoding.DecodeString(encodedSalt) // a damaged hash just fails to match
		ok = subtle.ConstantTimeCompare([]byte(compute(text, salt)), []byte(hash)) == 1
	})
	return ok, err
}

// IsOutdated reports whether hash should be replaced at the next chance.
func IsOutdated(hash string) bool { return strings.HasPrefix(hash, "$2") }
