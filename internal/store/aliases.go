package store

import (
	"time"

	"roomsrv/ssb"
)

// An Alias is a name by which a member can be found.
type Alias struct {
	Seq       int64         `json:"seq"`
	Name      string        `json:"alias"`
	Member    ssb.ID        `json:"member"`
	Signature ssb.Signature `json:"signature"`
	Created   time.Time     `json:"created"`
}

const selectAliases = "SELECT seq, name, member, signature, created FROM aliases "

func aliasColumns(a *Alias) []any { return []any{&a.Seq, &a.Name, &a.Member, &a.Signature, &a.Created} }

// Alias returns one alias.
func (tx Tx) Alias(name string) (Alias, error) {
	return One(tx, aliasColumns, selectAliases+"WHERE name = ?", name)
}

// AliasHolder returns the member who has an alias, or for whom it is kept.
func (tx Tx) AliasHolder(name string) (ssb.ID, error) {
	return One(tx, Column[ssb.ID], `SELECT member FROM aliases WHERE name = ?1
		UNION ALL SELECT member FROM kept_aliases WHERE name = ?1`, name)
}

// Aliases returns a page of all aliases.
func (tx Tx) Aliases(page Page) ([]Alias, error) {
	return All(tx, aliasColumns, selectAliases+"WHERE true"+Paged, page.Args()...)
}

// AddAlias stores a new alias, which is then no longer a kept one.
func (tx Tx) AddAlias(a Alias) error {
	if err := tx.Exec("DELETE FROM kept_aliases WHERE name = ?", a.Name); err != nil {
		return err
	}
	return tx.Exec("INSERT INTO aliases (name, member, signature, created) VALUES (?, ?, ?, ?)",
		a.Name, a.Member, a.Signature, a.Created)
}

// DeleteAlias deletes an alias, whether it is registered or kept.
func (tx Tx) DeleteAlias(name string) error {
	if err := tx.Exec("DELETE FROM kept_aliases WHERE name = ?", name); err != nil {
		return err
	}
	return tx.Exec("DELETE FROM aliases WHERE name = ?", name)
}
