package repotest

import (
	"path"
	"slices"
	"strings"
	"testing"
)

// layers lists the packages from the top down, as patterns of [path.Match]. Each may
// import only those in the lines below its own. A package that is not named knows
// nothing of the room, and may import only others like it.
var layers = [][]string{
	{"cmd/*", "bench", "internal/testutil/clitest"},
	{"internal/testutil/roomtest", "internal/testutil/communitytest"},
	{"internal/feature"},
	{"internal/feature/jsonrpc", "internal/feature/gate", "internal/feature/discharge", "internal/feature/oidc"},
	{"internal/feature/apitoken", "internal/feature/payment"},
	{"internal/cli", "internal/server/doctor"},
	{"internal/server"},
	{"internal/website/admin", "internal/website/login", "internal/website/public"},
	{"internal/website/passkey"},
	{"internal/website"},
	{"internal/room"},
	{"internal/datadir", "internal/community/memberlist"},
	{"internal/community", "internal/server/certs", "internal/server/logging"},
	{"internal/config"},
	{"internal/store"},
	{"db"},
}

func matchesAny(name string, patterns ...string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matches, _ := path.Match(pattern, name) // the patterns are all in this file
		return matches
	})
}

// imports returns what each package imports. Ours are named without the module.
func imports(t *testing.T) map[string][]string {
	all := map[string][]string{}
	for _, line := range goList(t, `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		names := strings.Fields(strings.ReplaceAll(" "+line, " roomsrv/", " "))
		all[names[0]] = names[1:]
	}
	return all
}

func TestImportsPointOneWay(t *testing.T) {
	depth := func(name string) int {
		if i := slices.IndexFunc(layers, func(layer []string) bool { return matchesAny(name, layer...) }); i >= 0 {
			return i
		}
		return len(layers)
	}
	for name, imported := range imports(t) {
		for _, other := range imported {
			if depth(other) <= depth(name) && depth(other) < len(layers) {
				t.Errorf("%s imports %s, which is not below it", name, other)
			}
			if other == "database/sql" && !matchesAny(name, "db", "internal/store", "internal/testutil/*") {
				t.Errorf("%s imports database/sql; queries go through a store.Tx", name)
			}
		}
	}
}

func TestTheCoreKnowsNoFeature(t *testing.T) {
	isFeature := func(name string) bool { return strings.HasPrefix(name, "internal/feature") }
	featureFormats := []string{"internal/format/biscuit", "internal/format/l402", "internal/format/flymacaroon", "internal/format/bolt11"}
	for name, imported := range imports(t) {
		if isFeature(name) {
			continue
		}
		for _, other := range imported {
			isTheList := other == "internal/feature" && matchesAny(name, "cmd/roomsrv", "internal/testutil/roomtest")
			if isFeature(other) && !isTheList {
				t.Errorf("%s imports the feature %s", name, other)
			}
			if slices.Contains(featureFormats, other) && !strings.HasPrefix(name, "internal/format/") {
				t.Errorf("%s imports %s, which only features need", name, other)
			}
		}
	}
}
