package store

import "roomsrv/ssb"

// SetReviewDue stores whether a member should check their account after their next
// sign-in, and reports whether that is a change.
func (tx Tx) SetReviewDue(member ssb.ID, due bool) (bool, error) {
	return tx.ExecAny("UPDATE members SET review_due = ?1 WHERE key = ?2 AND review_due != ?1", due, member)
}

// FormerKeys returns the keys that a member had before their present one.
func (tx Tx) FormerKeys(member ssb.ID) ([]ssb.ID, error) {
	return All(tx, Column[ssb.ID], "SELECT f.key FROM former_keys f JOIN people p ON id = person WHERE p.key = ?", member)
}
