package datadir

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"roomsrv/internal/datadir/keyfile"
)

// create puts a room into the empty directory at path, whole or not at all. The
// function fill writes its files to a directory of their own, inside that one,
// since path itself may be a mount point or lie where only root can write.
func create(path string, fill func(dir string) error) (err error) {
	if !exists(path) {
		defer func() {
			if err != nil {
				os.Remove(path)
			}
		}()
	}
	lock, err := Lock(path)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := makeWay(path); err != nil {
		return err
	}
	incoming := filepath.Join(path, incomingDir)
	if err := keyfile.Mkdir(incoming); err != nil {
		return err
	}
	if err = fill(incoming); err == nil {
		err = moveIn(incoming, path)
	}
	if err != nil && !HasRoom(path) {
		return errors.Join(err, makeWay(path))
	}
	return errors.Join(err, os.RemoveAll(incoming))
}

// makeWay checks that path is empty but for backups and certificates, after taking
// away what a failed create left.
func makeWay(path string) error {
	if HasRoom(path) {
		return fmt.Errorf("%s already holds a room, which is never overwritten; move it away, or choose another --data", path)
	}
	incoming := filepath.Join(path, incomingDir)
	names, err := namesIn(path)
	if err != nil {
		return err
	}
	for _, name := range names {
		switch file := filepath.Join(path, name); {
		case name == incomingDir || name == "lost+found" || name == BackupDir || name == TLSDir:
		case sameFile(file, filepath.Join(incoming, name)):
			if err := os.Remove(file); err != nil {
				return err
			}
		default:
			return fmt.Errorf("%s is not empty: it holds %s; choose another --data", path, name)
		}
	}
	return os.RemoveAll(incoming)
}

// moveIn links the store last, for that is what makes a directory a room.
func moveIn(from, to string) error {
	names, err := namesIn(from)
	if err != nil {
		return err
	}
	for _, name := range append(slices.DeleteFunc(names, func(name string) bool { return !isKey(name) }), StoreFile) {
		if err := os.Link(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return err
		}
		if err := keyfile.Sync(to); err != nil {
			return err
		}
	}
	return nil
}

func namesIn(path string) ([]string, error) {
	entries, err := os.ReadDir(path)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

// writeFile copies r to a new private file, and waits until it is on disk.
func writeFile(path string, r io.Reader) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, r)
	return errors.Join(err, keyfile.HandOver(path), f.Sync(), f.Close())
}
