package website

import (
	"regexp"
	"strings"
)

// A span is a piece of a text. With a URL, it is a link.
type span struct{ Text, URL string }

var (
	webAddress  = regexp.MustCompile(`^https?://[^/]`)
	mailAddress = regexp.MustCompile(`^\w[\w.+-]*@[\w-]+(\.[\w-]+)+$`)
)

// Contact returns the admin's contact line, or nothing if there is none.
func (v view) Contact() []span { return linkAddresses(v.Settings().Contact) }

// linkAddresses makes links of the words that are web or email addresses. The line
// is not Markdown, which would eat the underscores and stars of a handle.
func linkAddresses(line string) []span {
	var spans []span
	for piece := range strings.SplitAfterSeq(line, " ") {
		word := strings.TrimRight(strings.TrimLeft(piece, "(<"), " .,;:!?)>")
		before, after, _ := strings.Cut(piece, word)
		switch {
		case webAddress.MatchString(word):
			spans = append(spans, span{Text: before}, span{word, word}, span{Text: after})
		case mailAddress.MatchString(word):
			spans = append(spans, span{Text: before}, span{word, "mailto:" + word}, span{Text: after})
		case piece != "":
			spans = append(spans, span{Text: piece})
		}
	}
	return spans
}
