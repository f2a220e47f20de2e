// Package logging makes the room's log.
package logging

import (
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"regexp"
	"strings"

	"roomsrv/internal/config"
)

// Verbatim is a value whose addresses are no visitor's, and so stay in the log: a URL
// that the operator is to copy into the settings, say.
type Verbatim string

// New returns a logger that writes to w. Unless the settings ask for them, it
// takes IP addresses out of everything, since errors of the standard library
// carry them into places that no caller thinks of.
func New(w io.Writer, c *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.Log.Level}
	if !c.Log.Addresses {
		options.ReplaceAttr = func(_ []string, a slog.Attr) slog.Attr {
			if text, ok := a.Value.Any().(Verbatim); ok {
				return slog.String(a.Key, string(text))
			}
			if kind := a.Value.Kind(); a.Key != slog.LevelKey && (kind == slog.KindString || kind == slog.KindAny) {
				a.Value = slog.StringValue(hideAddresses(fmt.Sprint(a.Value.Any())))
			}
			return a
		}
	}
	if c.Log.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

var (
	ipv4      = regexp.MustCompile(`\b\d{1,3}(\.\d{1,3}){3}\b`)
	maybeIPv6 = regexp.MustCompile(`[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:]*`)
)

const hidden = "(address)"

func hideAddresses(text string) string {
	return maybeIPv6.ReplaceAllStringFunc(ipv4.ReplaceAllString(text, hidden), func(match string) string {
		// The match may take in the end of a label before the address, and a port after it.
		afterLabel, beforePort := strings.IndexByte(match, ':')+1, strings.LastIndexByte(match, ':')
		for _, start := range []int{0, afterLabel} {
			for _, end := range []int{len(match), beforePort} {
				if _, err := netip.ParseAddr(match[start:end]); err == nil {
					return match[:start] + hidden + match[end:]
				}
			}
		}
		return match
	})
}
