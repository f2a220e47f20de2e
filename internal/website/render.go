package website

import (
	"bytes"
	"encoding/json"
	"html/template"
	"io/fs"
	"path"
	"strings"

	"roomsrv/web"
)

// parsePages returns all pages by name, speaking the language of l. Each file in
// web/templates is a page, and fills the blocks "title" and "main" of the layout.
// A feature's pages are in a folder of its own, as in "gate/services".
func parsePages(l *locale) (map[string]*template.Template, error) {
	layout, err := template.New("").Funcs(widgets).Funcs(template.FuncMap{"t": l.T, "plural": l.plural}).
		ParseFS(web.Files(), "templates/layout/*.html")
	if err != nil {
		return nil, err
	}
	core, _ := fs.Glob(web.Files(), "templates/*.html") // embedded files always read
	inFolders, _ := fs.Glob(web.Files(), "templates/*/*.html")
	pages := map[string]*template.Template{}
	for _, file := range append(core, inFolders...) {
		name := strings.TrimSuffix(strings.TrimPrefix(file, "templates/"), ".html")
		if path.Dir(name) == "layout" {
			continue
		}
		page, err := template.Must(layout.Clone()).ParseFS(web.Files(), file)
		if err != nil {
			return nil, err
		}
		pages[name] = page
	}
	return pages, nil
}

// Execute renders one block of a page.
func (r *Request) Execute(page, block string, data any) ([]byte, error) {
	var out bytes.Buffer
	err := r.locale.pages[page].ExecuteTemplate(&out, block, view{r, data})
	return out.Bytes(), err
}

// Render answers with a whole page, or with nothing if that fails.
func (r *Request) Render(page string, data any) error {
	html, err := r.Execute(page, "page", data)
	if err == nil {
		r.Respond("text/html; charset=utf-8", html)
	}
	return err
}

// JSON answers with v.
func (r *Request) JSON(v any) error {
	body, err := json.Marshal(v)
	if err == nil {
		r.Respond("application/json", append(body, '\n'))
	}
	return err
}

// Respond answers with a body, and the request's Status.
func (r *Request) Respond(contentType string, body []byte) {
	r.Writer.Header().Set("Content-Type", contentType)
	r.Writer.WriteHeader(r.Status)
	_, _ = r.Writer.Write(body) // a visitor who has gone cannot be told
}
