package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// oldFlags are those of go-ssb-room that take a value, with their names here. An
// empty name means that the flag has no effect.
var oldFlags = map[string]string{
	"repo": "data", "https-domain": "domain", "lismux": "listen-ssb", "lishttp": "listen-proxy",
	"dbg": "listen-metrics", "shscap": "network-key", "mode": "mode", "logs": "",
}

// translateOldFlags turns a command line of go-ssb-room, which names no command,
// into one of serve. That command may also mix the old flags with its own.
func (a *app) translateOldFlags(args []string) []string {
	if slices.Equal(args, []string{"-version"}) {
		return []string{"version"}
	}
	rest := args
	if len(args) > 0 && args[0] == "serve" {
		rest = args[1:]
	} else if len(args) == 0 || !isOldFlag(args[0]) || slices.Contains(args, "serve") {
		return args
	}

	var flags []string
	for i := 0; i < len(rest); i++ {
		name, value, hasValue := splitFlag(rest[i])
		newName, takesValue := oldFlags[name]
		if takesValue && !hasValue && i+1 < len(rest) {
			i++
			value, hasValue = rest[i], true
		}
		switch {
		case name == "nounixsock": // that socket spoke muxrpc, and does not exist here
		case name == "aliases-as-subdomains":
			flags = append(flags, "--alias-style="+oldAliasStyle(value, hasValue))
		case !takesValue:
			flags = append(flags, rest[i])
		case newName == "":
			fmt.Fprintf(a.Err, "The flag -%s has no effect: the log goes to standard error.\n", name)
		case !hasValue:
			flags = append(flags, "--"+newName) // which is refused for want of a value
		case name == "mode": // ModeOpen is a spelling of open
			flags = append(flags, "--mode="+strings.TrimPrefix(value, "Mode"))
		default:
			flags = append(flags, "--"+newName+"="+value)
		}
	}
	if hasFlag(rest, "https-domain") { // which go-ssb-room cannot run without
		flags = append(a.oldDefaults(flags), flags...)
	}
	return append([]string{"serve"}, flags...)
}

// oldDefaults returns the defaults of go-ssb-room, for what flags leave unsaid.
func (a *app) oldDefaults(flags []string) (defaults []string) {
	if !hasFlag(flags, "data", "config") {
		defaults = append(defaults, "--data="+filepath.Join(a.Getenv("HOME"), ".ssb-go-room"))
	}
	if !hasFlag(flags, "listen-proxy", "listen-https") {
		defaults = append(defaults, "--listen-proxy=:3000")
	}
	return defaults
}

func isOldFlag(arg string) bool {
	name, _, _ := splitFlag(arg)
	_, takesValue := oldFlags[name]
	return takesValue || name == "nounixsock" || name == "aliases-as-subdomains"
}

func oldAliasStyle(value string, hasValue bool) string {
	switch on, err := strconv.ParseBool(value); {
	case on || !hasValue:
		return "subdomain"
	case err == nil:
		return "path"
	default:
		return value // which serve refuses
	}
}

// splitFlag reads a flag with one dash or two. Anything else has no name.
func splitFlag(arg string) (name, value string, hasValue bool) {
	if !strings.HasPrefix(arg, "-") {
		return "", "", false
	}
	return strings.Cut(strings.TrimLeft(arg, "-"), "=")
}

func hasFlag(args []string, names ...string) bool {
	return slices.ContainsFunc(args, func(arg string) bool {
		name, _, _ := splitFlag(arg)
		return slices.Contains(names, name)
	})
}
