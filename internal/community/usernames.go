package community

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"strings"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// Errors of operations on usernames.
var (
	ErrBadUsername = NewError(Invalid, "bad_username", "username",
		"a username has 1 to 32 lower-case letters from a to z, digits and hyphens, with no hyphen at either end")
	ErrUsernameTaken = NewError(Conflict, "username_taken", "username",
		"that username is or was another person's, and a username never passes to someone else")
)

var memberUsername = LastingAction("member.username")

var usernamePattern = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]{0,30}[a-z0-9])?$`)

// A new username is one of these words and four of these letters. The letters have
// no vowel, so they spell no word, and none that is easily taken for another.
var usernameWords = strings.Fields(`alder aspen birch brook cedar clover crane elm fern finch fir hazel heath
	heron holly ivy lark linden maple moss oak otter pine plover reed robin rowan sedge swift tern willow wren`)

const usernameLetters = "23456789bcdfghjkmnpqrstvwxz"

// newUsername returns one that nobody has had, such as wren-7k3q.
func (o *Op) newUsername() (string, error) {
	for {
		var ending [4]byte
		for i := range ending {
			ending[i] = usernameLetters[rand.N(len(usernameLetters))]
		}
		username := usernameWords[rand.N(len(usernameWords))] + "-" + string(ending[:])
		_, err := o.UsernameOwner(username)
		if errors.Is(err, store.ErrNotFound) {
			return username, nil
		}
		if err != nil {
			return "", err
		}
	}
}

// SetUsername changes the name by which other services know a member. Only an
// admin may, since it can lead into an existing account there.
func (c *Community) SetUsername(ctx context.Context, actor Actor, id ssb.ID, username string) error {
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		username := strings.TrimSpace(username)
		if !usernamePattern.MatchString(username) {
			return ErrBadUsername
		}
		m, err := o.Member(id)
		if err != nil || m.Username == username {
			return IfNotFound(err, ErrNotMember)
		}
		if err := o.RequireFresh(); err != nil {
			return err
		}
		owner, err := o.UsernameOwner(username)
		switch {
		case err == nil && owner != m.PersonID:
			return ErrUsernameTaken
		case err != nil && !errors.Is(err, store.ErrNotFound):
			return err
		}
		change := m.Username + " → " + username
		m.Username = username
		if err := o.SetPerson(id, m.Person); err != nil {
			return err
		}
		return o.Record(memberUsername, &id, change)
	})
}
