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

// FirstAlias returns the name of a member's oldest alias.
func (tx Tx) FirstAlias(member ssb.ID) (string, error) {
	return One(tx, Column[string], "SELECT name FROM aliases WHERE member = ? ORDER BY seq LIMIT 1", member)
}

// Aliases returns a page of all aliases.
func (tx Tx) Aliases(page Page) ([]Alias, error) {
	return All(tx, aliasColumns, selectAliases+"WHERE true"+Paged, page.Args()...)
}

// AddAlias stores a new alias.
func (tx Tx) AddAlias(a Alias) error {
	return tx.Exec("INSERT INTO aliases (name, member, signature, created) VALUES (?, ?, ?, ?)", a.Name, a.Member, a.Signature, a.Created)
}

// DeleteAlias deletes an alias.
func (tx Tx) DeleteAlias(name string) error {
	return tx.ExecOne("DELETE FROM aliases WHERE name = ?", name)
}
