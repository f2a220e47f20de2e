package website

import (
	"html/template"
	"time"

	"roomsrv/ssb"
)

// A Part renders what a feature adds to a page of the core, most often by
// [Request.Execute]. It returns nothing where it has nothing to show.
type Part func(*Request) ([]byte, error)

// AddPart has a part shown wherever a template says {{.Parts "SLOT"}}.
func (s *Website) AddPart(slot string, part Part) { s.parts[slot] = append(s.parts[slot], part) }

// Parts returns what features have added to a slot.
func (v view) Parts(slot string) (template.HTML, error) {
	var all []byte
	for _, part := range v.r.server.parts[slot] {
		html, err := part(v.r)
		if err != nil {
			return "", err
		}
		all = append(all, html...)
	}
	return template.HTML(all), nil
}

// A Holding is something lasting that a member has made in a feature, such as a
// token. It ends with the membership, and outlives a sign-out.
type Holding struct {
	Key     string // tells it from all others, as the value of a check box
	Text    string // in the visitor's language
	Created time.Time
	End     func() error // as the member who is signed in
}

// A HoldingsFunc returns what a member holds in one feature, to that member or to
// a moderator.
type HoldingsFunc func(r *Request, member ssb.ID) ([]Holding, error)

// AddHoldings adds to what [Request.Holdings] returns.
func (s *Website) AddHoldings(list HoldingsFunc) { s.holdings = append(s.holdings, list) }

// Holdings returns what a member holds in all features.
func (r *Request) Holdings(member ssb.ID) ([]Holding, error) {
	var all []Holding
	for _, list := range r.server.holdings {
		some, err := list(r, member)
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
	}
	return all, nil
}
