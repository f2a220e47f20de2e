package website

import (
	"bytes"
	"encoding/json"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
	"roomsrv/web"
)

// parsePages returns all pages by name, speaking the language of l. Each file in
// web/templates is a page, and fills the blocks "title" and "main" of the layout.
func parsePages(l *locale) (map[string]*template.Template, error) {
	layout, err := template.New("").Funcs(widgets).Funcs(template.FuncMap{"t": l.T, "plural": l.plural}).
		ParseFS(web.Files(), "templates/layout/*.html")
	if err != nil {
		return nil, err
	}
	files, err := fs.Glob(web.Files(), "templates/*.html")
	if err != nil {
		return nil, err
	}
	pages := map[string]*template.Template{}
	for _, file := range files {
		page, err := template.Must(layout.Clone()).ParseFS(web.Files(), file)
		if err != nil {
			return nil, err
		}
		pages[strings.TrimSuffix(path.Base(file), ".html")] = page
	}
	return pages, nil
}

// execute renders one block of a page.
func (r *request) execute(page, block string, data any) ([]byte, error) {
	var out bytes.Buffer
	err := r.locale.pages[page].ExecuteTemplate(&out, block, view{r, data})
	return out.Bytes(), err
}

// render answers with a whole page, or with nothing if that fails.
func (r *request) render(page string, data any) error {
	html, err := r.execute(page, "page", data)
	if err == nil {
		r.write("text/html; charset=utf-8", html)
	}
	return err
}

func (r *request) json(v any) error {
	body, err := json.Marshal(v)
	if err == nil {
		r.write("application/json", append(body, '\n'))
	}
	return err
}

// publicJSON is json for what apps in a browser may read from any origin.
func (r *request) publicJSON(v any) error {
	r.w.Header().Set("Access-Control-Allow-Origin", "*")
	return r.json(v)
}

func (r *request) write(contentType string, body []byte) {
	r.w.Header().Set("Content-Type", contentType)
	r.w.WriteHeader(r.status)
	_, _ = r.w.Write(body) // a visitor who has gone cannot be told
}

// A question asks before something is done. Its form posts to the same URL.
type question struct {
	Key     string // of a table in the catalogue, with a title, a text and a button
	Back    string // where to go instead
	Who     *ssb.ID
	What    string
	Reason  bool // ask for one
	Welcome bool // it is not destructive
}

func (r *request) ask(q question) error { return r.render("question", q) }

// A view is what a template sees: the page's own data, and methods for what every
// page has.
type view struct {
	r    *request
	Data any
}

func (v view) Language() string         { return v.r.locale.tag }
func (v view) Site() community.Site     { return v.r.server.Site }
func (v view) RoomID() ssb.ID           { return v.r.server.Community.ID() }
func (v view) RoomName() string         { return v.r.server.Community.Name(v.Site()) }
func (v view) Settings() store.Settings { return v.r.server.Community.Settings() }
func (v view) Session() *store.Session  { return v.r.session }
func (v view) Next() string             { return v.r.next() }

func (v view) MayInvite() bool     { return v.r.may(community.Invite) }
func (v view) MayModerate() bool   { return v.r.may(community.Moderate) }
func (v view) MayAdminister() bool { return v.r.may(community.Administer) }

// IsMe reports whether id is the member who is signed in.
func (v view) IsMe(id ssb.ID) bool { return v.r.session != nil && v.r.session.Member == id }

// Base is what links to the room start with: nothing, unless this is another host.
func (v view) Base() string {
	if hostOf(v.r.Request) == v.r.server.domain {
		return ""
	}
	return v.Site().URL
}

// HasAssets reports whether this host serves the style sheet and the pictures.
func (v view) HasAssets() bool { return v.Base() == "" || v.r.server.aliasIn(v.r.Request) != "" }

// Here is the URL to come back to after changing the language.
func (v view) Here() string {
	if v.r.Method == http.MethodGet {
		return v.r.URL.RequestURI()
	}
	return "/"
}

func (v view) Picture() string {
	if tag := v.Settings().PictureTag; tag != "" {
		return "/picture?v=" + tag
	}
	return assetURL("icon.svg")
}

func (v view) AliasURL(name string) string { return v.r.server.Community.AliasURL(v.Site(), name) }

// A person is a key as a page shows it to members.
type person struct {
	ID    ssb.ID
	Alias string
}

func (v view) Person(id ssb.ID) person {
	return person{id, v.r.server.Community.NameOf(v.r.Context(), id)}
}

// Listed is Person for a member who has been loaded already.
func (view) Listed(m store.Member) person { return person{m.ID, strings.Join(m.Aliases, ", ")} }

// Done returns what the last form achieved, if this page follows one.
func (v view) Done() string {
	if key := "done." + v.r.URL.Query().Get("done"); v.r.Method == http.MethodGet && v.r.locale.has(key) {
		return v.r.locale.T(key)
	}
	return ""
}

// Value returns what a field holds: what was sent, or else fallback.
func (v view) Value(field string, fallback any) any {
	if v.r.Form.Has(field) {
		return v.r.value(field)
	}
	return fallback
}

// Problem returns why the form was refused, if the reason lies in this field. The
// empty name stands for the form as a whole.
func (v view) Problem(field string) *fieldProblem {
	if p := v.r.refused; p != nil && p.Field == field {
		return p
	}
	return nil
}

// Invalid returns the attributes that tie a refused field to its problem.
func (v view) Invalid(field string) template.HTMLAttr {
	if v.Problem(field) == nil {
		return ""
	}
	return `aria-invalid="true" aria-describedby="problem" autofocus`
}
