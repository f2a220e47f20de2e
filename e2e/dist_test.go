package e2e

import (
	"debug/elf"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"roomsrv/internal/testutil/testenv"
)

// releasedSettingsSum is the checksum that dpkg has recorded for the first release's roomsrv.toml.
const releasedSettingsSum = "43a4c70276d8b07d0098c2a92b78f7e6"

// execute runs a program that must work, and returns its output.
func execute(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// signInWith has a binary serve, far from the checkout, and signs a member in.
func signInWith(t *testing.T, program string, flags ...string) {
	d := newDaemon(t)
	serve := exec.Command(program, d.serveArgs(flags...)...)
	serve.Dir = t.TempDir()
	d.launch(serve)
	alice, b := d.newApp(), d.client()
	execute(t, serve.Dir, nil, program, "members", "add", alice.ID, "--data", d.data)
	alice.attend(d.Address)
	b.Get(alice.signInURL()).Expect(http.StatusOK)
	b.Get(b.Get("/admin").Expect(http.StatusOK).Find(`href="(/static/[^"]*css[^"]*)"`)).Expect(http.StatusOK)
}

func TestGoInstall(t *testing.T) {
	bin := t.TempDir()
	execute(t, testenv.Root(), []string{"GOBIN=" + bin, "CGO_ENABLED=0"}, "go", "install", "./cmd/roomsrv")
	signInWith(t, filepath.Join(bin, "roomsrv"))
}

// checkPackagedDocs wants every file of the docs in the package that is extracted at root. Each link
// in them must lead to a file, and so must each path that the unit and the settings name.
func checkPackagedDocs(t *testing.T, root string) {
	wantTargets := func(file, base, pattern string) {
		text, err := os.ReadFile(file)
		must(t, err)
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			if _, err := os.Stat(filepath.Join(base, match[1])); err != nil {
				t.Errorf("%s leads nowhere: %v", file, err)
			}
		}
	}
	for name := range strings.FieldsSeq(execute(t, testenv.Root(), nil, "find", "README.md", "docs", "-type", "f")) {
		file := filepath.Join(root, "usr/share/doc/roomsrv", name)
		wantTargets(file, filepath.Dir(file), `\]\(([\w./-]+)[#)]`)
	}
	for _, name := range []string{"lib/systemd/system/roomsrv.service", "etc/roomsrv/roomsrv.toml"} {
		wantTargets(filepath.Join(root, name), root, `(/usr/share/doc/\S+\.md)`)
	}
}

// TestTheRelease builds only this machine's architecture: each other one takes
// minutes.
func TestTheRelease(t *testing.T) {
	testenv.Program(t, "dpkg")
	dist, root, arch := t.TempDir(), t.TempDir(), runtime.GOARCH
	execute(t, testenv.Root(), []string{
		"DIST=" + dist, "ARCHS=" + arch, "SYSTEMS=linux windows", "VERSION=v1.2.3", "MAINTAINER=A & B <a/b@room.test>",
	}, "make", "dist")
	if out := execute(t, dist, nil, "sha256sum", "--check", "SHA256SUMS"); strings.Count(out, ": OK") != 4 {
		t.Errorf("the checksums:\n%s", out)
	}
	if out := execute(t, dist, nil, "./ssb-signin-linux-"+arch, "--version"); out != "ssb-signin 1.2.3\n" {
		t.Errorf("the version of ssb-signin: %s", out)
	}
	deb := "roomsrv_1.2.3_" + arch + ".deb"
	if out := execute(t, dist, nil, "dpkg-deb", "--field", deb, "Maintainer"); out != "A & B <a/b@room.test>\n" {
		t.Errorf("the maintainer: %s", out)
	}
	execute(t, dist, nil, "dpkg-deb", "--extract", deb, root)
	for _, file := range []string{
		"man/man1/roomsrv.1.gz", "bash-completion/completions/roomsrv", "zsh/vendor-completions/_roomsrv",
		"fish/vendor_completions.d/roomsrv.fish",
	} {
		if info, err := os.Stat(filepath.Join(root, "usr/share", file)); err != nil || info.Size() < 1000 {
			t.Errorf("the package lacks %s: %v", file, err)
		}
	}
	checkPackagedDocs(t, root)
	t.Run("lintian", func(t *testing.T) {
		// The domain of this test's maintainer cannot exist.
		execute(t, dist, nil, testenv.Program(t, "lintian"), "--fail-on", "error", "--suppress-tags", "bogus-mail-host", deb)
	})

	program := filepath.Join(root, "usr/bin/roomsrv")
	file, err := elf.Open(program)
	must(t, err)
	defer file.Close()
	if file.Section(".interp") != nil {
		t.Error("the binary is not static")
	}
	if file.Section(".symtab") != nil || file.Section(".debug_info") != nil {
		t.Error("the binary is not stripped")
	}
	if out := execute(t, root, nil, program, "version"); out != "roomsrv 1.2.3\n" {
		t.Errorf("the version: %s", out)
	}
	unit, err := os.ReadFile(filepath.Join(root, "lib/systemd/system/roomsrv.service"))
	must(t, err)
	if !strings.Contains(string(unit), "ExecStart=/usr/bin/roomsrv serve --config /etc/roomsrv/roomsrv.toml\n") {
		t.Errorf("the unit starts something else:\n%s", unit)
	}
	settings := filepath.Join(root, "etc/roomsrv/roomsrv.toml")
	if sum := execute(t, root, nil, "md5sum", settings); !strings.HasPrefix(sum, releasedSettingsSum) {
		t.Error("roomsrv.toml has changed, so dpkg would stop each upgrade to ask which version to keep")
	}
	signInWith(t, program, "--config", settings)
}
