package l402

import "strings"

// An offer is one challenge, of any scheme, in a WWW-Authenticate line.
type offer struct {
	scheme string
	params map[string]string // by name in lower case
}

// parseAuthenticate splits a WWW-Authenticate line (RFC 9110, section 11.6.1).
// A word before an equals sign names a parameter, and any other word starts a
// challenge. Commas are optional, since some servers leave them out.
func parseAuthenticate(line string) []offer {
	var offers []offer
	for {
		line = strings.TrimLeft(line, " \t,")
		if line == "" {
			return offers
		}
		word, rest := cutBefore(line, " \t,=")
		rest, isParam := strings.CutPrefix(strings.TrimLeft(rest, " \t"), "=")
		if !isParam {
			offers = append(offers, offer{word, make(map[string]string)})
			line = rest
			continue
		}
		var value string
		value, line = cutValue(strings.TrimLeft(rest, " \t"))
		if len(offers) > 0 {
			offers[len(offers)-1].params[strings.ToLower(word)] = value
		}
	}
}

// cutValue takes a bare or quoted value from the front of s. A quote that is
// never closed yields nothing.
func cutValue(s string) (value, rest string) {
	if !strings.HasPrefix(s, `"`) {
		return cutBefore(s, " \t,")
	}
	var b strings.Builder
	for i := 1; i < len(s); i++ {
		if s[i] == '"' {
			return b.String(), s[i+1:]
		}
		if s[i] == '\\' && i+1 < len(s) {
			i++
		}
		b.WriteByte(s[i])
	}
	return "", ""
}

// cutBefore splits s in front of the first of chars, or at its end.
func cutBefore(s, chars string) (before, rest string) {
	if i := strings.IndexAny(s, chars); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}
