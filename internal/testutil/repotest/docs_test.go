package repotest

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"

	"roomsrv/internal/testutil/testenv"
)

// index is the page that lists all others.
const index = "README.md"

var (
	// notInAnchor matches what GitHub leaves out when it makes an anchor from a heading.
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	// pageMention matches a page's path, which is the same in the repository and in the Debian package.
	pageMention = regexp.MustCompile(`\bdocs/[\w/-]+\.md(#[\w-]+)?`)
	// quotation matches a message or a button's label. The pages use curly quotes for nothing else.
	quotation = regexp.MustCompile(`“(.+?)”`)
)

// A manual holds the links of README.md and docs/, and all that they could lead to.
type manual struct {
	links   map[string][]string // by page; each is a path from the root, and perhaps an anchor
	targets map[string]bool     // every file and directory, and PAGE#ANCHOR for each heading
	quotes  map[string][]string // by page
	sources map[string]string   // the text of the code and of deploy/, by file
}

func readManual(t *testing.T) manual {
	t.Helper()
	m := manual{
		links: map[string][]string{}, quotes: map[string][]string{},
		targets: map[string]bool{}, sources: map[string]string{},
	}
	root := os.DirFS(testenv.Root())
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && matchesAny(name, ".git", "bin", "dist", "roomsrv-data", "e2e/js/node_modules") {
			return fs.SkipDir
		}
		m.targets[name] = true
		isPage := matchesAny(name, index, "docs/*.md", "docs/*/*.md")
		isSource := matchesAny(entry.Name(), "*.go", "*.js", "*.html", "*.toml", "*.sql", "Makefile") ||
			matchesAny(name, "deploy/*", "deploy/*/*", ".ci/*")
		if entry.IsDir() || !isPage && !isSource {
			return nil
		}
		content, err := fs.ReadFile(root, name)
		if isPage {
			m.addPage(name, content)
		} else {
			m.sources[name] = string(content)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func (m manual) addPage(page string, content []byte) {
	m.links[page] = nil
	for _, match := range quotation.FindAllSubmatch(content, -1) {
		m.quotes[page] = append(m.quotes[page], string(match[1]))
	}
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(content))
	_ = ast.Walk(document, func(node ast.Node, entering bool) (ast.WalkStatus, error) { // this walker never fails
		if !entering {
			return ast.WalkContinue, nil
		}
		switch node := node.(type) {
		case *ast.Heading:
			m.addAnchor(page, string(node.Lines().Value(content)))
		case *ast.Link:
			m.addLink(page, string(node.Destination))
		case *ast.Image:
			m.addLink(page, string(node.Destination))
		}
		return ast.WalkContinue, nil
	})
}

func (m manual) addAnchor(page, heading string) {
	first := page + "#" + strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	anchor := first
	for n := 1; m.targets[anchor]; n++ {
		anchor = fmt.Sprintf("%s-%d", first, n)
	}
	m.targets[anchor] = true
}

func (m manual) addLink(page, destination string) {
	switch {
	case strings.Contains(destination, ":"): // another site
	case strings.HasPrefix(destination, "#"):
		m.links[page] = append(m.links[page], page+destination)
	default:
		m.links[page] = append(m.links[page], path.Join(path.Dir(page), destination))
	}
}

func TestTheManualHasNoDeadEnds(t *testing.T) {
	m := readManual(t)
	inIndex := map[string]bool{index: true}
	for _, link := range m.links[index] {
		inIndex[link] = true
	}
	if len(inIndex) == 1 {
		t.Fatalf("found no link in %s", index)
	}

	for page, links := range m.links {
		if !inIndex[page] {
			t.Errorf("%s does not list %s", index, page)
		}
		for _, link := range links {
			if !m.targets[link] {
				t.Errorf("%s links to %s, which does not exist", page, link)
			}
		}
	}
	for file, source := range m.sources {
		for _, mention := range pageMention.FindAllString(source, -1) {
			if !m.targets[mention] {
				t.Errorf("%s names %s, which does not exist", file, mention)
			}
		}
	}
}

// People search the troubleshooting page for the words that they have seen.
func TestTheManualQuotesRealMessages(t *testing.T) {
	m := readManual(t)
	var product strings.Builder
	for file, source := range m.sources {
		if !strings.HasSuffix(file, "_test.go") && !strings.HasPrefix(file, "e2e/") {
			product.WriteString(source)
		}
	}
	if len(m.quotes) == 0 {
		t.Fatal("found no quotation")
	}
	for page, quotes := range m.quotes {
		for _, quote := range quotes {
			if !strings.Contains(product.String(), strings.Trim(quote, "… ")) {
				t.Errorf("%s quotes %q, which the room does not say", page, quote)
			}
		}
	}
}
