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
	ID   ssb.ID
	Name string // or else an alias; may be empty
}

// Person looks up the name for a key.
func (v view) Person(id ssb.ID) person {
	return person{id, v.r.server.Community.NameOf(v.r.Context(), id)}
}

// Named is Person for a row that has come with a name, unless that is empty.
func (v view) Named(id ssb.ID, name string) person {
	if name == "" {
		return v.Person(id)
	}
	return person{id, name}
}

// Listed is Person for a member who has been loaded already.
func (view) Listed(m store.Member) person {
	return person{m.ID, cmp.Or(m.Name, strings.Join(m.Aliases, ", "))}
}
