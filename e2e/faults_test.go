//go:build linux

package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

var kills = flag.Int("kills", 4, "how often TestNothingAcknowledgedIsLostInACrash kills the daemon")

func (d *daemon) tcpAddress() multiserver.Address {
	address, err := multiserver.Parse(d.Address)
	must(d.t, err)
	address.Host = "127.0.0.1"
	return address
}

// peer connects an attendant of an open room, who sends back what comes through a
// tunnel.
func (d *daemon) peer(name string) *muxrpc.Conn {
	d.t.Helper()
	conn, err := d.tcpAddress().Dial(d.t.Context(), secretstream.MainNetwork(), roomtest.NewPerson(name).Key, &muxrpc.Config{
		Methods: muxrpc.Methods{"tunnel.connect": muxrpc.Duplex(func(_ *muxrpc.Request, s *muxrpc.Stream) error {
			s.OnMessage(func(m muxrpc.Message) error { return s.TrySend(m) })
			return nil
		})},
	})
	must(d.t, err)
	d.t.Cleanup(func() { conn.Close() })
	must(d.t, conn.Call(d.t.Context(), nil, "tunnel.announce"))
	return conn
}

// expectEcho opens a tunnel, and leaves it open.
func expectEcho(t *testing.T, from *muxrpc.Conn, to string) {
	t.Helper()
	s, err := from.Duplex(t.Context(), "tunnel.connect", map[string]any{"target": roomtest.NewPerson(to).ID})
	must(t, err)
	must(t, s.Send(t.Context(), []byte("hello")))
	if m, err := s.Recv(t.Context()); err != nil || string(m.Bytes()) != "hello" {
		t.Fatalf("through the tunnel came %q, %v", m.Bytes(), err)
	}
}

// limit sets a resource limit of the daemon, until the function returned is called.
func (d *daemon) limit(resource int, to uint64) (lift func()) {
	var old unix.Rlimit
	must(d.t, unix.Prlimit(d.cmd.Process.Pid, resource, nil, &old))
	must(d.t, unix.Prlimit(d.cmd.Process.Pid, resource, &unix.Rlimit{Cur: to, Max: old.Max}, nil))
	return func() { must(d.t, unix.Prlimit(d.cmd.Process.Pid, resource, &old, nil)) }
}

// sockets counts the daemon's open sockets. Its files vary with SQLite's pool.
func (d *daemon) sockets() (n int) {
	links, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", d.cmd.Process.Pid))
	must(d.t, err)
	for _, link := range links {
		if target, _ := os.Readlink(link); strings.HasPrefix(target, "socket:") {
			n++
		}
	}
	return n
}

func claimBody(id ssb.ID) string { return fmt.Sprintf(`{"id":%q,"invite":"public"}`, id) }

func TestRunningOutOfDescriptors(t *testing.T) {
	d := startDaemon(t, "--mode", "open")
	alice, address := d.peer("alice"), d.tcpAddress()
	d.peer("bob")

	d.limit(unix.RLIMIT_NOFILE, 50)
	var hoard []net.Conn
	for range 80 {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", address.Port))
		must(t, err)
		hoard = append(hoard, conn)
	}
	roomtest.Eventually(t, "it says so", func() bool { return strings.Contains(d.log.String(), "too many open files") })
	expectEcho(t, alice, "bob")

	for _, conn := range hoard {
		conn.Close()
	}
	expectEcho(t, d.peer("carol"), "bob")
	d.client().Get("/healthz").Expect(http.StatusOK)
}

// A limit on the size of files stands in for the disk: it makes the same writes
// fail, and needs no privileges.
func TestAFullDisk(t *testing.T) {
	d, member := startDaemon(t, "--mode", "open"), roomtest.NewPerson("member").ID
	d.run("members", "add", member.String())
	b, newcomer := d.client(), claimBody(ssb.ID{1})
	b.Post(d.run("login-link", member.String())).Expect(http.StatusOK)
	d.peer("bob")

	lift := d.limit(unix.RLIMIT_FSIZE, 0)
	b.Send(http.MethodPost, "/invite/consume", newcomer).Expect(http.StatusInsufficientStorage, "disk is full")
	b.Post("/admin/invites").Expect(http.StatusInsufficientStorage, "Nothing was changed")
	b.Get("/admin/members").Expect(http.StatusOK)
	expectEcho(t, d.peer("alice"), "bob")

	lift()
	b.Send(http.MethodPost, "/invite/consume", newcomer).Expect(http.StatusOK)
	if invites := d.run("invites", "list", "--json"); invites != "[]" {
		t.Errorf("a write that failed left %s", invites)
	}
}

func TestNothingAcknowledgedIsLostInACrash(t *testing.T) {
	d, rng := newDaemon(t), rand.New(rand.NewPCG(1, 1))
	var mu sync.Mutex
	acknowledged := map[ssb.ID]bool{}
	count := func() int { mu.Lock(); defer mu.Unlock(); return len(acknowledged) }

	for round := range *kills {
		d.start("--mode", "open")
		client, url := d.client(), d.URL+"/invite/consume"
		var claiming sync.WaitGroup
		for worker := range 4 {
			claiming.Go(func() {
				for i := range 10_000 {
					id := roomtest.NewPerson(fmt.Sprint(round, worker, i)).ID
					resp, err := client.Client.Post(url, "application/json", strings.NewReader(claimBody(id)))
					if err != nil {
						return
					}
					resp.Body.Close()
					if resp.StatusCode == http.StatusOK {
						mu.Lock()
						acknowledged[id] = true
						mu.Unlock()
					}
				}
			})
		}
		enough := count() + 5 + rng.IntN(150)
		roomtest.Eventually(t, "members join", func() bool { return count() >= enough })
		d.stop(syscall.SIGKILL)
		claiming.Wait()
	}

	var members, entries []struct{ ID ssb.ID }
	must(t, json.Unmarshal([]byte(d.run("members", "list", "--json")), &members))
	must(t, json.Unmarshal([]byte(d.run("audit", "--limit", "0", "--json")), &entries))
	total := len(acknowledged)
	for _, m := range members {
		delete(acknowledged, m.ID)
	}
	if len(acknowledged) > 0 || len(entries) != len(members)+1 { // one is for the mode
		t.Errorf("%d of %d are lost; %d members have %d audit entries", len(acknowledged), total, len(members), len(entries))
	}
	d.start()
	d.run("doctor") // has SQLite check the whole store
	t.Logf("%d kills, %d joins acknowledged", *kills, total)
}

func TestNothingIsLeftOverAfterChurn(t *testing.T) {
	d := startDaemon(t, "--mode", "open", "--listen-metrics", "127.0.0.1:0")
	url := d.find(`Metrics +(\S+)`)
	defer http.DefaultClient.CloseIdleConnections()
	state := func() string {
		resp, err := http.Get(url)
		must(t, err)
		defer resp.Body.Close()
		text, err := io.ReadAll(resp.Body)
		must(t, err)
		gauges := regexp.MustCompile(`(?m)^(go_goroutines|roomsrv_(connections|tunnels|attendants|queued_bytes)) .*`)
		return fmt.Sprint(gauges.FindAllString(string(text), -1), d.sockets())
	}
	d.peer("stays")
	before, unchanged := "", 0
	roomtest.Eventually(t, "it is at rest", func() bool {
		unchanged++
		if state() != before {
			before, unchanged = state(), 0
		}
		return unchanged == 30
	})

	b := d.client()
	for i := range 100 {
		conn := d.peer(fmt.Sprint(i))
		expectEcho(t, conn, "stays")
		_, err := conn.Source(t.Context(), "room.attendants")
		must(t, err)
		halfOpen, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", d.tcpAddress().Port))
		must(t, err)
		b.Events(b.Get("/login").Find(`data-events="(.*?)"`)).Close()
		halfOpen.Close()
		conn.Close()
	}
	var after string
	defer func() { t.Logf("before: %s, after: %s", before, after) }()
	roomtest.Eventually(t, "all is as before", func() bool { b.CloseIdleConnections(); after = state(); return after == before })
}
