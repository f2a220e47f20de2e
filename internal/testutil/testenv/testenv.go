// Package testenv finds the programs that tests run beside ours. Where one is
// missing it skips the test and says how to get it; in CI it fails the test.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the directory of the checkout.
func Root() string { return root }

// root is found before any test has left the directory of its package.
var root = func() string {
	dir, _ := os.Getwd() // without one, whatever uses Root fails
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "roomsrv")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}()

// Program returns the path of the first of names that is installed. The first
// is also the name of its Debian package.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	missing(t, names[0]+" is not installed; on Debian: apt install "+names[0])
	return ""
}

// File wants a file that comes with a Debian package.
func File(t testing.TB, path, debianPackage string) {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		missing(t, path+" is not there; on Debian: apt install "+debianPackage)
	}
}

// Node returns a command that runs Node.js in e2e/js, beside the npm packages.
func Node(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(Program(t, "nodejs", "node"), args...)
	cmd.Dir = filepath.Join(Root(), "e2e", "js")
	if _, err := os.Stat(filepath.Join(cmd.Dir, "node_modules")); err != nil {
		missing(t, "the npm packages are not installed; `make test` does that, given npm")
	}
	return cmd
}

func missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}
