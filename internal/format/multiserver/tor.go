package multiserver

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"

	"golang.org/x/net/proxy"
)

// torProxy is where Tor takes connections, unless ALL_PROXY names another address.
const torProxy = "socks5://127.0.0.1:9050"

// IsOnion reports whether a host is reached through Tor.
func IsOnion(host string) bool { return strings.HasSuffix(host, ".onion") }

// DialContext works like [net.Dialer.DialContext], but reaches an onion through Tor's SOCKS port.
func DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if host, _, _ := net.SplitHostPort(address); !IsOnion(host) {
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	socks, err := url.Parse(cmp.Or(os.Getenv("ALL_PROXY"), os.Getenv("all_proxy"), torProxy))
	if err != nil {
		return nil, fmt.Errorf("ALL_PROXY is not a URL such as %s", torProxy)
	}
	dialer, err := proxy.FromURL(socks, proxy.Direct)
	if err != nil {
		return nil, fmt.Errorf("an onion needs ALL_PROXY to be like %s: %w", torProxy, err)
	}
	conn, err := dialer.(proxy.ContextDialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, fmt.Errorf("connecting through Tor, which must be running at %s: %w", socks.Host, err)
	}
	return conn, nil
}
