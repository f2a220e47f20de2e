// Package repotest holds the tests of the module as a whole.
package repotest

import (
	"flag"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/testutil/testenv"
)

var update = flag.Bool("update", false, "add what is newly exported to testdata/api.txt")

// goList returns a line for each package of the module, in a format of 'go list'.
func goList(t *testing.T, format string, flags ...string) []string {
	t.Helper()
	// The cache of 'go test' knows only of the files that this process looks at.
	_ = filepath.WalkDir(testenv.Root(), func(path string, entry fs.DirEntry, _ error) error {
		if entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		_, _ = os.Stat(path)
		return nil
	})
	// With the flags of a release, what this compiles is not compiled again for the binary.
	list := exec.Command("go", slices.Concat([]string{"list", "-trimpath", "-f", format}, flags)...)
	list.Dir, list.Env = testenv.Root(), append(os.Environ(), "CGO_ENABLED=0")
	out, err := list.Output()
	if err != nil || !strings.Contains(string(out), "roomsrv/muxrpc") {
		t.Fatalf("go list: %v", err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

// TestThePublicAPIOnlyGrows holds the promise that a program which was written
// against a release keeps compiling. It also makes each new export a decision.
func TestThePublicAPIOnlyGrows(t *testing.T) {
	const file = "testdata/api.txt"
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised, present := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' }), publicAPI(t)
	for _, line := range promised {
		if !slices.Contains(present, line) {
			t.Errorf("gone or changed: %s", line)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(file, []byte(strings.Join(present, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range present {
		if !slices.Contains(promised, line) {
			t.Errorf("new; unexport it, or promise it for good with -update: %s", line)
		}
	}
}

// publicAPI returns a line for each name that another module can use.
func publicAPI(t *testing.T) (lines []string) {
	public := slices.DeleteFunc(goList(t, `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./..."), func(path string) bool {
		return path == "" || strings.Contains(path, "/internal/")
	})
	compiled := map[string]string{}
	for _, line := range goList(t, "{{.ImportPath}} {{.Export}}", append([]string{"-export"}, public...)...) {
		path, file, _ := strings.Cut(line, " ")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range public {
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			for _, line := range describe(pkg.Scope().Lookup(name), types.RelativeTo(pkg)) {
				lines = append(lines, pkg.Name()+": "+line)
				if strings.Contains(line, "roomsrv/internal/") {
					t.Errorf("%s names an internal type: %s", path, line)
				}
			}
		}
	}
	return lines
}

// describe gives each field and method a line of its own, so that more can follow.
func describe(object types.Object, q types.Qualifier) []string {
	if !object.Exported() {
		return nil
	}
	lines := []string{types.ObjectString(object, q)}
	if _, isType := object.(*types.TypeName); !isType {
		return lines
	}
	if s, ok := object.Type().Underlying().(*types.Struct); ok {
		lines = []string{"type " + object.Name() + " struct"}
		for field := range s.Fields() {
			if field.Exported() {
				lines = append(lines, "field "+object.Name()+"."+field.Name()+" "+types.TypeString(field.Type(), q))
			}
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, types.ObjectString(method.Obj(), q))
		}
	}
	return lines
}
