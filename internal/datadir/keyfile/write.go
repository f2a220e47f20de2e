package keyfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteNew creates a file that only its owner can read. The file appears whole
// and on disk, or not at all, and never replaces another: that is [fs.ErrExist].
func WriteNew(path string, data []byte) error { return write(path, data, os.Link) }

// Replace is like WriteNew, but takes the place of a file that is there.
func Replace(path string, data []byte) error { return write(path, data, os.Rename) }

func write(path string, data []byte, publish func(from, to string) error) error {
	tmp, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(tmp.Name())
	_, err = tmp.Write(data)
	if err := errors.Join(err, HandOver(tmp.Name()), tmp.Sync(), tmp.Close()); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	if err := publish(tmp.Name(), path); err != nil {
		return err
	}
	return Sync(filepath.Dir(path))
}

// Mkdir makes a private directory, and those above it, unless it is there.
func Mkdir(path string) error {
	err := os.Mkdir(path, 0o700)
	if errors.Is(err, fs.ErrNotExist) {
		if err = Mkdir(filepath.Dir(path)); err == nil {
			err = os.Mkdir(path, 0o700)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return HandOver(path)
}

// Sync waits until a file, or the names in a directory, are on disk.
func Sync(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return f.Sync()
}
