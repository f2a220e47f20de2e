package gate

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"roomsrv/internal/config"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/store"
)

// Settings are the gate's own.
type Settings struct {
	Services []*Service
	Limits
}

// Limits bound the requests that are open at once.
type Limits struct{ Requests, RequestsPerAddress int }

// A Service is one [[service]]: a host behind the gate.
type Service struct {
	Name, Host string
	Upstream   *url.URL   // nil if another proxy stands in front, and only asks the room
	Role       store.Role // the lowest role that is let in free; RoleGuest if no role is

	UpstreamTLSCert string // a file with the certificates to trust; empty for the system's roots
	upstreamCerts   []*x509.Certificate
	UserHeader      string   // the header that gets the member's username; empty for none
	PublicPaths     []string // prefixes of the paths that need no credentials
	CORSPreflight   bool     // whether preflights are let in without credentials

	Price         bolt11.Msat // of a token; 0 if none is sold
	TokenLifetime time.Duration
	TokenUses     int // 0 is any number
	Tier          uint8
	Capabilities  map[string]string // their names, by path prefix
}

// Define implements [config.Section].
func (f *Feature) Define(t config.Table) {
	t.List("service", f.addService)
	t.Count(&f.Requests, "limits-gate-requests", 10_000, "requests and streams that are open through the gate")
	t.Count(&f.RequestsPerAddress, "limits-gate-requests-per-address", 512,
		"requests and streams that one address has open through the gate")
}

func (f *Feature) addService(t config.Table) {
	s := new(Service)
	f.Services = append(f.Services, s)
	t.Custom(config.Value(&s.Name, apitoken.ParseName), "name", "", "the `NAME` that tokens use for the service")
	t.Custom(config.Value(&s.Host, config.ParseDomain), "host", "", "its public `HOST` name")
	t.Custom(config.Value(&s.Upstream, parseUpstream), "upstream", "", "the `URL` that requests go on to")
	t.Path(&s.UpstreamTLSCert, "upstream-tls-cert", "",
		"a PEM `FILE` with the upstream's certificate, or its authority's")
	t.Custom(config.Value(&s.UserHeader, parseUserHeader), "user-header", "",
		"the `HEADER` that gets a member's username")
	t.Custom(config.Value(&s.PublicPaths, parsePublicPaths), "public-paths", "",
		"a `LIST` of path prefixes that need no credentials")
	t.BoolVar(&s.CORSPreflight, "cors-preflight", false, "let CORS preflights through without credentials")
	t.Custom(config.Value(&s.Role, config.ParseRole), "role", "", "the least `ROLE` that is let in free")
	t.Custom(config.Value(&s.Price, payment.ParsePrice), "price-sat", "", "the `NUMBER` of satoshis that a token costs")
	t.Duration(&s.TokenLifetime, "token-lifetime", "30d", "the `TIME` for which a token works")
	t.Custom(config.Value(&s.TokenUses, config.ParseCount), "token-uses", "",
		"the `NUMBER` of requests that a token allows")
	t.Custom(config.Value(&s.Tier, parseTier), "tier", "", "the `TIER` that tokens are sold with, and need")
	t.Custom(config.Value(&s.Capabilities, parseCapabilities), "capabilities", "",
		"a `LIST` of NAME=/PATH, to which a holder can limit a token")
}

func parseUpstream(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err == nil && u.User == nil && u.RawQuery == "" {
		isWeb := (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
		isSocket := u.Scheme == "unix" && u.Host == "" && strings.HasPrefix(u.Path, "/")
		if isWeb || isSocket {
			return u, nil
		}
	}
	return nil, errors.New("want a URL such as http://127.0.0.1:3000 or unix:/run/wiki.sock, with no password or query")
}

// takenHeaders mean something else to HTTP or to the gate.
var takenHeaders = headerSet{
	"Host", "Connection", "Keep-Alive", "Upgrade", "Te", "Trailer", "Transfer-Encoding", "Content-", "Proxy-", "Sec-",
	"Accept", "Accept-", "User-Agent", "Origin", "Cookie", "Authorization", ownHeaders,
	"X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Method", "X-Forwarded-Uri",
}

var headerName = regexp.MustCompile(`^[A-Za-z0-9]+([-_][A-Za-z0-9]+)*$`)

func parseUserHeader(text string) (string, error) {
	if !headerName.MatchString(text) {
		return "", errors.New("want the name of a header, such as X-Remote-User")
	}
	if takenHeaders.has(text) {
		return "", errors.New("that header has another meaning; want one such as X-Remote-User")
	}
	return http.CanonicalHeaderKey(text), nil
}

func parsePublicPaths(text string) ([]string, error) {
	var prefixes []string
	for item := range strings.FieldsSeq(text) {
		prefix, err := url.PathUnescape(item)
		if err != nil || !strings.HasPrefix(prefix, "/") || strings.ContainsAny(item, "*?#") || !isUnambiguous(prefix) {
			return nil, fmt.Errorf("%q is not a plain path prefix, without wildcards, such as /hooks/", item)
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}

func parseTier(text string) (uint8, error) {
	tier, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return 0, errors.New("want a whole number from 0 to 255")
	}
	return uint8(tier), nil
}

func parseCapabilities(text string) (map[string]string, error) {
	names := map[string]string{}
	for item := range strings.FieldsSeq(text) {
		name, prefix, _ := strings.Cut(item, "=")
		if _, err := apitoken.ParseName(name); err != nil || !strings.HasPrefix(prefix, "/") {
			return nil, fmt.Errorf("%q is not a name and a path prefix, such as read=/pages/", item)
		}
		if names[prefix] != "" {
			return nil, fmt.Errorf("the path %s is given twice", prefix)
		}
		names[prefix] = name
	}
	return names, nil
}

// Check implements [config.Section].
func (f *Feature) Check(c *config.Config) error {
	for i, s := range f.Services {
		if s.Name == "" {
			return fmt.Errorf("[[service]] number %d needs a name", i+1)
		}
		if err := f.checkService(c, s, f.Services[:i]); err != nil {
			return fmt.Errorf("the service %s %w", s.Name, err)
		}
		c.AddHost(s.Host)
	}
	return nil
}

func (f *Feature) checkService(c *config.Config, s *Service, earlier []*Service) error {
	switch {
	case s.Host == "":
		return errors.New("needs a host")
	case s.Host == c.Domain:
		return fmt.Errorf("cannot have the room's own host; give it one such as %s.%s", s.Name, c.Domain)
	case slices.ContainsFunc(earlier, func(e *Service) bool { return e.Name == s.Name || e.Host == s.Host }):
		return errors.New("has the name or the host of another")
	case s.Role == store.RoleGuest && s.Price == 0:
		return errors.New("would let no one in; give it a role, a price_sat or both")
	case s.Price > 0 && f.Payments.Kind == "":
		return errors.New("has a price, which needs a node under [lightning]")
	case s.TokenLifetime < time.Second:
		return errors.New("needs a token_lifetime of a second or more")
	case s.UpstreamTLSCert != "" && (s.Upstream == nil || s.Upstream.Scheme != "https"):
		return errors.New("has an upstream_tls_cert, which needs an upstream that starts with https://")
	}
	return nil
}

// LoadFiles implements [config.FileLoader].
func (f *Feature) LoadFiles() error {
	for _, s := range f.Services {
		if s.UpstreamTLSCert == "" {
			continue
		}
		certificates, err := readCertificates(s.UpstreamTLSCert)
		if err != nil {
			return fmt.Errorf("the service %s cannot use its upstream_tls_cert: %w", s.Name, err)
		}
		s.upstreamCerts = certificates
	}
	return nil
}

func readCertificates(file string) ([]*x509.Certificate, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var der []byte
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			der = append(der, block.Bytes...)
		}
	}
	if der == nil {
		return nil, fmt.Errorf("%s has no certificate in PEM", file)
	}
	return x509.ParseCertificates(der)
}
