package config

// lists are the settings that only the file can hold, as [[name]] for each item.
// Each function adds an item, and defines its keys.
func (c *Config) lists() map[string]func(table) {
	return map[string]func(table){"service": c.addService, "discharge": c.addDischarge}
}
