package server

import (
	"cmp"
	"net"
	"strconv"
	"strings"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/format/multiserver"
	"roomsrv/ssb"
)

// SiteOf returns where the public finds a room with these settings. Its ports are
// those of the listeners, where there are any.
func SiteOf(c *config.Config, id ssb.ID, l Listeners) community.Site {
	port := func(public uint16, listener net.Listener, address string) int {
		if listener != nil {
			address = listener.Addr().String()
		}
		n, _ := strconv.Atoi(address[strings.LastIndexByte(address, ':')+1:]) // no address is 0
		return cmp.Or(int(public), n)
	}
	const defaultHTTPS = 443
	httpsPort := cmp.Or(port(c.Public.HTTPSPort, l.HTTPS, c.HTTPSAddress()), defaultHTTPS)
	return community.Site{
		URL:     "https://" + strings.TrimSuffix(net.JoinHostPort(c.Domain, strconv.Itoa(httpsPort)), ":443"),
		Address: multiserver.Address{Host: c.Domain, Port: port(c.Public.SSBPort, l.SSB, c.SSBAddress()), ID: id}.String(),
	}
}
