package config

import (
	"encoding/base64"
	"errors"
	"slices"
	"testing"
)

func TestAReloadTakesWhatItCanAndNamesTheRest(t *testing.T) {
	started, startErr := load(t, "", "", "domain = 'old.test'")
	next, nextErr := load(t, "", "", `
		domain = 'new.test'
		network_key = '`+base64.StdEncoding.EncodeToString(make([]byte, 32))+`'
		log.level = 'debug'
		backup.keep = 3
		[[app]]
		name = 'Trowel'
		url = 'https://trowel.example'`)
	if err := errors.Join(startErr, nextErr); err != nil {
		t.Fatal(err)
	}
	merged, needRestart, err := started.Reloaded(next)
	if want := []string{"config", "domain", "network-key"}; err != nil || !slices.Equal(needRestart, want) {
		t.Fatalf("a restart is needed for %q, want %q: %v", needRestart, want, err)
	}
	isKept := merged.Domain == "old.test" && merged.NetworkKey == started.NetworkKey
	if !isKept || merged.Backup.Keep != 3 || len(merged.Apps()) != 1 {
		t.Errorf("got %+v", merged)
	}

	next.AddHost("old.test")
	if _, _, err := started.Reloaded(next); err == nil {
		t.Error("a service has taken the room's own host")
	}
}

func TestAddressesAddUp(t *testing.T) {
	for _, source := range []struct{ flags, file string }{
		{"--listen-ssb 1 --listen-ssb [::1]:2 --trusted-proxies 192.0.2.1 --trusted-proxies 192.0.2.2", "listen.ssb = ':9'"},
		{"", "trusted_proxies = ['192.0.2.1', '192.0.2.2']\nlisten.ssb = [':1', '[::1]:2']"},
	} {
		c, err := load(t, source.flags, "", source.file)
		earlier := c.EarlierAddresses("listen-ssb")
		if err != nil || c.Listen.SSB != "[::1]:2" || !slices.Equal(earlier, []string{":1"}) || len(c.TrustedProxies) != 2 {
			t.Errorf("from %v: %v and %s, the proxies %v, and %v", source, earlier, c.Listen.SSB, c.TrustedProxies, err)
		}
	}
}
