package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/testutil/testenv"
)

// An app is js/app.js or js/whole-app.js, with a key of its own.
type app struct {
	ID string

	t       *testing.T
	room    *daemon
	in      *json.Encoder
	out     *json.Decoder
	process *os.Process
}

func (d *daemon) newApp() *app { return d.startApp("2", d.certFile()) }

// startApp starts an app for a version of Rooms, that trusts a certificate.
func (d *daemon) startApp(roomsVersion, certFile string) *app {
	d.t.Helper()
	return d.startScript(certFile, "app.js", d.t.TempDir(), roomsVersion)
}

// startScript starts an app, given its script and that script's arguments.
func (d *daemon) startScript(certFile string, args ...string) *app {
	t := d.t
	t.Helper()
	cmd, log := testenv.Node(t, args...), new(roomtest.Buffer)
	cmd.Env, cmd.Stderr = append(os.Environ(), "NODE_EXTRA_CA_CERTS="+certFile), log
	in, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		if t.Failed() {
			t.Logf("an app's log:\n%s", log)
		}
	})
	a := &app{t: t, room: d, in: json.NewEncoder(in), out: json.NewDecoder(out), process: cmd.Process}
	a.ID = ask[string](a, "id")
	return a
}

// newMember returns an app that is a member with this role, and attends.
func (d *daemon) newMember(role string) *app {
	d.t.Helper()
	a := d.newApp()
	d.run("members", "add", a.ID, "--role", role)
	a.attend(d.Address)
	return a
}

func (a *app) try(result any, command ...any) error {
	a.t.Helper()
	ctx, cancel := context.WithTimeout(a.t.Context(), 2*time.Minute)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = a.process.Kill() })()
	answer := struct {
		Result any
		Error  string
	}{Result: result}
	must(a.t, a.in.Encode(command))
	if err := a.out.Decode(&answer); err != nil {
		a.t.Fatalf("the app did not answer %v: %v", command, err)
	} else if answer.Error != "" {
		return errors.New(answer.Error)
	}
	return nil
}

// ask runs a command that must work.
func ask[T any](a *app, command ...any) (result T) {
	a.t.Helper()
	must(a.t, a.try(&result, command...))
	return result
}

// refused runs a command that must fail with this text.
func (a *app) refused(text string, command ...any) {
	a.t.Helper()
	if err := a.try(nil, command...); err == nil || !strings.Contains(err.Error(), text) {
		a.t.Fatalf("%v: got %v, want an error with %q", command, err, text)
	}
}

// attend connects, and returns when the app has the room's list.
func (a *app) attend(address string) {
	a.t.Helper()
	ask[string](a, "connect", address)
	roomtest.Eventually(a.t, "the app attends", func() bool { return ask[map[string]any](a, "room", address)["onlineCount"] != nil })
}

func (a *app) waitToSee(other *app, present bool) {
	a.t.Helper()
	roomtest.Eventually(a.t, "the app's list is right", func() bool {
		return slices.Contains(ask[[]string](a, "attendants", a.room.ID), other.ID) == present
	})
}

func (a *app) waitToLose(id string) {
	a.t.Helper()
	roomtest.Eventually(a.t, "the app is disconnected", func() bool { return !slices.Contains(ask[[]string](a, "connected"), id) })
}

// tunnelAddress is how others reach the app.
func (a *app) tunnelAddress() string {
	return "tunnel:" + a.room.ID + ":" + a.ID + "~shs:" + strings.TrimSuffix(a.ID[1:], ".ed25519")
}

// signInURL is the link that the app opens, with the port that it leaves out.
func (a *app) signInURL() string {
	a.t.Helper()
	_, query, _ := strings.Cut(ask[string](a, "signInURL", a.room.ID), "/login?")
	return a.room.URL + "/login?" + query
}
