package config

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/store"
)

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

func (c *Config) addService(t Table) {
	s := new(Service)
	c.Services = append(c.Services, s)
	t.Custom(Value(&s.Name, parseServiceName), "name", "", "the `NAME` by which tokens know it")
	t.Custom(Value(&s.Host, ParseDomain), "host", "", "its public `HOST` name")
	t.Custom(Value(&s.Upstream, parseUpstream), "upstream", "", "the `URL` that requests go on to")
	t.Custom(Value(&s.Role, ParseRole), "role", "", "the least `ROLE` that is let in free")
	t.Custom(Value(&s.Price, parsePrice), "price-sat", "", "the `NUMBER` of satoshis that a token costs")
	t.Duration(&s.TokenLifetime, "token-lifetime", "30d", "the `TIME` for which a token works")
	t.Custom(Value(&s.TokenUses, ParseCount), "token-uses", "", "the `NUMBER` of requests that a token allows")
	t.Custom(Value(&s.Tier, parseTier), "tier", "", "the `TIER` that tokens are sold with, and need")
	t.Custom(Value(&s.Capabilities, parseCapabilities), "capabilities", "", "a `LIST` of NAME=/PATH, to which a holder can limit a token")
}

// serviceName matches only what a token's right can name.
var serviceName = regexp.MustCompile(`^\w[\w.-]{0,62}$`)

func parseServiceName(text string) (string, error) {
	if !serviceName.MatchString(text) {
		return "", errors.New("want a name such as wiki: up to 63 letters, digits, dots, hyphens and underscores")
	}
	return text, nil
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
		if !serviceName.MatchString(name) || !strings.HasPrefix(prefix, "/") {
			return nil, fmt.Errorf("%q is not a name and the start of a path, such as read=/pages/", item)
		} else if names[prefix] != "" {
			return nil, fmt.Errorf("the path %s is given twice", prefix)
		}
		names[prefix] = name
	}
	return names, nil
}

func (c *Config) checkServices() error {
	for i, s := range c.Services {
		if s.Name == "" {
			return fmt.Errorf("[[service]] number %d needs a name", i+1)
		}
		if err := c.checkService(s, c.Services[:i]); err != nil {
			return fmt.Errorf("the service %s %w", s.Name, err)
		}
	}
	return nil
}

func (c *Config) checkService(s *Service, earlier []*Service) error {
	switch {
	case s.Host == "":
		return errors.New("needs a host")
	case s.Host == c.Domain:
		return fmt.Errorf("cannot have the room's own host; give it one such as %s.%s", s.Name, c.Domain)
	case slices.ContainsFunc(earlier, func(e *Service) bool { return e.Name == s.Name || e.Host == s.Host }):
		return errors.New("has the name or the host of another")
	case s.Role == store.RoleGuest && s.Price == 0:
		return errors.New("would let no one in; give it a role, a price_sat or both")
	case s.Price > 0 && c.Lightning.Kind == "":
		return errors.New("has a price, which needs a node under [lightning]")
	case s.TokenLifetime < time.Second:
		return errors.New("needs a token_lifetime of a second or more")
	}
	return nil
}

// Hosts returns the room's domain, and then the hosts of its services.
func (c *Config) Hosts() []string {
	hosts := []string{c.Domain}
	for _, s := range c.Services {
		hosts = append(hosts, s.Host)
	}
	return hosts
}

// ReservedAliases returns the labels of the room's own hosts under its domain.
func (c *Config) ReservedAliases() []string {
	var labels []string
	for _, s := range c.Services {
		if label, parent, _ := strings.Cut(s.Host, "."); parent == c.Domain {
			labels = append(labels, label)
		}
	}
	return labels
}
