// Package roomtest runs a whole room on loopback for a test, with apps and
// browsers to visit it. Whatever goes wrong in it fails the test.
package roomtest

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"database/sql"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/feature"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/server"
	"roomsrv/internal/server/logging"
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// Operator is the actor by which a test changes the room.
var Operator = community.Operator("test")

// Features returns those of a test's room: all that there are.
func Features() []server.Feature { return feature.All() }

// A Room is a running server.
type Room struct {
	*server.Server
	Config *config.Config
	Log    *Buffer // all that it has logged, at level debug
	t      testing.TB
	flags  []string
}

// Start runs a room in a new directory, on free ports, with these flags of serve.
func Start(t testing.TB, flags ...string) *Room {
	t.Helper()
	r, err := TryStart(t, flags...)
	Must(t, err)
	return r
}

// TryStart is Start for settings that may be refused.
func TryStart(t testing.TB, flags ...string) (*Room, error) {
	r := &Room{t: t, Log: new(Buffer), flags: append([]string{
		"--data", t.TempDir(), "--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0", "--log-level", "debug",
	}, flags...)}
	if err := r.start(); err != nil {
		return nil, err
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Errorf("closing the room: %v", err)
		}
	})
	return r, nil
}

func (r *Room) start() (err error) {
	var features []server.Feature
	if r.Config, features, err = r.LoadSettings(); err != nil {
		return err
	}
	started, err := server.Start(r.t.Context(), r.Config, features, logging.New(r.Log, r.Config))
	if err == nil {
		r.Server = started
	}
	return err
}

// LoadSettings reads the room's flags and its settings file. Pass it to Reload.
func (r *Room) LoadSettings() (*config.Config, []server.Feature, error) {
	features := Features()
	c := server.NewConfig(features)
	if err := c.Flags().Parse(r.flags); err != nil {
		return nil, nil, err
	}
	return c, features, c.Load(func(string) string { return "" })
}

// ReloadWith writes the room's settings file anew, and has the room take it up.
func (r *Room) ReloadWith(settings string) error {
	r.t.Helper()
	Must(r.t, os.WriteFile(r.Config.File, []byte(settings), 0o600))
	_, err := r.Reload(r.LoadSettings)
	return err
}

// Restart stops the room and starts it on the same directory, with more flags. Its
// ports change; its browsers follow.
func (r *Room) Restart(flags ...string) {
	r.t.Helper()
	Must(r.t, r.Close())
	r.flags = append(r.flags, flags...)
	// A process that a parallel test has forked holds the closed room's ports and lock until its exec.
	var err error
	Eventually(r.t, "the room's ports and directory are free", func() bool {
		err = r.start()
		return err == nil || !errors.Is(err, syscall.EADDRINUSE) && !strings.Contains(err.Error(), "already running")
	})
	Must(r.t, err)
}

// A Person holds a key.
type Person struct {
	Key ed25519.PrivateKey
	ID  ssb.ID
}

// NewPerson returns the same person for the same name.
func NewPerson(name string) Person {
	seed := sha256.Sum256([]byte(name))
	key := ed25519.NewKeyFromSeed(seed[:])
	return Person{key, ssb.IDOf(key)}
}

// Add returns a person who has this role in the room, which may be that of a guest.
func (r *Room) Add(name string, role store.Role) Person {
	r.t.Helper()
	p := NewPerson(name)
	if role != store.RoleGuest {
		_, err := r.Community.AddMember(r.t.Context(), Operator, community.Admission{ID: p.ID, Role: role})
		Must(r.t, err)
	}
	return p
}

// SetMode changes the privacy mode.
func (r *Room) SetMode(mode store.Mode) {
	r.t.Helper()
	Must(r.t, r.Community.ChangeSettings(r.t.Context(), Operator, func(s *store.Settings) { s.Mode = mode }))
}

// Alias gives a member an alias.
func (r *Room) Alias(p Person, name string) {
	r.t.Helper()
	sig := ssb.Sign(p.Key, community.AliasText(r.Community.ID(), p.ID, name))
	Must(r.t, r.Community.RegisterAlias(r.t.Context(), p.ID, "test", name, sig))
}

// Connect returns an app's connection, once the room has taken it in.
func (r *Room) Connect(p Person, methods muxrpc.Methods) *muxrpc.Conn {
	r.t.Helper()
	conn, err := r.TryConnect(p, methods)
	Must(r.t, err)
	return conn
}

// TryConnect is Connect for someone who may be refused.
func (r *Room) TryConnect(p Person, methods muxrpc.Methods) (*muxrpc.Conn, error) {
	address, err := multiserver.Parse("net:" + r.Listeners.SSB.Addr().String() + "~shs:" + r.Community.ID().String())
	if err != nil {
		return nil, err
	}
	conn, err := address.Dial(r.t.Context(), r.Config.NetworkKey, p.Key, &muxrpc.Config{Methods: methods})
	if err != nil {
		return nil, err
	}
	r.t.Cleanup(func() { conn.Close() })
	return conn, conn.Call(r.t.Context(), nil, "whoami")
}

// Metric returns the value of a line such as `tunnels_ended_total{reason="stalled"}`,
// or 0 if there is none.
func Metric(m *metrics.Metrics, name string) float64 {
	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	_, rest, _ := strings.Cut(w.Body.String(), "\nroomsrv_"+name+" ")
	line, _, _ := strings.Cut(rest, "\n")
	value, _ := strconv.ParseFloat(line, 64)
	return value
}

// Must fails the test for an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Patience bounds every wait. It is long, for a busy machine under the race
// detector; no test that passes waits for it.
const Patience = 60 * time.Second

// Eventually waits for what happens on the far side of a socket.
func Eventually(t testing.TB, what string, isTrue func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	for tick := time.Tick(5 * time.Millisecond); !isTrue(); {
		select {
		case <-tick:
		case <-ctx.Done():
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// A Buffer is an [io.Writer] that can be read while it is written to.
type Buffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// AgeSessions makes every session an hour older.
func (r *Room) AgeSessions() {
	Must(r.t, r.Dir.Store.DB.Update(r.t.Context(), func(tx *sql.Tx) error {
		_, err := tx.ExecContext(r.t.Context(), "UPDATE sessions SET created = created - 3600, expires = expires - 3600")
		return err
	}))
}

// MemberPath returns the path of a person's page on the dashboard.
func MemberPath(p Person) string { return website.MemberURL(p.ID) }
