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
	Via     string    `json:"via"`             // the way in, such as the dashboard
	Action  string    `json:"action"`
	Subject *ssb.ID   `json:"subject,omitempty"`
	Detail  string    `json:"detail"`
	// The present names of the two people. Only [Tx.Entries] fills them in.
	ActorName   string `json:"actorName,omitempty"`
	SubjectName string `json:"subjectName,omitempty"`
	// Routine marks what any member can cause at will. Such an entry is deleted
	// once routineWindow others have followed; all others stay for good.
	Routine bool `json:"-"`
}

const routineWindow = 200_000

const entryFields = "seq, time, actor, via, action, subject, detail, routine"

func entryColumns(e *Entry) []any {
	return []any{&e.Seq, &e.Time, &e.Actor, &e.Via, &e.Action, &e.Subject, &e.Detail, &e.Routine}
}

// nameInEntry is an SQL expression for the name of the person who had the key in a
// column when the entry was written.
func nameInEntry(column string) string {
	return `coalesce((SELECT name FROM former_keys f JOIN people ON id = person
		WHERE f.key = ` + column + ` AND last_entry >= seq ORDER BY last_entry LIMIT 1), ` + latestName(column) + `)`
}

// Entries returns a page of the log: with nil all of it, or else the entries about
// a key and about the former keys of its person.
func (tx Tx) Entries(subject *ssb.ID, page Page) ([]Entry, error) {
	columns := func(e *Entry) []any { return append(entryColumns(e), &e.ActorName, &e.SubjectName) }
	query := "SELECT " + entryFields + ", " + nameInEntry("actor") + ", " + nameInEntry("subject") + " FROM audit "
	if subject == nil {
		return All(tx, columns, query+"WHERE true"+Paged, page.Args()...)
	}
	return All(tx, columns, query+`WHERE seq IN (SELECT seq FROM audit WHERE subject = ?
		UNION ALL SELECT seq FROM people p JOIN former_keys f ON person = id JOIN audit ON subject = f.key
		WHERE p.key = ? AND seq <= last_entry)`+Paged, page.Args(subject, subject)...)
}

// EntriesAfter returns the entries that follow seq, the oldest first.
func (tx Tx) EntriesAfter(seq int64) ([]Entry, error) {
	return All(tx, entryColumns, "SELECT "+entryFields+" FROM audit WHERE seq > ? ORDER BY seq", seq)
}

// LastingEntriesSince returns what members have done to keys since a time, the oldest
// first. It leaves out routine entries.
func (tx Tx) LastingEntriesSince(since time.Time) ([]Entry, error) {
	return All(tx, entryColumns, "SELECT "+entryFields+` FROM audit
		WHERE time >= ? AND actor IS NOT NULL AND subject IS NOT NULL AND NOT routine ORDER BY seq`, since)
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
