package server

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"roomsrv/internal/ratelimit"
)

// Listeners are the room's open ports. One that is not wanted is nil.
type Listeners struct{ SSB, HTTPS, HTTP, Proxy, Metrics net.Listener }

func (s *Server) listen() error {
	c, l := s.config, &s.Listeners
	for _, port := range []struct {
		listener      *net.Listener
		flag, address string
	}{
		{&l.SSB, "listen-ssb", c.SSBAddress()},
		{&l.HTTPS, "listen-https", c.HTTPSAddress()},
		{&l.HTTP, "listen-http", c.Bind(c.Listen.HTTP)},
		{&l.Proxy, "listen-proxy", c.Bind(c.Listen.Proxy)},
		{&l.Metrics, "listen-metrics", c.Bind(c.Listen.Metrics)},
	} {
		if port.address == "" {
			continue
		}
		var all []net.Listener
		addresses := append(slices.Clone(c.EarlierAddresses(port.flag)), port.address)
		for _, address := range addresses {
			listener, err := s.listenAt(c.Bind(address), port.flag, len(addresses) > 1)
			if err != nil {
				return err
			}
			all = append(all, listener)
			s.closers = append(s.closers, listener)
		}
		*port.listener = merge(all)
		s.closers = append(s.closers, *port.listener)
	}

	// The proxy's address is everyone's, so only the total counts there.
	quota := ratelimit.NewQuota(c.Limits.HTTPConnections, c.Limits.HTTPConnectionsPerAddress)
	byAddress := func(conn net.Conn) ratelimit.Key {
		return ratelimit.KeyOf(conn.RemoteAddr().String(), c.Limits.CountLoopback)
	}
	l.HTTPS, l.HTTP = s.limit(l.HTTPS, quota, byAddress), s.limit(l.HTTP, quota, byAddress)
	l.Proxy = s.limit(l.Proxy, quota, func(net.Conn) ratelimit.Key { return "" })
	return nil
}

func (s *Server) listenAt(address, flag string, isOneOfSeveral bool) (net.Listener, error) {
	// Alone, 0.0.0.0 and [::] each take both kinds of address, and so would clash.
	network := "tcp"
	if literal, err := netip.ParseAddrPort(address); err == nil && isOneOfSeveral {
		network = "tcp6"
		if literal.Addr().Is4() {
			network = "tcp4"
		}
	}
	listener, err := listenConfig().Listen(s.ctx, network, address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%w\nanother program has that port; stop it, or choose another with --%s", err, flag)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("%w\nports below 1024 need CAP_NET_BIND_SERVICE, which the systemd unit gives; "+
			"or choose another with --%s", err, flag)
	case err != nil:
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	return listener, nil
}

// unsentLimit bounds what the kernel holds for a peer before it is on the wire.
// By default that is megabytes, behind which a slow peer's progress cannot be seen
// and a quiet tunnel waits for a busy one.
const unsentLimit = 32 << 10

func listenConfig() *net.ListenConfig {
	lc := &net.ListenConfig{
		KeepAlive: -1, // muxrpc and HTTP have their own timeouts
		Control: func(_, _ string, raw syscall.RawConn) error {
			return raw.Control(func(fd uintptr) {
				// Connections inherit it. A kernel without it just buffers more.
				_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, unsentLimit)
			})
		},
	}
	lc.SetMultipathTCP(false)
	return lc
}

// limited is a listener that closes at once a connection beyond its quota.
type limited struct {
	net.Listener
	server *Server
	quota  *ratelimit.Quota
	key    func(net.Conn) ratelimit.Key
}

func (s *Server) limit(l net.Listener, quota *ratelimit.Quota, key func(net.Conn) ratelimit.Key) net.Listener {
	if l == nil {
		return nil
	}
	return &limited{l, s, quota, key}
}

func (l *limited) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if key := l.key(conn); l.quota.Take(key) {
			return &counted{conn.(*net.TCPConn), sync.OnceFunc(func() { l.quota.Release(key) })}, nil
		}
		l.server.Metrics.Refused("http_connections")
		conn.Close()
	}
}

type counted struct {
	*net.TCPConn
	release func()
}

func (c *counted) Close() error {
	c.release()
	return c.TCPConn.Close()
}
