package website

import (
	"cmp"
	"strings"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A person is a key as a page shows it to members. Anyone can take any name, so
// the templates never show one without the start of the key.
type person struct {
	ID       ssb.ID
	Name     string // or else an alias; may be empty
	IsOldKey bool   // the person has another key now
}

// Person looks up the name for a key.
func (v view) Person(id ssb.ID) person {
	return person{ID: id, Name: v.r.server.Community.NameOf(v.r.Context(), id)}
}

// Named is Person for a record of the past, which has come with the name of the
// person who had the key then.
func (v view) Named(id ssb.ID, name string) person {
	present := v.Person(id)
	if name == "" || name == present.Name {
		return present
	}
	return person{ID: id, Name: name, IsOldKey: true}
}

// Listed is Person for a member who has been loaded already.
func (view) Listed(m store.Member) person {
	return person{ID: m.ID, Name: cmp.Or(m.Name, strings.Join(m.Aliases, ", "))}
}
