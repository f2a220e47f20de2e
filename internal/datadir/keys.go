package datadir

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/store"
)

// RandomKey returns the key of this name, which is made on first use, and remembered.
func (d *Dir) RandomKey(name string, size int) ([]byte, error) {
	file := name + KeySuffix
	key, err := keyfile.LoadOrCreateBytes(d.File(file), size)
	if err != nil {
		return nil, err
	}
	d.RememberKey(file)
	return key, nil
}

// RememberKey records that the room uses a key file, so that [Dir.LostKeys] can tell a
// lost key from one that was never made. It must not be called in a transaction.
func (d *Dir) RememberKey(file string) {
	ctx := context.Background()
	known, err := d.Store.View(ctx).KeyFiles()
	if err == nil && !slices.Contains(known, file) {
		// A room must start on a full disk too. The next use of the key tries again.
		_ = d.Store.Update(ctx, func(tx store.Tx) error { return tx.AddKeyFile(file) })
	}
}

// LostKeys returns the key files that the room has used, and that are gone.
func (d *Dir) LostKeys(ctx context.Context) ([]string, error) {
	known, err := d.Store.View(ctx).KeyFiles()
	return slices.DeleteFunc(known, func(file string) bool { return exists(d.File(file)) }), err
}

// ForgetKeys takes lost keys off the record, once the operator has been told. One that was
// made anew stays on it.
func (d *Dir) ForgetKeys(ctx context.Context, files []string) error {
	return d.Store.Update(ctx, func(tx store.Tx) error {
		for _, file := range files {
			if exists(d.File(file)) {
				continue
			}
			if err := tx.DeleteKeyFile(file); err != nil {
				return err
			}
		}
		return nil
	})
}

// LostKeysError says what the loss of keys means, and how to get them back.
func (d *Dir) LostKeysError(files []string) error {
	cause := fmt.Errorf("%s has lost %s; the room replaces a lost key with a new one, "+
		"so the tokens and cookies that the old key signed no longer work", d.Path, strings.Join(files, " and "))
	return &lossError{cause, fmt.Sprintf("take the keys from a BACKUP made before the loss, and restart the room: "+
		"tar -xzf BACKUP -C %[1]s %[2]s && chown -R --reference=%[1]s %[1]s", ShellWord(d.Path), strings.Join(files, " "))}
}
