package community

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"unicode"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// MaxName is the most characters in a person's name.
const MaxName = 64

// maxMarks is the most combining marks in a row. Scripts need a few; a tall stack
// would draw over the lines around it.
const maxMarks = 6

// Errors of names, and of finding a member by a word.
var (
	ErrNameInvisible = NewError(Invalid, "name_invisible", "name",
		"a name cannot have invisible characters or ones that change the direction of text, such as %U")
	ErrNameMarks  = NewError(Invalid, "name_marks", "name", "a name cannot have more than %d accents on one letter")
	ErrUnknownWho = NewError(NotFound, "unknown_who", "id",
		"%.70q is not an SSB ID, nor the username or alias of a member")
	ErrAmbiguousWho = NewError(Conflict, "ambiguous_who", "id",
		"%q could mean %s or %s; give the whole ID")
)

var (
	memberName    = LastingAction("member.name")     // by someone else
	memberOwnName = RoutineAction("member.own_name") // by the member
)

// CleanName returns a person's name without the space around it. The empty name
// stands for none.
func CleanName(name string) (string, error) {
	name, err := CleanLine("name", name, MaxName)
	if err != nil {
		return "", err
	}
	marks, hasShape := 0, false
	for _, r := range name {
		switch {
		case isInvisible(r):
			return "", ErrNameInvisible.With(r)
		case unicode.In(r, unicode.Mn, unicode.Me):
			marks++
		case !unicode.Is(unicode.Cf, r):
			marks, hasShape = 0, hasShape || !unicode.IsSpace(r)
		}
		if marks > maxMarks {
			return "", ErrNameMarks.With(maxMarks)
		}
	}
	if name != "" && !hasShape {
		return "", ErrNameInvisible.With([]rune(name)[0])
	}
	return name, nil
}

// isInvisible reports whether r has no shape, and no script needs it in a name.
func isInvisible(r rune) bool {
	switch {
	case unicode.Is(unicode.Join_Control, r): // Persian, the scripts of India, and emoji need them
		return false
	case r == '\u180e', '\U000e0020' <= r && r <= '\U000e007f': // Mongolian's vowel separator; the tags in flags
		return false
	}
	const blankBraille = '\u2800'
	return r == blankBraille ||
		unicode.In(r, unicode.Cf, unicode.Zl, unicode.Zp, unicode.Other_Default_Ignorable_Code_Point)
}

// NameOf returns the name to show beside a key, also after its member has gone:
// the person's, or else their oldest alias. It is empty if there is neither, if the
// key was replaced, or if the store cannot say.
func (c *Community) NameOf(ctx context.Context, id ssb.ID) string {
	name, _ := c.store.View(ctx).NameOf(id)
	return name
}

// PersonOf returns the name, username and permanent identifier of a member.
func (c *Community) PersonOf(ctx context.Context, id ssb.ID) (store.Person, error) {
	m, err := c.store.View(ctx).Member(id)
	return m.Person, IfNotFound(err, ErrNotMember)
}

// SetName sets one's own name, or as a moderator that of someone below. The empty
// name removes it.
func (c *Community) SetName(ctx context.Context, actor Actor, id ssb.ID, name string) error {
	return c.Update(ctx, actor, SignIn, func(o *Op) error {
		_, err := o.setName(id, name)
		return err
	})
}

func (o *Op) setName(id ssb.ID, name string) (changed bool, err error) {
	action := memberOwnName
	if !o.Actor.Is(&id) {
		action = memberName
		if err := o.require(Moderate); err != nil {
			return false, err
		}
	}
	name, err = CleanName(name)
	if err != nil {
		return false, err
	}
	m, err := o.Member(id)
	switch {
	case err != nil:
		return false, IfNotFound(err, ErrNotMember)
	case m.Name == name:
		return false, nil
	case action == memberName && !Outranks(o.Role, m.Role):
		return false, ErrOutranked
	}
	m.Name = name
	if err := o.SetPerson(id, m.Person); err != nil {
		return false, err
	}
	return true, o.Record(action, &id, name)
}

// addMember stores a new member. A key that was a member before is the same person
// again, and takes m.Name only if that person has no name.
func (o *Op) addMember(m store.Member) error {
	person, err := o.Person(m.ID)
	if errors.Is(err, store.ErrNotFound) {
		person, err = o.newPerson()
	}
	if err != nil {
		return err
	}
	if person.Name == "" {
		person.Name = m.Name
	}
	m.Person = person
	return o.AddMember(m)
}

func (o *Op) newPerson() (store.Person, error) {
	var id [16]byte
	rand.Read(id[:])
	username, err := o.newUsername()
	return store.Person{PersonID: hex.EncodeToString(id[:]), Username: username}, err
}

// Resolve returns the key that who stands for: any SSB ID, a username, or an alias.
// It refuses a word that could mean two people.
func (c *Community) Resolve(ctx context.Context, actor Actor, who string) (ssb.ID, error) {
	id, idErr := ssb.ParseID(who)
	word := strings.ToLower(strings.TrimSpace(who))
	if !IsWord(word) {
		if idErr != nil {
			return id, ErrBadID
		}
		return id, nil
	}
	return View(ctx, c, actor, SignIn, func(o *Op) (ssb.ID, error) {
		byUsername, byAlias, err := o.MembersCalled(word)
		if err != nil {
			return id, err
		}
		// A long alias can also be a bare ID, and be chosen to read like a member's.
		role, err := o.RoleOf(&id)
		if err != nil {
			return id, err
		}
		var found []ssb.ID
		for _, key := range []*ssb.ID{byUsername, byAlias} {
			if key != nil {
				found = append(found, *key)
			}
		}
		if idErr == nil && (role != guest || len(found) == 0) {
			found = append(found, id)
		}
		found = slices.Compact(found)
		switch len(found) {
		case 0:
			return id, ErrUnknownWho.With(who)
		case 1:
			return found[0], nil
		}
		return id, ErrAmbiguousWho.With(word, found[0], found[1])
	})
}

// IsWord reports whether text has the letters of a username or an alias, in any case.
func IsWord(text string) bool {
	return text != "" && strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789-") == ""
}
