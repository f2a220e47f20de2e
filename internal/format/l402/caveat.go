package l402

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A caveat is key=value. One that repeats a key may only narrow it, and one
// with an unknown key is skipped.
const (
	keyServices        = "services"      // name:tier,…
	keyPreimage        = "preimage"      // hex; added by gRPC clients
	suffixCapabilities = "_capabilities" // after a service's name: name,…
	suffixValidUntil   = "_valid_until"  // after a service's name: Unix seconds, excluded
)

// Terms say what a token is good for. It has every capability, until a holder
// limits it.
type Terms struct {
	Service string
	Tier    uint8     // 0 is the base tier
	Uses    int       // 0 is any number
	Expires time.Time // required; counted in whole seconds
}

func (t Terms) caveats() ([]string, error) {
	if name := t.Service; name == "" || strings.ContainsAny(name, "=,:") || name != strings.TrimSpace(name) {
		return nil, fmt.Errorf("%q cannot name a service", name)
	}
	if t.Expires.IsZero() {
		return nil, errors.New("terms have no expiry")
	}
	return []string{
		fmt.Sprintf("%s=%s:%d", keyServices, t.Service, t.Tier),
		fmt.Sprintf("%s%s=%d", t.Service, suffixValidUntil, t.Expires.Unix()),
	}, nil
}

// Access describes the request that a token must allow.
type Access struct {
	Service string
	// Tier is the least tier that will do.
	Tier uint8
	// Capability is what the request does. If it is empty, only a token that
	// is not limited to certain capabilities will do.
	Capability string
}

// A scope is what a token's caveats leave of its rights to one service.
type scope struct {
	service      string
	tiers        map[string]uint8 // by service; nil before the first such caveat
	capabilities []string         // nil before the first such caveat
	expiries     []int64          // the issuer's first, then ever earlier ones
}

func splitCaveat(caveat string) (key, value string) {
	key, value, _ = strings.Cut(caveat, "=")
	return strings.TrimSpace(key), strings.TrimSpace(value)
}

func (s *scope) narrow(caveat string) error {
	var err error
	switch key, value := splitCaveat(caveat); key {
	case keyServices:
		err = s.narrowServices(value)
	case s.service + suffixCapabilities:
		err = s.narrowCapabilities(value)
	case s.service + suffixValidUntil:
		err = s.narrowExpiry(value)
	}
	if err != nil {
		return fmt.Errorf("caveat %.80q: %w", caveat, err)
	}
	return nil
}

var errWidens = errors.New("allows more than an earlier one")

func (s *scope) narrowServices(value string) error {
	tiers := make(map[string]uint8)
	for entry := range strings.SplitSeq(value, ",") {
		name, number, _ := strings.Cut(strings.TrimSpace(entry), ":")
		tier, err := strconv.ParseUint(number, 10, 8)
		if err != nil {
			return errors.New("want name:tier, with a tier from 0 to 255")
		}
		if earlier, ok := s.tiers[name]; s.tiers != nil && (!ok || uint8(tier) > earlier) {
			return errWidens
		}
		tiers[name] = uint8(tier)
	}
	s.tiers = tiers
	return nil
}

func (s *scope) narrowCapabilities(value string) error {
	capabilities := []string{}
	for name := range strings.SplitSeq(value, ",") {
		name = strings.TrimSpace(name)
		if name == "" {
			continue
		}
		if s.capabilities != nil && !slices.Contains(s.capabilities, name) {
			return errWidens
		}
		capabilities = append(capabilities, name)
	}
	s.capabilities = capabilities
	return nil
}

func (s *scope) narrowExpiry(value string) error {
	expiry, err := strconv.ParseUint(value, 10, 63)
	if err != nil {
		return errors.New("want a time in Unix seconds")
	}
	if len(s.expiries) > 0 && int64(expiry) > s.expiries[len(s.expiries)-1] {
		return errWidens
	}
	s.expiries = append(s.expiries, int64(expiry))
	return nil
}

// allows checks a against s, and returns the issuer's expiry and the holder's.
func (s *scope) allows(a Access, now time.Time) (expires, deadline time.Time, err error) {
	tier, ok := s.tiers[a.Service]
	if !ok || len(s.expiries) == 0 {
		return time.Time{}, time.Time{}, fmt.Errorf("token is not for the service %q", a.Service)
	}
	expires, deadline = time.Unix(s.expiries[0], 0).UTC(), time.Unix(slices.Min(s.expiries), 0).UTC()
	switch {
	case !now.Before(deadline):
		err = fmt.Errorf("token expired at %s", deadline.Format(time.RFC3339))
	case tier < a.Tier:
		err = fmt.Errorf("token has tier %d, and tier %d is needed", tier, a.Tier)
	case s.capabilities != nil && !slices.Contains(s.capabilities, a.Capability):
		err = fmt.Errorf("token lacks the capability %q", a.Capability)
	}
	return expires, deadline, err
}
