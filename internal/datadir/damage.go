package datadir

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"roomsrv/db"
	"roomsrv/internal/store"
)

// A lossError means that something is lost or damaged, and says how to get it back.
type lossError struct {
	cause  error
	remedy string
}

func (e *lossError) Error() string  { return e.cause.Error() + "\n" + e.remedy }
func (e *lossError) Unwrap() error  { return e.cause }
func (e *lossError) Remedy() string { return e.remedy }

// RestoreAdvice says how to put a backup in place of the room at path. It names the
// newest one that the room made there, if any.
func RestoreAdvice(path string) string {
	path, _ = filepath.Abs(path) // fails only without a working directory
	file := "FILE"
	if newest, ok := NewestBackup(filepath.Join(path, BackupDir)); ok {
		file = filepath.Join(path+".old", BackupDir, filepath.Base(newest.File))
	}
	return fmt.Sprintf("stop the room, and run: mv -T %[1]s %[1]s.old && roomsrv restore %[2]s --data %[1]s",
		ShellWord(path), ShellWord(file))
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

// ShellWord quotes a path, if it needs that, for a command that the operator is told to run.
func ShellWord(path string) string {
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

// ExplainDamage adds the remedy to an error that a damaged store at path has caused.
func ExplainDamage(err error, path string) error {
	if !store.IsDamage(err) || errors.As(err, new(*lossError)) {
		return err
	}
	return &lossError{fmt.Errorf("the store is damaged: %w", err), RestoreAdvice(path)}
}

// CheckStore reads the whole store. Its error says how to restore a backup.
func (d *Dir) CheckStore(ctx context.Context) error {
	if err := checkStoreNotLost(d.Path); err != nil {
		return err
	}
	return checkStore(ctx, d.Store.DB, d.Path)
}

func checkStore(ctx context.Context, file *db.DB, path string) error {
	switch err := file.Check(ctx); {
	case err == nil || ctx.Err() != nil:
		return err
	case store.IsDamage(err):
		return ExplainDamage(err, path)
	default:
		return &lossError{err, RestoreAdvice(path)}
	}
}

// signsOfUse are files that only a room with a store makes. The secret is not one:
// an operator may put it there to choose a new room's ID.
var signsOfUse = []string{"cookie" + KeySuffix, StoreFile + "-wal", socketFile}

// checkStoreNotLost keeps a room from starting afresh under its old ID, without its
// mode and its bans. It comes before SQLite, which deletes the log of an empty file.
func checkStoreNotLost(path string) error {
	// The signs come first, since another process may be making the room just now.
	wasUsed := slices.ContainsFunc(signsOfUse, func(name string) bool { return exists(filepath.Join(path, name)) })
	switch info, err := os.Stat(filepath.Join(path, StoreFile)); {
	case err == nil && info.Size() == 0:
		return lostStore(path, "is empty")
	case errors.Is(err, os.ErrNotExist) && (wasUsed || isLink(filepath.Join(path, StoreFile))):
		return lostStore(path, "is gone")
	}
	return nil
}

func isLink(path string) bool {
	_, err := os.Readlink(path)
	return err == nil
}

func lostStore(path, how string) error {
	cause := fmt.Errorf("%s %s, and with it the room's members, bans and mode "+
		"(for a new room with the same ID, keep only the file %s)", filepath.Join(path, StoreFile), how, SecretFile)
	return &lossError{cause, RestoreAdvice(path)}
}
