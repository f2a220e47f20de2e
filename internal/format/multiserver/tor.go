package multiserver

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/url"
	"os"

	"golang.org/x/net/proxy"

	"roomsrv/internal/hosts"
)

// torProxy is where Tor takes connections, unless ALL_PROXY names another place.
const torProxy = "socks5://127.0.0.1:9050"

// DialContext is that of [net.Dialer], but reaches an onion through Tor's SOCKS port.
func DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if host, _, _ := net.SplitHostPort(address); !hosts.IsOnion(host) {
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
