package store

import (
	"time"

	"roomsrv/ssb"
)

// An Entry of the audit log says who did what to whom.
type Entry struct {
	Seq     int64     `json:"seq"`
	Time    time.Time `json:"time"`
	Actor   *ssb.ID   `json:"actor,omitempty"` // nil for the operator
	Via     string    `json:"via"`             // the door that it came through
	Action  string    `json:"action"`
	Subject *ssb.ID   `json:"subject,omitempty"`
	Detail  string    `json:"detail"`
	// Routine marks what any member can cause at will. Such an entry is deleted
	// once routineWindow others have followed; all others stay for good.
	Routine bool `json:"-"`
}

const routineWindow = 200_000

const selectEntries = "SELECT seq, time, actor, via, action, subject, detail, routine FROM audit "

func entryColumns(e *Entry) []any {
	return []any{&e.Seq, &e.Time, &e.Actor, &e.Via, &e.Action, &e.Subject, &e.Detail, &e.Routine}
}

// Entries returns a page of the log: about one subject, or with nil all of it.
func (tx Tx) Entries(subject *ssb.ID, page Page) ([]Entry, error) {
	if subject == nil {
		return All(tx, entryColumns, selectEntries+"WHERE true"+Paged, page.Args()...)
	}
	return All(tx, entryColumns, selectEntries+"WHERE subject = ?"+Paged, page.Args(subject)...)
}

// EntriesAfter returns the entries that follow seq, the oldest first.
func (tx Tx) EntriesAfter(seq int64) ([]Entry, error) {
	return All(tx, entryColumns, selectEntries+"WHERE seq > ? ORDER BY seq", seq)
}

// AddEntry appends to the log.
func (tx Tx) AddEntry(e Entry) error {
	seq, err := One(tx, Column[int64], `INSERT INTO audit (time, actor, via, action, subject, detail, routine)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING seq`, e.Time, e.Actor, e.Via, e.Action, e.Subject, e.Detail, e.Routine)
	if err != nil || seq <= routineWindow {
		return err
	}
	return tx.Exec("DELETE FROM audit WHERE seq = ? AND routine", seq-routineWindow)
}
