package config

import "strings"

// A Section is the settings of a feature.
type Section interface {
	// Define adds them to the table.
	Define(Table)
	// Check says whether they make sense, once all settings are read.
	Check(*Config) error
}

// A FileLoader is a Section whose settings name files. Check must not read them: it runs
// for every command, and a missing secret must not stop a ban, or the restore that would
// bring it back.
type FileLoader interface{ LoadFiles() error }

// LoadFiles reads the files that the features' settings name.
func (c *Config) LoadFiles() error {
	for _, s := range c.sections {
		if loader, ok := s.(FileLoader); ok {
			if err := loader.LoadFiles(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Add adds a feature's settings. Call it before the flags are parsed.
func (c *Config) Add(s Section) {
	s.Define(Table{c.flags, c})
	c.sections = append(c.sections, s)
}

// Section gives the settings that start with NAME- a heading in the file: the flag
// tls-cert is cert below [tls].
func (t Table) Section(names ...string) { t.config.headings = append(t.config.headings, names...) }

// List adds settings that only the file can hold, as [[name]] for each item. The
// function add makes an item, and defines its keys.
func (t Table) List(name string, add func(Table)) { t.config.lists[name] = add }

// AddHost names another host at which the room answers. It gets a certificate, and
// no alias can take its name.
func (c *Config) AddHost(host string) { c.otherHosts = append(c.otherHosts, host) }

// Hosts returns the room's domain, and then the hosts that features have added.
func (c *Config) Hosts() []string { return append([]string{c.Domain}, c.otherHosts...) }

// ReservedAliases returns the labels of the room's own hosts under its domain.
func (c *Config) ReservedAliases() []string {
	var labels []string
	for _, host := range c.otherHosts {
		if label, parent, _ := strings.Cut(host, "."); parent == c.Domain {
			labels = append(labels, label)
		}
	}
	return labels
}
