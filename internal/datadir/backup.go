package datadir

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"roomsrv/internal/datadir/keyfile"
	"roomsrv/ssb"
)

// IsSecret reports whether name, in a data directory, is that of the store or a key.
func IsSecret(name string) bool { return name == StoreFile || isKey(name) }

// isKey reports whether name is that of a key in a data directory.
func isKey(name string) bool {
	return name == SecretFile || name == AdminFile || strings.HasSuffix(name, KeySuffix) && name == filepath.Base(name)
}

// Backup writes the store and the keys to a new file, as tar in gzip. It is of one
// moment even while a daemon runs, and appears whole or not at all.
func (d *Dir) Backup(ctx context.Context, file string) error {
	if exists(file) {
		return fmt.Errorf("%s is already there, and a backup never replaces a file; choose another name", file)
	}
	if err := d.Store.Check(ctx); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(file), ".backup-*")
	if err != nil {
		return fmt.Errorf("cannot write to %s: %w", filepath.Dir(file), errors.Unwrap(err))
	}
	defer os.RemoveAll(work)

	files := []string{filepath.Join(work, StoreFile)}
	if err := d.Store.Snapshot(ctx, files[0]); err != nil {
		return err
	}
	names, err := namesIn(d.Path)
	if err != nil {
		return err
	}
	for _, name := range names {
		if isKey(name) {
			files = append(files, d.File(name))
		}
	}
	archive, err := os.CreateTemp(work, "")
	if err != nil {
		return err
	}
	if err := errors.Join(pack(archive, files), archive.Sync(), archive.Close()); err != nil {
		return fmt.Errorf("writing %s: %w", file, err)
	}
	if err := os.Rename(archive.Name(), file); err != nil { // a memory stick may know no links
		return err
	}
	return keyfile.Sync(filepath.Dir(file))
}

func pack(w io.Writer, files []string) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, file := range files {
		if err := packFile(archive, file); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func packFile(archive *tar.Writer, file string) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: info.Name(), Size: info.Size(), ModTime: info.ModTime(), Mode: 0o600}); err != nil {
		return err
	}
	_, err = io.Copy(archive, f)
	return err
}

// Restore makes the empty directory at path the room that a backup holds, once
// all of that has been checked.
func Restore(ctx context.Context, file, path string) (id ssb.ID, err error) {
	f, err := os.Open(file)
	if err != nil {
		return id, err
	}
	defer f.Close()
	err = create(path, func(dir string) (err error) {
		if err = unpack(f, dir); err == nil {
			id, err = verify(ctx, dir)
		}
		if err != nil {
			return fmt.Errorf("nothing was restored from %s: %w", file, err)
		}
		return nil
	})
	return id, err
}

func unpack(r io.Reader, dir string) error {
	compressed, err := gzip.NewReader(r)
	if err != nil {
		return fmt.Errorf("it is not a backup of roomsrv: %w", err)
	}
	for archive := tar.NewReader(compressed); err == nil; {
		var header *tar.Header
		if header, err = archive.Next(); err != nil {
			break
		}
		if header.Typeflag != tar.TypeReg || !IsSecret(header.Name) {
			return fmt.Errorf("it is not a backup of roomsrv: it holds %.80q", header.Name)
		}
		err = writeFile(filepath.Join(dir, header.Name), archive)
	}
	if errors.Is(err, io.EOF) {
		_, err = io.Copy(io.Discard, compressed) // the checksum comes last
	}
	if _, isOurDisk := errors.AsType[*os.PathError](err); err != nil && !isOurDisk {
		return fmt.Errorf("it is damaged or cut short: %w", err)
	}
	return err
}

func verify(ctx context.Context, dir string) (ssb.ID, error) {
	for _, name := range []string{StoreFile, SecretFile} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Size() == 0 {
			return ssb.ID{}, fmt.Errorf("it lacks %s", name)
		}
	}
	d, err := OpenExisting(ctx, dir)
	if err != nil {
		return ssb.ID{}, err
	}
	return ssb.IDOf(d.Key), errors.Join(d.Store.Check(ctx), d.Close())
}
