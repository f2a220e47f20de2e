//go:build linux

package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/httpauth"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// atSizes measures a fresh server of ours at each size.
func atSizes(measure func(s *server, size int), sizes ...int) {
	for _, size := range sizes {
		s := startOurs()
		measure(s, size)
		s.stop()
	}
}

func percentile(times []time.Duration, p int) time.Duration {
	slices.Sort(times)
	return times[(len(times)-1)*p/100].Round(10 * time.Microsecond)
}

// scaleAttendants lets many arrive at once. The job grows with its square, since each
// must learn of each.
func scaleAttendants() {
	atSizes(func(s *server, n int) {
		var took time.Duration
		seconds := s.cpu(func() {
			start := time.Now()
			inParallel(n, n, func(i int) { check(attendUntil(s.dial(i, nil), n)) })
			took = time.Since(start)
		})
		fmt.Printf("%5d attendants arrive at once: all know all after %v; %.2f s of CPU, %.2f µs for each pair\n",
			n, took.Round(time.Millisecond), seconds, 1e6*seconds/float64(n*n))
	}, 200, 2000)
}

func (s *server) addMembers(n int) {
	var list strings.Builder
	for i := range n {
		fmt.Fprintln(&list, ssb.IDOf(keyOf(i)))
	}
	file := filepath.Join(s.dir, "list.txt")
	check(os.WriteFile(file, []byte(list.String()), 0o600))
	s.run("members", "import", file)
}

// browser returns an HTTP client that keeps its connection, and no cookies.
func (s *server) browser() *http.Client {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(filepath.Join(s.dir, "tls", "self-signed.crt"))))
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
}

func timeRequest(client *http.Client, method, target string) time.Duration {
	start := time.Now()
	resp := must(client.Do(must(http.NewRequestWithContext(background, method, target, nil))))
	defer resp.Body.Close()
	must(io.Copy(io.Discard, resp.Body))
	if resp.StatusCode != http.StatusOK {
		check(errors.New(resp.Request.URL.Path + ": " + resp.Status))
	}
	return time.Since(start)
}

// memberApp connects a member's app, and returns a function that times a sign-in from it.
func (s *server) memberApp(n int) (signIn func() time.Duration) {
	key, browser := keyOf(n), s.browser()
	solve := func(_ context.Context, req *muxrpc.Request) (any, error) {
		var sc, cc string
		err := req.Args(&sc, &cc)
		return httpauth.Solve(key, s.address.ID, sc, cc), err
	}
	check(s.dial(n, muxrpc.Methods{"httpAuth.requestSolution": muxrpc.Async(solve)}).Call(background, nil, "whoami"))
	return func() time.Duration {
		query := url.Values{"ssb-http-auth": {"1"}, "cid": {ssb.IDOf(key).String()}, "cc": {httpauth.NewNonce()}}
		return timeRequest(browser, http.MethodGet, s.url+"/login?"+query.Encode())
	}
}

// scaleSignIns has members sign in from their apps, again and again, all at once.
func scaleSignIns() {
	atSizes(func(s *server, members int) {
		const each = 100
		s.addMembers(members)
		times := make([]time.Duration, members*each)
		var took time.Duration
		seconds := s.cpu(func() {
			start := time.Now()
			inParallel(members, members, func(i int) {
				signIn := s.memberApp(i)
				for j := range each {
					times[i*each+j] = signIn()
				}
			})
			took = time.Since(start)
		})
		fmt.Printf("%5d members sign in at once: %.0f sign-ins a second, 99 %% within %v; %.2f ms of CPU each\n",
			members, float64(len(times))/took.Seconds(), percentile(times, 99), 1000*seconds/float64(len(times)))
	}, 10, 100)
}

func scaleMembersPage() {
	atSizes(func(s *server, members int) {
		s.addMembers(members)
		browser, id := s.browser(), ssb.IDOf(keyOf(0)).String()
		browser.Jar = must(cookiejar.New(nil))
		timeRequest(browser, http.MethodPost, s.run("login-link", id))
		median := func(query string) time.Duration {
			times := make([]time.Duration, 200)
			for i := range times {
				times[i] = timeRequest(browser, http.MethodGet, s.url+"/admin/members"+query)
			}
			return percentile(times, 50)
		}
		fmt.Printf("%5d members: the first page takes %v, the last %v, a search %v\n",
			members, median(""), median("?before=51"), median("?q="+url.QueryEscape(id[:8])))
	}, 5000, 50_000)
}

// scaleDelay times a quiet tunnel to a peer that others are flooding.
func scaleDelay() {
	atSizes(func(s *server, busy int) {
		target := ssb.IDOf(keyOf(0))
		check(s.dial(0, muxrpc.Methods{"tunnel.connect": muxrpc.Duplex(func(_ *muxrpc.Request, tunnel *muxrpc.Stream) error {
			tunnel.OnMessage(func(m muxrpc.Message) error {
				if len(m.Bytes()) > 1 {
					return nil
				}
				return tunnel.TrySend(m)
			})
			return nil
		})}).Call(background, nil, "tunnel.announce"))

		var done atomic.Bool
		var flooding sync.WaitGroup
		for i := range busy {
			sender, body := s.dialRaw(2+i), make([]byte, 4096)
			sender.dialPeer(s, target)
			flooding.Go(func() {
				for !done.Load() {
					sender.sendBox(body)
				}
			})
		}
		quiet := must(s.dial(1, nil).Duplex(background, "tunnel.connect", map[string]ssb.ID{"portal": s.address.ID, "target": target}))
		times := make([]time.Duration, 300)
		for i := range times {
			time.Sleep(10 * time.Millisecond)
			start := time.Now()
			check(quiet.Send(background, []byte{1}))
			must(quiet.Recv(background))
			times[i] = time.Since(start)
		}
		done.Store(true)
		flooding.Wait()
		fmt.Printf("%5d busy tunnels to a peer: a round trip through a quiet one takes %v, 99 %% within %v\n", busy, percentile(times, 50), percentile(times, 99))
	}, 0, 1, 10)
}
