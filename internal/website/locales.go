package website

import (
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/language"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/web"
)

const languageCookie = hosts.CookiePrefix + "language"

type locales struct{ all []*locale } // English first

// A locale is one language, read from the TOML files in its directory of
// web/locales. A text is a format for package fmt, and its key is its path, with dots.
type locale struct {
	tag      string
	texts    map[string]string
	fallback *locale
	pages    map[string]*template.Template
}

var loadLocales = sync.OnceValues(func() (*locales, error) {
	ls := new(locales)
	for _, tag := range community.Languages {
		l := &locale{tag: tag, texts: map[string]string{}}
		if len(ls.all) > 0 {
			l.fallback = ls.all[0]
		} else {
			for code, text := range community.Texts() { // written once, beside their rules
				l.texts["error."+code] = strings.ToUpper(text[:1]) + text[1:] + "."
			}
		}
		if err := l.load(); err != nil {
			return nil, err
		}
		ls.all = append(ls.all, l)
	}
	return ls, nil
})

func (l *locale) load() (err error) {
	files, _ := fs.Glob(web.Files(), "locales/"+l.tag+"/*.toml") // embedded files always read
	for _, file := range files {
		text, _ := fs.ReadFile(web.Files(), file)
		var tree map[string]any
		if err := toml.Unmarshal(text, &tree); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		l.add("", tree)
	}
	l.pages, err = parsePages(l)
	return err
}

func (l *locale) add(prefix string, tree map[string]any) {
	for key, value := range tree {
		if branch, ok := value.(map[string]any); ok {
			l.add(prefix+key+".", branch)
		} else {
			l.texts[prefix+key] = fmt.Sprint(value)
		}
	}
}

func (l *locale) has(key string) bool {
	return l.texts[key] != "" || l.fallback != nil && l.fallback.has(key)
}

// T returns a text in the visitor's language.
func (r *Request) T(key string, args ...any) string { return r.locale.T(key, args...) }

// MissingMark stands before the key of a text that no language has.
const MissingMark = "⁇"

// T returns a text in this language, or else in English. It never fails a page.
func (l *locale) T(key string, args ...any) string {
	switch text := l.texts[key]; {
	case text != "":
		return fmt.Sprintf(text, args...)
	case l.fallback != nil:
		return l.fallback.T(key, args...)
	default:
		return MissingMark + key
	}
}

// plural is T for a text about a number. All our languages have two forms.
func (l *locale) plural(key string, n int) string {
	if n == 1 {
		return l.T(key+".one", n)
	}
	return l.T(key+".other", n)
}

// wantedLanguages returns the visitor's choice, then their browser's.
func wantedLanguages(req *http.Request) []string {
	const maxHeader = 200
	var wanted []string
	if cookie, err := req.Cookie(languageCookie); err == nil {
		wanted = append(wanted, cookie.Value)
	}
	header := req.Header.Get("Accept-Language")
	tags, _, _ := language.ParseAcceptLanguage(header[:min(len(header), maxHeader)]) // a broken one wants nothing
	for _, tag := range tags {
		wanted = append(wanted, tag.String())
	}
	return wanted
}

func (ls *locales) pick(req *http.Request, roomLanguage string) *locale {
	for _, tag := range append(wantedLanguages(req), roomLanguage) {
		base, _, _ := strings.Cut(tag, "-")
		for _, l := range ls.all {
			if l.tag == base {
				return l
			}
		}
	}
	return ls.all[0]
}

func (s *Website) setLanguage(r *Request) error {
	const year = 365 * 24 * time.Hour
	for _, l := range s.locales.all {
		if l.tag == r.Value("language") {
			hosts.SetCookie(r.Writer, languageCookie, l.tag, year)
			return r.Redirect(LocalURL(r.Value("next"), "/"))
		}
	}
	return ErrMalformed
}
