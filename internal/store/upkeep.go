package store

import (
	"errors"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// IsDamage reports whether err comes from a file that is damaged.
func IsDamage(err error) bool {
	cause, ok := errors.AsType[*sqlite.Error](err)
	return ok && (cause.Code()&0xff == sqlite3.SQLITE_CORRUPT || cause.Code() == sqlite3.SQLITE_NOTADB)
}

// KeyFiles returns the names of the key files that the room has used.
func (tx Tx) KeyFiles() ([]string, error) {
	return All(tx, Column[string], "SELECT name FROM key_files ORDER BY name")
}

// AddKeyFile adds a name to those that KeyFiles returns.
func (tx Tx) AddKeyFile(name string) error {
	return tx.Exec("INSERT OR IGNORE INTO key_files (name) VALUES (?)", name)
}

// DeleteKeyFile undoes AddKeyFile.
func (tx Tx) DeleteKeyFile(name string) error {
	return tx.Exec("DELETE FROM key_files WHERE name = ?", name)
}

// FormerDomains returns the domains that the room has had before its present one.
func (tx Tx) FormerDomains() ([]string, error) {
	return All(tx, Column[string], "SELECT name FROM former_domains ORDER BY name")
}

// ChangeDomain records that the room has moved.
func (tx Tx) ChangeDomain(from, to string) error {
	if err := tx.Exec("INSERT OR IGNORE INTO former_domains (name) VALUES (?)", from); err != nil {
		return err
	}
	return tx.Exec("DELETE FROM former_domains WHERE name = ?", to)
}
