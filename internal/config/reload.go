package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// Reloaded returns the settings of a room that was started with c and has now read next.
// They are those of c, but for the backups, the apps and the features' hosts. The caller takes the
// log level from next. It also returns the flags whose change needs a restart.
func (c *Config) Reloaded(next *Config) (merged *Config, needRestart []string, err error) {
	if slices.Contains(next.otherHosts, c.Domain) {
		return nil, nil, fmt.Errorf("%s is the room's domain until a restart, and cannot be a service's host", c.Domain)
	}
	merged = new(*c)
	merged.Backup, merged.apps, merged.otherHosts = next.Backup, next.apps, next.otherHosts

	core := New().flags
	c.flags.VisitAll(func(f *pflag.Flag) {
		isReloaded := f.Name == "log-level" || strings.HasPrefix(f.Name, "backup-") ||
			core.Lookup(f.Name) == nil && !strings.HasPrefix(f.Name, "limits-")
		if !isReloaded && textOf(f) != textOf(next.flags.Lookup(f.Name)) {
			needRestart = append(needRestart, f.Name)
		}
	})
	return merged, needRestart, nil
}

// textOf returns a setting as it was written, even a secret.
func textOf(f *pflag.Flag) string {
	if secret, ok := f.Value.(*secretValue); ok {
		return secret.target.String()
	}
	return f.Value.String()
}
