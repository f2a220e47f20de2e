package config

// A Discharge is one [[discharge]].
type Discharge struct{}

func (c *Config) addDischarge(table) {}

func (c *Config) checkDischarges() error { return nil }
