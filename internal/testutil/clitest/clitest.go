// Package clitest runs commands in the test's own process.
package clitest

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"roomsrv/internal/cli"
	"roomsrv/internal/testutil/roomtest"
)

// A Shell runs commands with ROOMSRV_DATA set.
type Shell struct {
	T     *testing.T
	Data  string
	Input string
	// Main runs the program. Without it, only the features' commands are there.
	Main func(context.Context, *cli.App, []string) (exitCode int)
}

// New returns a Shell whose data directory does not exist yet.
func New(t *testing.T) *Shell { return &Shell{T: t, Data: filepath.Join(t.TempDir(), "data")} }

// Of returns a Shell for a running room.
func Of(t *testing.T, r *roomtest.Room) *Shell { return &Shell{T: t, Data: r.Dir.Path} }

// Start runs a command in the background, until it ends or ctx does.
func (s *Shell) Start(ctx context.Context, args ...string) (stdout, stderr *roomtest.Buffer, exitCode <-chan int) {
	stdout, stderr = new(roomtest.Buffer), new(roomtest.Buffer)
	env := map[string]string{"ROOMSRV_DATA": s.Data, "HOME": filepath.Dir(s.Data)}
	a := &cli.App{
		In: strings.NewReader(s.Input), Out: stdout, Err: stderr,
		Getenv: func(name string) string { return env[name] }, Features: roomtest.Features(),
	}
	main, exit := s.Main, make(chan int, 1)
	if main == nil {
		main = runFeatureCommand
	}
	go func() { exit <- main(ctx, a, args) }()
	return stdout, stderr, exit
}

func runFeatureCommand(ctx context.Context, a *cli.App, args []string) int {
	root := a.Root("")
	root.AddCommand(a.FeatureCommands()...)
	return a.Execute(ctx, root, args)
}

// OK runs a command that must work, and returns its result.
func (s *Shell) OK(args ...string) string {
	s.T.Helper()
	stdout, stderr, exit := s.Start(s.T.Context(), args...)
	if code := <-exit; code != 0 {
		s.T.Fatalf("%q: exit code %d: %s%s", args, code, stdout, stderr)
	}
	return strings.TrimSpace(stdout.String())
}

// Fails runs a command that must fail with this text, and returns its result.
func (s *Shell) Fails(text string, args ...string) string {
	s.T.Helper()
	stdout, stderr, exit := s.Start(s.T.Context(), args...)
	if code := <-exit; code == 0 || !strings.Contains(stderr.String(), text) {
		s.T.Fatalf("%q: exit code %d and %q, want a failure with %q", args, code, stderr, text)
	}
	return stdout.String()
}

// WantNoDirectory wants the data directory not to exist.
func (s *Shell) WantNoDirectory() {
	s.T.Helper()
	if left, err := os.ReadDir(s.Data); err == nil {
		s.T.Errorf("a failed command left a directory with %v", left)
	}
}

// WantText wants each of parts in text, where runs of spaces count as one.
func WantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(regexp.MustCompile(" +").ReplaceAllString(text, " "), part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// TempFile returns the path of a new file with this text.
func TempFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	roomtest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
