package gate

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The gate passes a path on as it came, and cannot know how the upstream reads it.
// So a path that could be read in two ways is never public, and has no capability.

// rawPath returns the path as the client wrote it.
func rawPath(u *url.URL) string { return cmp.Or(u.RawPath, u.EscapedPath()) }

// isClean reports whether a decoded path has no empty or dot segment, and nothing
// that some servers take for a slash, for the end of a segment, or for an escape.
func isClean(urlPath string) bool {
	if strings.ContainsAny(urlPath, `\;%`) {
		return false
	}
	clean := path.Clean(urlPath)
	return urlPath == clean || clean != "/" && urlPath == clean+"/"
}

// isBelow reports whether every server reads u's path as starting with one of the
// prefixes.
func isBelow(u *url.URL, prefixes []string) bool {
	hasPrefix := func(prefix string) bool {
		// A router that does not decode would not take /hooks%2Fa for /hooks/a.
		return strings.HasPrefix(u.Path, prefix) && strings.HasPrefix(rawPath(u), escapePath(prefix))
	}
	return slices.ContainsFunc(prefixes, hasPrefix) && isUnambiguous(u.Path)
}

// isUnambiguous is stricter than isClean. Some servers drop control characters and
// spaces, cut a path at a question mark, decode overlong UTF-8, or read full-width
// dots and slashes as plain ones.
func isUnambiguous(urlPath string) bool {
	if !utf8.ValidString(urlPath) || strings.ContainsFunc(urlPath, isInvisible) {
		return false
	}
	folded := norm.NFKC.String(urlPath)
	return isClean(folded) && !strings.Contains(strings.ReplaceAll(folded, " ", ""), "..")
}

func isInvisible(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }

func escapePath(urlPath string) string { return (&url.URL{Path: urlPath}).EscapedPath() }

// climbs reports whether a server could read urlPath as leading above its start.
func climbs(urlPath string) bool {
	segments := strings.FieldsFunc(urlPath, func(r rune) bool { return strings.ContainsRune(`/\;`, r) })
	return slices.Contains(segments, "..")
}

// capabilityOf returns the name for the longest prefix of urlPath. It returns none,
// so that only an unlimited token will do, for a path that is not clean.
func capabilityOf(names map[string]string, urlPath string) (name string) {
	longest := 0
	for prefix, candidate := range names {
		if len(prefix) > longest && strings.HasPrefix(urlPath, prefix) {
			name, longest = candidate, len(prefix)
		}
	}
	if name == "" || !isClean(urlPath) {
		return ""
	}
	return name
}
