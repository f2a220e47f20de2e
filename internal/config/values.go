package config

import (
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/idna"

	"roomsrv/internal/store"
	"roomsrv/secretstream"
)

// Bytes is a size, written as 4096, 64KiB, 1MiB or 1GiB.
type Bytes int

func parseBytes(text string) (Bytes, error) {
	shift := 0
	for i, unit := range []string{"kib", "mib", "gib"} {
		if number, ok := strings.CutSuffix(strings.ToLower(text), unit); ok {
			text, shift = strings.TrimSpace(number), 10*(i+1)
		}
	}
	n, err := ParseCount(text)
	if err != nil || n > math.MaxInt>>shift {
		return 0, errors.New("want a size such as 4096, 64KiB or 1MiB")
	}
	return Bytes(n << shift), nil
}

// parseBandwidth reads a size for each second, or "unlimited" as 0.
func parseBandwidth(text string) (Bytes, error) {
	if strings.EqualFold(text, "unlimited") {
		return 0, nil
	}
	size, err := parseBytes(strings.TrimSuffix(text, "/s"))
	if err != nil || size < 1<<10 {
		return 0, errors.New("want a size for each second of at least 1KiB, such as 500KiB or 2MiB, or unlimited")
	}
	return size, nil
}

// ParseCount reads a whole number of at least 1.
func ParseCount(text string) (int, error) {
	n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 32)
	if err != nil || n < 1 {
		return 0, errors.New("want a whole number of at least 1")
	}
	return int(n), nil
}

// ParseDuration reads a time span above zero as package time does, or as a
// number of days, such as 30d.
func ParseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if number, ok := strings.CutSuffix(text, "d"); ok {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		d = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || d < time.Millisecond {
		return 0, errors.New("want a time span such as 90s, 15m, 72h or 30d")
	}
	return d, nil
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, errors.New("want a port number, up to 65535")
	}
	return uint16(port), nil
}

func parseAddress(text string) (string, error) {
	if _, err := parsePort(text); err == nil {
		return ":" + text, nil
	}
	_, port, err := net.SplitHostPort(text)
	if _, portErr := parsePort(port); err != nil || portErr != nil {
		return "", errors.New("want an address such as :8008, 127.0.0.1:8008 or [::1]:8008")
	}
	return text, nil
}

// ParseDomain takes a host name as people paste it, even as a URL.
func ParseDomain(text string) (string, error) {
	host := strings.ToLower(text)
	if _, rest, ok := strings.Cut(host, "://"); ok {
		host = rest
	}
	host = strings.TrimSuffix(strings.TrimRight(host, "/"), ":443")
	if addr, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && addr.Zone() == "" {
		return addr.String(), nil
	}
	if strings.Contains(host, ":") {
		return "", errors.New("want a host name without a port; --public-https-port sets that")
	}
	host, err := idna.Lookup.ToASCII(strings.TrimSuffix(host, "."))
	if err != nil || strings.Contains("."+host+".", "..") || len(host) > 253 {
		return "", errors.New("want a host name such as room.example")
	}
	return host, nil
}

func (c *Config) setTrustedProxies(items []string) error {
	var prefixes []netip.Prefix
	for _, item := range items {
		prefix, err := netip.ParsePrefix(item)
		if addr, addrErr := netip.ParseAddr(item); addrErr == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			return fmt.Errorf("%q is not an IP address, or a network such as 192.0.2.0/24", item)
		}
		prefixes = append(prefixes, prefix)
	}
	c.TrustedProxies = prefixes
	return nil
}

// ParseRole reads the name of a member's role.
func ParseRole(text string) (role store.Role, _ error) {
	if role.UnmarshalText([]byte(text)) != nil || role == store.RoleGuest {
		return 0, errors.New("want member, moderator or admin")
	}
	return role, nil
}

func parseLevel(text string) (*slog.LevelVar, error) {
	level := new(slog.LevelVar)
	if level.UnmarshalText([]byte(text)) != nil {
		return nil, errors.New("want debug, info, warn or error")
	}
	return level, nil
}

// parseInterval reads a time span, or a word for never, which is 0.
func parseInterval(text string) (time.Duration, error) {
	if slices.Contains([]string{"off", "never", "false", "0"}, strings.ToLower(text)) {
		return 0, nil
	}
	d, err := ParseDuration(text)
	if err != nil || d < time.Second {
		return 0, errors.New("want off, or a time span such as 6h or 1d")
	}
	return d, nil
}

// parseMACKey takes either alphabet of base64, and returns the one that ACME uses.
func parseMACKey(text string) (string, error) {
	key := strings.NewReplacer("+", "-", "/", "_").Replace(strings.TrimRight(text, "="))
	if raw, err := base64.RawURLEncoding.DecodeString(key); err != nil || len(raw) == 0 {
		return "", errors.New("want the key in base64, as the authority shows it")
	}
	return key, nil
}

func parseNetworkKey(text string) (key secretstream.NetworkKey, _ error) {
	err := key.UnmarshalText([]byte(text))
	return key, err
}
