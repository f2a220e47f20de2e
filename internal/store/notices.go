package store

import "time"

// A Notice is one of the room's public texts, in one language.
type Notice struct {
	Seq      int64     `json:"seq"`
	Kind     string    `json:"kind"`
	Language string    `json:"language"` // a BCP 47 tag
	Title    string    `json:"title"`
	Content  string    `json:"content"` // Markdown
	Updated  time.Time `json:"updated"`
}

// Notices returns all notices, the oldest first.
func (tx Tx) Notices() ([]Notice, error) {
	return All(tx, func(n *Notice) []any { return []any{&n.Seq, &n.Kind, &n.Language, &n.Title, &n.Content, &n.Updated} },
		"SELECT seq, kind, language, title, content, updated FROM notices ORDER BY seq")
}

// SetNotice stores n, in place of any of the same kind and language. A new one gets
// the next Seq, unless it has one.
func (tx Tx) SetNotice(n Notice) error {
	return tx.Exec(`INSERT INTO notices (kind, language, title, content, updated, seq) VALUES (?1, ?2, ?3, ?4, ?5, nullif(?6, 0))
		ON CONFLICT (kind, language) DO UPDATE SET title = ?3, content = ?4, updated = ?5`,
		n.Kind, n.Language, n.Title, n.Content, n.Updated, n.Seq)
}

// DeleteNotice deletes a notice in one language.
func (tx Tx) DeleteNotice(kind, language string) error {
	return tx.ExecOne("DELETE FROM notices WHERE kind = ? AND language = ?", kind, language)
}
