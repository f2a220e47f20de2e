package feature

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"roomsrv/internal/server"
	"roomsrv/internal/testutil/testenv"
)

var update = flag.Bool("update", false, "rewrite the table in docs/reference/settings.md")

func TestTheManualHasTheTable(t *testing.T) {
	const marker = "<!-- The rest is written by: go test ./internal/feature -update -->\n\n"
	path := filepath.Join(testenv.Root(), "docs", "reference", "settings.md")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(text), marker)
	if want := prose + marker + reference(); *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if string(text) != want {
		t.Error("docs/reference/settings.md is out of date; run: go test ./internal/feature -update")
	}
}

// reference returns the table of settings as Markdown.
func reference() string {
	var b strings.Builder
	b.WriteString("| Flag | Key in the file | Default | Meaning |\n|---|---|---|---|\n")
	code := func(text string) string {
		if text == "" || text == "false" {
			return ""
		}
		return "`" + text + "`"
	}
	inWords := map[string]string{"DIR": "directory", "ADDR": "address", "URL": "URL", "ID": "ID"}
	c := server.NewConfig(All())
	c.Flags().VisitAll(func(f *pflag.Flag) {
		kind, help := pflag.UnquoteUsage(f)
		if kind != "" {
			help = strings.Replace(help, kind, cmp.Or(inWords[kind], strings.ToLower(kind)), 1)
		}
		key := c.FileKey(f.Name)
		if f.Name == "config" {
			key = ""
		}
		fmt.Fprintf(&b, "| `--%s` | %s | %s | %s |\n", f.Name, code(key), code(f.DefValue), help)
	})
	return b.String()
}
