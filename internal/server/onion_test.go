package server_test

import (
	"encoding/binary"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/server/doctor"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

const onion = "abcdefghijklmnopqrstuvwxyz234567abcdefghijklmnopqrstuvwx.onion"

// startTor stands in for Tor's SOCKS port, and leads the onion to loopback.
func startTor(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { l.Close() })
	t.Setenv("ALL_PROXY", "socks5h://"+l.Addr().String())
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			go relaySOCKS(conn)
		}
	}()
}

func relaySOCKS(client net.Conn) {
	defer client.Close()
	greeting, request := make([]byte, 3), make([]byte, 5+len(onion)+2)
	_, _ = io.ReadFull(client, greeting)
	_, _ = client.Write([]byte{5, 0})
	_, _ = io.ReadFull(client, request)
	host, port := string(request[5:5+len(onion)]), binary.BigEndian.Uint16(request[5+len(onion):])
	if host != onion {
		return
	}
	room, err := net.Dial("tcp", "127.0.0.1:"+strconv.Itoa(int(port)))
	if err != nil {
		return
	}
	_, _ = client.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
	go func() {
		_, _ = io.Copy(room, client)
		room.Close()
	}()
	_, _ = io.Copy(client, room)
}

func TestAnOnionRoom(t *testing.T) {
	startTor(t)
	r := roomtest.Start(t, "--domain", "clear.test")
	r.Restart("--domain", onion, "--listen-ssb", "", "--listen-ssb", ":0", "--limits-requests-per-minute", "4")
	if !strings.HasPrefix(r.Site.Address, "onion:"+onion+":") || !r.Listeners.SSB.Addr().(*net.TCPAddr).IP.IsLoopback() {
		t.Fatalf("it hands out %s, and listens on %s", r.Site.Address, r.Listeners.SSB.Addr())
	}

	address, err := multiserver.Parse(r.Site.Address)
	must(t, err)
	app, err := address.Dial(t.Context(), r.Config.NetworkKey, r.Add("alice", store.RoleMember).Key, nil)
	must(t, err)
	defer app.Close()
	must(t, app.Call(t.Context(), nil, "whoami"))
	for _, finding := range doctor.Examine(t.Context(), r.Config) {
		if !finding.OK {
			t.Errorf("doctor: %+v", finding)
		}
	}

	b := r.Browser()
	if resp, _ := b.Client.Get("https://clear.test/"); resp != nil {
		resp.Body.Close()
		t.Errorf("the former domain answers %s, and so gives the onion away", resp.Status)
	}
	for range 3 { // doctor has made the first request
		b.Get("/").Expect(http.StatusOK)
	}
	b.Get("/").Expect(http.StatusTooManyRequests)
}
