package config

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// repeated is a setting that may be given several times, or as a list. Its target is
// set to all the items so far, without the default. An empty value forgets them.
type repeated struct {
	set     func(items []string) error
	items   []string
	isGiven bool
}

func (r *repeated) Set(text string) error {
	given := strings.Fields(strings.ReplaceAll(text, ",", " "))
	var items []string
	if r.isGiven && len(given) > 0 {
		items = slices.DeleteFunc(slices.Clone(r.items), func(item string) bool { return slices.Contains(given, item) })
	}
	items = append(items, given...)
	if err := r.set(items); err != nil {
		return err
	}
	r.items, r.isGiven = items, true
	return nil
}

func (r *repeated) String() string { return strings.Join(r.items, ",") }
func (r *repeated) Type() string   { return "value" }

// repeatable adds a setting that may be given several times, or as an array in the file.
func (t Table) repeatable(set func(items []string) error, name, fallback, help string) {
	value := &repeated{set: set}
	t.Custom(value, name, fallback, help)
	value.isGiven = false
}

// Address adds the addresses of one kind of listener. The last is written to p, and gives
// the port that the room hands out; [Config.EarlierAddresses] returns the others.
func (t Table) Address(p *string, name, help string) {
	t.repeatable(func(items []string) error {
		last := ""
		for i := range items {
			var err error
			if last, err = parseAddress(items[i]); err != nil {
				return err
			}
			items[i] = last
		}
		*p = last
		return nil
	}, name, "", help)
}

// EarlierAddresses returns all but the last address of a setting such as listen-ssb.
func (c *Config) EarlierAddresses(name string) []string {
	items := c.flags.Lookup(name).Value.(*repeated).items
	return items[:max(0, len(items)-1)]
}

func isRepeated(f *pflag.Flag) bool {
	_, ok := f.Value.(*repeated)
	return ok
}
