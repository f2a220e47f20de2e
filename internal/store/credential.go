package store

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
)

// A Credential names a session or a token, without being one. It is stored as JSON.
type Credential struct {
	Session int64    `json:"session,omitempty"` // its Seq
	Token   int64    `json:"token,omitempty"`   // its Seq, if the room signed it
	Blocks  [][]byte `json:"blocks,omitempty"`  // a token's revocation IDs
}

// Value implements [driver.Valuer].
func (c Credential) Value() (driver.Value, error) {
	text, err := json.Marshal(c)
	return string(text), err
}

// Scan reads what Value wrote.
func (c *Credential) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("a credential is stored as %T", value)
	}
	return json.Unmarshal([]byte(text), c)
}
