package config

// lists are the settings that only the file can hold, as [[name]] for each item.
// Each function adds an item, and defines its keys.
func (c *Config) lists() map[string]func(table) {
	return map[string]func(table){}
}

// ReservedAliases returns the labels of the room's own hosts under its domain.
func (c *Config) ReservedAliases() []string { return nil }

// Hosts returns the room's domain, and then its other hosts.
func (c *Config) Hosts() []string { return []string{c.Domain} }
