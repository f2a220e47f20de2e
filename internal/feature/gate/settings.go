package gate

import (
	"errors"
	"fmt"
	"net/url"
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
	Services                     []*Service
	Requests, RequestsPerAddress int // that are open at once
}

// A Service is one [[service]]: a host behind the gate.
type Service struct {
	Name, Host string
	Upstream   *url.URL   // nil if another proxy stands in front, and only asks the room
	Role       store.Role // the least that is let in free; that of a guest stands for none

	Price         bolt11.Msat // of a token; 0 if none is sold
	TokenLifetime time.Duration
	TokenUses     int // 0 is any number
	Tier          uint8
	Capabilities  map[string]string // their names, by the start of the paths that they cover
}

// Define implements [config.Section].
func (f *Feature) Define(t config.Table) {
	t.List("service", f.addService)
	t.Count(&f.Requests, "limits-gate-requests", 10_000, "requests and streams that are open through the gate")
	t.Count(&f.RequestsPerAddress, "limits-gate-requests-per-address", 512, "requests and streams that one address has open through the gate")
}

func (f *Feature) addService(t config.Table) {
	s := new(Service)
	f.Services = append(f.Services, s)
	t.Custom(config.Value(&s.Name, apitoken.ParseName), "name", "", "the `NAME` by which tokens know it")
	t.Custom(config.Value(&s.Host, config.ParseDomain), "host", "", "its public `HOST` name")
	t.Custom(config.Value(&s.Upstream, parseUpstream), "upstream", "", "the `URL` that requests go on to")
	t.Custom(config.Value(&s.Role, config.ParseRole), "role", "", "the least `ROLE` that is let in free")
	t.Custom(config.Value(&s.Price, payment.ParsePrice), "price-sat", "", "the `NUMBER` of satoshis that a token costs")
	t.Duration(&s.TokenLifetime, "token-lifetime", "30d", "the `TIME` for which a token works")
	t.Custom(config.Value(&s.TokenUses, config.ParseCount), "token-uses", "", "the `NUMBER` of requests that a token allows")
	t.Custom(config.Value(&s.Tier, parseTier), "tier", "", "the `TIER` that tokens are sold with, and need")
	t.Custom(config.Value(&s.Capabilities, parseCapabilities), "capabilities", "", "a `LIST` of NAME=/PATH, to which a holder can limit a token")
}

func parseUpstream(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || u.RawQuery != "" {
		return nil, errors.New("want a URL such as http://127.0.0.1:3000, with no password or query")
	}
	return u, nil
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
			return nil, fmt.Errorf("%q is not a name and the start of a path, such as read=/pages/", item)
		} else if names[prefix] != "" {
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
	}
	return nil
}
