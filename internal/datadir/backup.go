package datadir

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"roomsrv/db"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/ssb"
)

// IsSecret reports whether name, in a data directory, is that of the store or a key.
func IsSecret(name string) bool { return name == StoreFile || isKey(name) }

// isKey reports whether name is that of a key in a data directory.
func isKey(name string) bool {
	return name == SecretFile || name == AdminFile || strings.HasSuffix(name, KeySuffix) && name == filepath.Base(name)
}

// Backup writes the store and the keys of the room at path to a new file, as tar in
// gzip. It is of one moment even while a daemon runs, and appears only once it has
// been read back and checked. An older format stays as it is.
func Backup(ctx context.Context, path, file string) error {
	if exists(file) {
		return fmt.Errorf("%s is already there, and a backup never replaces a file; choose another name", file)
	}
	d, source, err := openAsIs(ctx, path)
	if err != nil {
		return err
	}
	defer source.Close()
	return d.backUp(ctx, source, file)
}

// BackupTo is like [Backup], and writes to w.
func BackupTo(ctx context.Context, path string, w io.Writer) error {
	work, err := os.MkdirTemp("", "roomsrv-backup-*")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	file := filepath.Join(work, "backup")
	if err := Backup(ctx, path, file); err != nil {
		return err
	}
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	// A closed pipe kills the process, which must then leave no copy of the keys behind.
	if err := os.RemoveAll(work); err != nil {
		return err
	}
	_, err = io.Copy(w, f)
	return err
}

// workPattern names the directory in which a backup is put together.
const workPattern = ".backup-*"

// backUp writes a backup, in place of any file of that name.
func (d *Dir) backUp(ctx context.Context, source *db.DB, file string) error {
	if err := checkStore(ctx, source, d.Path); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(file), workPattern)
	if err != nil {
		return fmt.Errorf("cannot write to %s: %w", filepath.Dir(file), errors.Unwrap(err))
	}
	defer os.RemoveAll(work)

	files := []string{filepath.Join(work, StoreFile)}
	if err := source.Snapshot(ctx, files[0]); err != nil {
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
	defer archive.Close()
	if err := errors.Join(pack(archive, files), archive.Sync(), os.Remove(files[0])); err != nil {
		return fmt.Errorf("writing %s: %w", file, err)
	}
	if _, err := unpackAndCheck(ctx, io.NewSectionReader(archive, 0, math.MaxInt64), work); err != nil {
		return fmt.Errorf("reading back %s: %w", file, err)
	}
	if err := os.Rename(archive.Name(), file); err != nil { // not a hard link, which FAT lacks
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
	header := &tar.Header{Name: info.Name(), Size: info.Size(), ModTime: info.ModTime(), Mode: 0o600}
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	_, err = io.Copy(archive, f)
	return err
}

// Restore makes the empty directory at path the room that a backup holds, once
// all of that has been checked. The store keeps its format until it is opened.
func Restore(ctx context.Context, file, path string) (ssb.ID, error) {
	f, err := os.Open(file)
	if err != nil {
		return ssb.ID{}, err
	}
	defer f.Close()
	return RestoreFrom(ctx, f, file, path)
}

// RestoreFrom is like [Restore], and reads from r, which errors call name.
func RestoreFrom(ctx context.Context, r io.Reader, name, path string) (id ssb.ID, err error) {
	err = create(path, func(dir string) (err error) {
		if id, err = unpackAndCheck(ctx, r, dir); err != nil {
			return fmt.Errorf("nothing was restored from %s: %w", name, err)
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

// unpackAndCheck returns the ID of the room in a backup, if it is whole.
func unpackAndCheck(ctx context.Context, r io.Reader, dir string) (ssb.ID, error) {
	if err := unpack(r, dir); err != nil {
		return ssb.ID{}, err
	}
	for _, name := range []string{StoreFile, SecretFile} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Size() == 0 {
			return ssb.ID{}, fmt.Errorf("it lacks %s", name)
		}
	}
	key, err := keyfile.Load(filepath.Join(dir, SecretFile))
	if err != nil {
		return ssb.ID{}, err
	}
	file, err := db.OpenAsIs(ctx, filepath.Join(dir, StoreFile))
	if err != nil {
		return ssb.ID{}, err
	}
	version, _, err := file.Format(ctx)
	if err == nil && version == 0 {
		err = fmt.Errorf("its %s has no tables", StoreFile)
	}
	return ssb.IDOf(key), errors.Join(err, file.Check(ctx), file.Close())
}
