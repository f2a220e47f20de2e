package config

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"roomsrv/internal/format/textfile"
	"roomsrv/internal/hosts"
)

// systemFile is where the Debian package keeps its settings.
const systemFile = "/etc/roomsrv/roomsrv.toml"

// Load fills in, once the flags are parsed, what they left unset: first from the
// environment, then from the file. It then checks that the whole makes sense.
func (c *Config) Load(getenv func(string) string) error {
	var errs []error
	c.flags.VisitAll(func(f *pflag.Flag) {
		if text := getenv(variable(f.Name)); text != "" && !c.isSet(f.Name) {
			if err := setValue(f, text); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", variable(f.Name), err))
			}
		}
	})
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if _, err := os.Stat(systemFile); err == nil && !c.isSet("config") && !c.isSet("data") {
		c.File = systemFile
	}
	if c.File != "" {
		if err := c.loadFile(); err != nil {
			return err
		}
	}
	c.flags.VisitAll(func(f *pflag.Flag) {
		if has(f, isSecret) {
			errs = append(errs, c.loadSecret(f))
		}
	})
	if err := errors.Join(errs...); err != nil {
		return err
	}
	// Tor hides every visitor behind loopback, which would otherwise have no limits.
	c.Limits.CountLoopback = c.Limits.CountLoopback || hosts.IsOnion(c.Domain)
	return c.check()
}

// NamesData reports whether the data directory was named, and is not the default.
func (c *Config) NamesData() bool { return c.isSet("data") }

// StrayVariables returns the names in environ that look like settings, and are none.
func (c *Config) StrayVariables(environ []string) (names []string) {
	known := map[string]bool{}
	c.flags.VisitAll(func(f *pflag.Flag) { known[variable(f.Name)] = true })
	for _, pair := range environ {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, variable("")) && !known[name] {
			names = append(names, name)
		}
	}
	return names
}

// isSet reports whether a source that ranks higher has given the setting. A
// secret and its file are one setting.
func (c *Config) isSet(name string) bool {
	if f := c.flags.Lookup(strings.TrimSuffix(name, "-file")); f != nil && has(f, isSecret) {
		return f.Changed || c.flags.Changed(f.Name+"-file")
	}
	return c.flags.Changed(name)
}

func setValue(f *pflag.Flag, text string) error {
	if err := f.Value.Set(text); err != nil {
		if f.Value.Type() == "bool" {
			err = errors.New("want true or false")
		}
		return fmt.Errorf("%.80q: %w", text, err)
	}
	f.Changed = true
	return nil
}

func (c *Config) loadSecret(f *pflag.Flag) (err error) {
	secret := f.Value.(*secretValue)
	text := secret.text
	if path := c.flags.Lookup(f.Name + "-file").Value.String(); path != "" && text == "" {
		text, err = textfile.Read(path)
	} else if text == "" {
		return nil
	}
	if err == nil {
		err = secret.target.Set(text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	return nil
}

func (c *Config) check() error {
	switch {
	case c.Data == "":
		return errors.New("data must name a directory")
	case (c.TLS.Cert == "") != (c.TLS.Key == ""):
		return errors.New("tls-cert and tls-key go together")
	case c.TLS.Cert != "" && c.TLS.SelfSigned:
		return errors.New("give either tls-cert or tls-self-signed")
	case (c.ACME.EABKeyID == "") != (c.ACME.EABMACKey == ""):
		return errors.New("acme-eab-key-id and acme-eab-mac-key go together")
	case c.Listen.Proxy != "" && len(c.TrustedProxies) == 0:
		return errors.New("listen-proxy needs trusted-proxies")
	}
	for _, s := range c.sections {
		if err := s.Check(c); err != nil {
			return err
		}
	}
	return c.checkApps()
}
