package website

import (
	"bytes"
	"encoding/json"
	"html/template"
	"io/fs"
	"path"
	"strings"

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
