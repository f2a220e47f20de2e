package website

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/community"
)

func TestEveryLanguageHasEveryText(t *testing.T) {
	ls, err := loadLocales()
	if err != nil {
		t.Fatal(err)
	}
	used := map[string]bool{}
	for _, l := range ls.all {
		for key := range l.texts {
			used[key] = true
		}
	}
	for _, action := range community.Actions() {
		used["action."+action] = true
	}
	for pattern, keys := range map[string][]string{
		`\bt "([\w.-]+)"`:            {"%s"},
		`\.T\("([\w.-]+\w)"`:         {"%s"},
		`plural "([\w.-]+)"`:         {"%s.one", "%s.other"},
		`httpauth\.Err\w+: +"(\w+)"`: {"error.%s"},
		`[cC]ode: "(\w+)"`:           {"error.%s"},
		`Key: "([\w.]+)"`:            {"%s.title", "%s.text"},
		`AskAbout\("([\w.]+)"`:       {"%s.title", "%s.text", "%s.button"},
		`r\.Done\(.*, "(\w+)"\)`:     {"done.%s"},
	} {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(sources(t), -1) {
			for _, key := range keys {
				used[strings.Replace(key, "%s", match[1], 1)] = true
			}
		}
	}

	verbs := regexp.MustCompile(`%[^a-z ]*[a-z]`)
	for _, key := range slices.Sorted(maps.Keys(used)) {
		for _, l := range ls.all {
			if text := l.texts[key]; text == "" {
				t.Errorf("%s lacks %s", l.tag, key)
			} else if !slices.Equal(verbs.FindAllString(text, -1), verbs.FindAllString(ls.all[0].texts[key], -1)) {
				t.Errorf("%s has other verbs than English in %s", l.tag, key)
			}
		}
	}
}

// A call of a template that does not exist would fail only when its page is shown.
func TestEveryTemplateThatIsCalledExists(t *testing.T) {
	all := sources(t)
	for _, call := range regexp.MustCompile(`\{\{-? ?template (".*?")`).FindAllStringSubmatch(all, -1) {
		if name := call[1]; !strings.Contains(all, "define "+name) {
			t.Errorf("no template is named %s", name)
		}
	}
}

func sources(t *testing.T) string {
	var all strings.Builder
	for _, pattern := range []string{
		"*.go", "*/*.go", "../feature/*/*.go", "../../web/templates/*.html", "../../web/templates/*/*.html",
	} {
		files, _ := filepath.Glob(pattern)
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			} else if !strings.HasSuffix(file, "_test.go") {
				all.Write(text)
			}
		}
	}
	return all.String()
}

func TestAMissingTextFallsBack(t *testing.T) {
	german := &locale{fallback: &locale{texts: map[string]string{"a": "%d apples"}}}
	if got := german.T("a", 2) + german.T("b"); got != "2 apples"+MissingMark+"b" {
		t.Errorf("got %q", got)
	}
}

func TestMarkdown(t *testing.T) {
	for source, want := range map[string]string{
		"# A\n\n*b* ~~c~~":                "<h2>A</h2>\n<p><em>b</em> <del>c</del></p>",
		"<script>alert(1)</script>":       "<p>&lt;script&gt;alert(1)&lt;/script&gt;</p>",
		"a <img src=x onerror=alert(1)>":  "<p>a &lt;img src=x onerror=alert(1)&gt;</p>",
		"[a](https://b.example/?c&d)":     `<p><a href="https://b.example/?c&amp;d">a</a></p>`,
		"![a](https://b.example/c.png)":   `<p><a href="https://b.example/c.png">a</a></p>`,
		"[a](JavaScript:alert(1))":        "<p>a</p>",
		"[*a*](javascript&#58;alert(1))":  "<p><em>a</em></p>",
		"![a](data:image/svg+xml,x)":      "<p>a</p>",
		"<javascript:alert(1)>":           "<p>javascript:alert(1)</p>",
		"[a][b]\n\n[b]: vbscript:x":       "<p>a</p>",
		"[a](ssb:experimental?action=b)":  `<p><a href="ssb:experimental?action=b">a</a></p>`,
		"see https://b.example for more.": `<p>see <a href="https://b.example">https://b.example</a> for more.</p>`,
	} {
		if got, err := RenderMarkdown(source); err != nil || strings.TrimSpace(string(got)) != want {
			t.Errorf("%q became %q, %v", source, got, err)
		}
	}
}

func FuzzMarkdown(f *testing.F) {
	f.Add("[a](javascript&colon;b) <c:d> ![e](f)")
	tags := regexp.MustCompile(`</?(p|h[2-6]|em|strong|del|code( class="[^"<]*")?|pre|ul|` +
		`ol( start="\d+")?|li|blockquote|hr|br|a)>|<a href="([^"<]*)">`)
	f.Fuzz(func(t *testing.T, source string) {
		html, _ := RenderMarkdown(source)
		hasOtherTag := strings.Contains(tags.ReplaceAllString(string(html), ""), "<")
		if hasOtherTag || strings.Contains(strings.ToLower(string(html)), `href="javascript:`) {
			t.Errorf("got %q", html)
		}
	})
}

func FuzzLocalURL(f *testing.F) {
	f.Add("/admin?a=b#c")
	f.Add("/%2f/evil.example")
	f.Fuzz(func(t *testing.T, target string) {
		got := LocalURL(target, "/")
		if got[0] != '/' || strings.HasPrefix(got, "//") || strings.ContainsAny(got, "\\\t\r\n") {
			t.Errorf("got %q", got)
		}
	})
}
