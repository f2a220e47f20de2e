package website

import (
	"bytes"
	"html/template"
	"net/url"
	"slices"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// markdown parses no HTML at all, so that markup in a notice shows as text.
var markdown = goldmark.New(
	goldmark.WithParser(parser.NewParser(
		parser.WithBlockParsers(without(parser.DefaultBlockParsers(), parser.NewHTMLBlockParser())...),
		parser.WithInlineParsers(without(parser.DefaultInlineParsers(), parser.NewRawHTMLParser())...),
		parser.WithParagraphTransformers(parser.DefaultParagraphTransformers()...),
	)),
	goldmark.WithExtensions(extension.Linkify, extension.Strikethrough),
)

func without(parsers []util.PrioritizedValue, unwanted any) []util.PrioritizedValue {
	return slices.DeleteFunc(parsers, func(p util.PrioritizedValue) bool { return p.Value == unwanted })
}

// RenderMarkdown returns a notice as HTML that is safe to put in a page.
func RenderMarkdown(content string) (template.HTML, error) {
	source := []byte(content)
	doc := markdown.Parser().Parse(text.NewReader(source))
	sanitize(doc, source)
	var out bytes.Buffer
	err := markdown.Renderer().Render(&out, source, doc)
	return template.HTML(out.String()), err
}

// sanitize fits the children of parent into our pages. Headings go one level down,
// pictures become links since nothing is loaded from elsewhere, and links with an
// unsafe scheme become text.
func sanitize(parent ast.Node, source []byte) {
	for node := parent.FirstChild(); node != nil; {
		next := node.NextSibling()
		sanitize(node, source)
		switch n := node.(type) {
		case *ast.Heading:
			n.Level = min(n.Level+1, 6)
		case *ast.AutoLink:
			if n.AutoLinkType == ast.AutoLinkURL && !isSafeLink(n.URL(source)) {
				parent.ReplaceChild(parent, n, ast.NewString(n.Label(source)))
			}
		case *ast.Image:
			relink(parent, n, n.Destination)
		case *ast.Link:
			relink(parent, n, n.Destination)
		}
		node = next
	}
}

// relink replaces old by a link with the same text, or by the text alone.
func relink(parent, old ast.Node, destination []byte) {
	link := ast.NewLink()
	link.Destination = destination
	safe := isSafeLink(util.URLEscape(destination, true))
	if safe {
		parent.InsertBefore(parent, old, link)
	}
	for child := old.FirstChild(); child != nil; child = old.FirstChild() {
		if safe {
			link.AppendChild(link, child)
		} else {
			parent.InsertBefore(parent, old, child)
		}
	}
	parent.RemoveChild(parent, old)
}

func isSafeLink(destination []byte) bool {
	u, err := url.Parse(string(destination))
	return err == nil && slices.Contains([]string{"", "https", "http", "mailto", "ssb"}, u.Scheme)
}
