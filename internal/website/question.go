package website

import (
	"roomsrv/ssb"
)

// A Question asks before something is done. Its form posts to the same URL.
type Question struct {
	Key     string // of a table in the catalogue, with a title, a text and a button
	Back    string // where to go instead
	Who     *ssb.ID
	What    string
	Welcome bool // it is not destructive
}

// Ask answers with the page for a question.
func (r *Request) Ask(q Question) error { return r.Render("question", q) }

// AskAbout asks a question about the key in the path.
func (r *Request) AskAbout(key string) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	return r.Ask(Question{Key: key, Who: &id, Back: MemberURL(id)})
}

// ActOn does something to the key in the path, and goes on to a page that says so.
func (r *Request) ActOn(act func(ssb.ID) error, path, done string) error {
	id, err := r.PathID()
	if err == nil {
		err = act(id)
	}
	if err != nil {
		return err
	}
	return r.Done(path, done)
}
