package room_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/room"
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

// A world is a room with a real store, reached over pipes, on a fake clock.
type world struct {
	*room.Room
	t   *testing.T
	dir *datadir.Dir
}

// run tells a story in a new world. A goroutine that is left over fails it.
func run(t *testing.T, name string, story func(*testing.T, *world), flags ...string) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			c, log := config.New(), slog.New(slog.DiscardHandler)
			must(t, c.Flags().Parse(flags))
			dir, err := datadir.Open(t.Context(), t.TempDir())
			must(t, err)
			defer dir.Close()
			com, err := dir.Community(t.Context(), c, log)
			must(t, err)
			w := &world{t: t, dir: dir, Room: room.New(room.Config{
				Key: dir.Key, Network: c.NetworkKey, Limits: c.Limits, Community: com, Metrics: metrics.New(), Log: log,
				Site: community.Site{URL: "https://room.example"},
				Auth: httpauth.NewServer(httpauth.Config{ID: com.ID(), Admit: com.CheckSignIn, SignOut: com.SignOut}),
			})}
			defer w.Close()
			story(t, w)
		})
	})
}

// settle lets all happen that is about to.
func settle() {
	time.Sleep(time.Second)
	synctest.Wait()
}

func (w *world) setMode(mode store.Mode) {
	must(w.t, w.Community.ChangeSettings(w.t.Context(), operator, func(s *store.Settings) { s.Mode = mode }))
}

func (w *world) add(name string, role store.Role) roomtest.Person {
	p := roomtest.NewPerson(name)
	if role != store.RoleGuest {
		_, err := w.Community.AddMember(w.t.Context(), operator, community.Admission{ID: p.ID, Role: role})
		must(w.t, err)
	}
	return p
}

func (w *world) expectMetric(name string, want float64) {
	w.t.Helper()
	synctest.Wait()
	if got := roomtest.Metric(w.Metrics, name); got != want {
		w.t.Errorf("%s = %v, want %v", name, got, want)
	}
}

// socket returns the near end of a new connection from an address.
func (w *world) socket(from string) net.Conn {
	near, far := net.Pipe()
	w.Accept(far, from)
	w.t.Cleanup(func() { near.Close() })
	return near
}

// A link is a connection that can be frozen, as if its app had been suspended, or
// limited to a speed.
type link struct {
	net.Conn
	mu     sync.Mutex
	thawed chan struct{} // nil unless frozen
	speed  atomic.Int64  // bytes read in a second; 0 is no limit
}

func (l *link) freeze() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.thawed = make(chan struct{})
}

func (l *link) thaw() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.thawed != nil {
		close(l.thawed)
		l.thawed = nil
	}
}

func (l *link) limit(bytesPerSecond int64) { l.speed.Store(bytesPerSecond) }

func (l *link) Read(p []byte) (int, error) {
	n, err := l.Conn.Read(p[:min(len(p), 4<<10)])
	if speed := l.speed.Load(); speed > 0 {
		time.Sleep(time.Duration(n) * time.Second / time.Duration(speed))
	}
	l.mu.Lock()
	thawed := l.thawed
	l.mu.Unlock()
	if thawed != nil {
		<-thawed
	}
	return n, err
}

// An app is one connection of a person.
type app struct {
	roomtest.Person
	*muxrpc.Conn
	w     *world
	link  *link
	calls chan incoming // tunnels that the room opens to it
}

type incoming struct {
	*muxrpc.Stream
	args struct{ Portal, Target, Origin ssb.ID }
}

const loopback = "127.0.0.1:1"

func (w *world) tryConnect(p roomtest.Person, from string) (*app, error) {
	a := &app{Person: p, w: w, link: &link{Conn: w.socket(from)}, calls: make(chan incoming, 300)}
	id := w.Community.ID()
	secure, err := secretstream.Client(a.link, w.Network, p.Key, id[:])
	if err != nil {
		return nil, err
	}
	a.Conn = muxrpc.NewConn(secure, &muxrpc.Config{
		Limits: muxrpc.Limits{Silence: 1000 * time.Hour, Stall: 1000 * time.Hour, Calls: 1000},
		Methods: muxrpc.Methods{
			"tunnel.connect": muxrpc.Duplex(func(req *muxrpc.Request, s *muxrpc.Stream) error {
				r := incoming{Stream: s}
				err := req.Args(&r.args)
				a.calls <- r
				return err
			}),
			"httpAuth.requestSolution": muxrpc.Async(func(_ context.Context, req *muxrpc.Request) (any, error) {
				var sc, cc string
				err := req.Args(&sc, &cc)
				return httpauth.Solve(p.Key, id, sc, cc), err
			}),
		},
	})
	var serving sync.WaitGroup
	serving.Go(func() { _ = a.Serve() })
	w.t.Cleanup(func() {
		a.link.thaw()
		a.Close()
		serving.Wait()
	})
	synctest.Wait()
	return a, nil
}

func (w *world) connectFrom(p roomtest.Person, from string) *app {
	w.t.Helper()
	a, err := w.tryConnect(p, from)
	must(w.t, err)
	return a
}

func (w *world) connect(name string, role store.Role) *app {
	w.t.Helper()
	return w.connectFrom(w.add(name, role), loopback)
}

// attendant connects a member who attends.
func (w *world) attendant(name string) *app {
	w.t.Helper()
	a := w.connect(name, store.RoleMember)
	must(w.t, a.call("tunnel.announce"))
	return a
}

func (a *app) call(method string, args ...any) error {
	return a.Call(a.w.t.Context(), nil, method, args...)
}

func (a *app) isGone() bool {
	synctest.Wait()
	return errors.Is(a.call("whoami"), muxrpc.ErrClosed)
}

func (a *app) dial(target ssb.ID) *muxrpc.Stream {
	a.w.t.Helper()
	s, err := a.Duplex(a.w.t.Context(), "tunnel.connect", map[string]any{"portal": a.w.Community.ID(), "target": target})
	must(a.w.t, err)
	return s
}

// expectEnd reads a stream to its end, and returns the bytes before it.
func expectEnd(t *testing.T, s *muxrpc.Stream, want string) (data []byte) {
	t.Helper()
	for {
		m, err := s.Recv(t.Context())
		if err != nil {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("the stream ended with %q, want %q", err, want)
			}
			return data
		}
		data = append(data, m.Bytes()...)
	}
}

// A watcher keeps the list that its subscription adds up to. An event that changes
// nothing fails the test.
type watcher struct {
	*muxrpc.Stream
	rooms1 bool
	mu     sync.Mutex
	ids    map[string]bool
	lists  int
	events []string
	ended  error
}

func (a *app) watch(method string) *watcher {
	t := a.w.t
	s, err := a.Source(t.Context(), method)
	must(t, err)
	v := &watcher{Stream: s, rooms1: method == "tunnel.endpoints"}
	s.OnEnd(func(err error) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.ended = err
	})
	go func() {
		for m, err := s.Recv(t.Context()); err == nil; m, err = s.Recv(t.Context()) {
			v.mu.Lock()
			if err := v.apply(m.Bytes()); err != nil {
				t.Error(err)
			}
			v.mu.Unlock()
		}
	}()
	synctest.Wait()
	return v
}

func (v *watcher) end() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.ended
}

func (v *watcher) apply(item []byte) error {
	var e struct {
		Type, ID string
		IDs      []string
	}
	if json.Unmarshal(item, &e.IDs) == nil {
		e.Type = "state"
	} else if err := json.Unmarshal(item, &e); err != nil {
		return err
	}
	if e.Type == "state" {
		if v.ids != nil && !v.rooms1 {
			return errors.New("a second state, at which some apps stop listening")
		}
		v.ids, v.lists = map[string]bool{}, v.lists+1
		for _, id := range e.IDs {
			v.ids[id] = true
		}
		return nil
	}
	if v.ids == nil || v.ids[e.ID] == (e.Type == "joined") {
		return errors.New("an event that changes nothing: " + string(item))
	}
	v.ids[e.ID], v.events = true, append(v.events, e.Type)
	if e.Type == "left" {
		delete(v.ids, e.ID)
	}
	return nil
}

func (v *watcher) expect(t *testing.T, present ...*app) {
	t.Helper()
	settle()
	want := map[string]bool{}
	for _, a := range present {
		want[a.ID.String()] = true
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if !maps.Equal(v.ids, want) {
		t.Fatalf("sees %v, want %v", slices.Sorted(maps.Keys(v.ids)), slices.Sorted(maps.Keys(want)))
	}
}
