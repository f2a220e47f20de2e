package discharge

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
)

// A credential names the session or the token by which a request was claimed.
// It holds no secret, and is stored as JSON.
type credential struct {
	Session int64 `json:"session,omitempty"` // its Seq
	apitoken.Ref
}

func credentialOf(actor community.Actor) (c credential) {
	if actor.Session != nil {
		c.Session = actor.Session.Seq
	}
	c.Ref, _ = actor.Token.(apitoken.Ref) // the zero Ref names no token
	return c
}

// check returns [community.ErrCredentialEnded] if the session or token has ended.
func (c credential) check(o *community.Op) error {
	if c.Session != 0 {
		return o.CheckSession(c.Session)
	}
	return c.Check(o)
}

// Value implements [driver.Valuer].
func (c credential) Value() (driver.Value, error) {
	text, err := json.Marshal(c)
	return string(text), err
}

// Scan reads what Value wrote.
func (c *credential) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("a credential is stored as %T", value)
	}
	return json.Unmarshal([]byte(text), c)
}
