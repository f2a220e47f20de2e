package repotest

import (
	"slices"
	"strings"
	"testing"
)

// layers lists the packages from the top down. Each may import only those in the
// lines below its own. A package that is not named knows nothing of the room, and
// may import only others like it.
var layers = [][]string{
	{"cmd/roomsrv", "bench", "internal/testutil/roomtest"},
	{"internal/server/doctor"},
	{"internal/server"},
	{"internal/website", "internal/feature/jsonrpc"},
	{"internal/room", "internal/feature/gate", "internal/feature/discharge"},
	{"internal/feature/apitoken", "internal/feature/payment", "internal/datadir", "internal/community/memberlist"},
	{"internal/community", "internal/server/certs", "internal/server/logging"},
	{"internal/config"},
	{"internal/store"},
	{"db"},
}

func TestImportsPointOneWay(t *testing.T) {
	depth := func(path string) int {
		name := strings.TrimPrefix(path, "roomsrv/")
		if i := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, name) }); i >= 0 {
			return i
		}
		return len(layers)
	}
	for _, line := range goList(t, `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		paths := strings.Fields(line)
		for _, imported := range paths[1:] {
			if strings.HasPrefix(imported, "roomsrv/") && depth(imported) <= depth(paths[0]) && depth(imported) < len(layers) {
				t.Errorf("%s imports %s, which is not below it", paths[0], imported)
			}
			if imported == "database/sql" && paths[0] != "roomsrv/db" && paths[0] != "roomsrv/internal/store" {
				t.Errorf("%s imports database/sql; all SQL belongs in db and internal/store", paths[0])
			}
		}
	}
}
