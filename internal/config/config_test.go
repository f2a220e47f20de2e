package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/testutil/testenv"
)

// load returns the settings from flags, variables as NAME=VALUE, and a file's text.
func load(t *testing.T, flags, variables, file string) (*Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "room.toml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	env := map[string]string{"ROOMSRV_CONFIG": path}
	for pair := range strings.FieldsSeq(variables) {
		name, value, _ := strings.Cut(pair, "=")
		env[name] = value
	}
	c := New()
	if err := c.Flags().Parse(strings.Fields(flags)); err != nil {
		return c, err
	}
	return c, c.Load(func(name string) string { return env[name] })
}

func TestAFlagBeatsAVariableWhichBeatsTheFile(t *testing.T) {
	c, err := load(t, "--domain flag.test", "ROOMSRV_DOMAIN=env.test ROOMSRV_MODE=open",
		"domain = 'file.test'\nmode = 'restricted'\ndata = 'room'\n[limits]\nstall = '2d'")
	if err != nil || c.Domain != "flag.test" || c.Mode != "open" || c.Limits.Stall != 48*time.Hour || c.Limits.Aliases != 5 {
		t.Errorf("%+v, %v", c, err)
	}
	if want := filepath.Join(filepath.Dir(c.File), "room"); c.Data != want {
		t.Errorf("a path in the file leads to %s, want %s", c.Data, want)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "domain = \"room.test\"\ntrusted_proxies = [\"10.0.0.0/8\", \"::1\"]\n[limits]\nframe = \"2KiB\"\n"
	for name, text := range map[string]string{
		"clean":   clean,
		"Notepad": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":  "\xff\xfe" + strings.Join(strings.Split(clean, ""), "\x00") + "\x00",
		"Latin-1": "# f\xfcr den Garten\n" + clean,
		"dotted":  "Domain = 'https://Room.Test/'\ntrusted-proxies = '10.0.0.0/8, ::1'\nlimits.frame = 2_048",
		"inline":  "domain = 'room.test.'\nTRUSTED_PROXIES = '10.0.0.0/8 ::1'\nlimits = {frame = '2 kib'}",
	} {
		if c, err := load(t, "", "", text); err != nil || c.Domain != "room.test" || len(c.TrustedProxies) != 2 || c.Limits.Frame != 2048 {
			t.Errorf("%s: %+v, %v", name, c, err)
		}
	}
}

func TestAMistakeInTheFileNamesItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"# hi\ndomian = 'a'":                 "line 2: unknown key domian; did you mean domain?",
		"[tls]\n\ncrt = 'a'":                 "line 3: unknown key tls.crt; did you mean tls.cert?",
		"[limit]":                            "line 1: unknown section [limit]; did you mean [limits]?",
		"[[tls]]":                            "line 1: unknown section [[tls]]",
		"[log]\ndomain = 'a'":                "line 2: domain does not belong in this section",
		"\ndomain = room.test":               "line 2: a value needs straight quotation marks",
		"domain = “room.test”":               "line 1: a value needs straight quotation marks",
		"domain =\u00a0'room.test'":          "line 1: it has a no-break space",
		"limits.stall = 30s":                 "line 1: a value needs straight quotation marks",
		"[limits]\naliases = 1\naliases = 2": "line 3: key aliases is already defined",
		"mode = 'open'\nmode = 'open'":       "line 2: ",
		"mode = 'open'\nMode = 'open'":       "line 2: mode is given twice",
		"mode = 'closed'":                    `line 1: mode = "closed": want one of`,
		"domain = 'room.test:8443'":          "--public-https-port",
		"data = 'G\xe4rten'":                 "line 1: data is not in UTF-8",
		"domain = ''":                        "want a host name",
		"data = ['a', 'b']":                  "line 1: data takes one value",
		"[limits]\ntunnels = 0":              "line 2: limits.tunnels = \"0\": want a whole number",
		"listen.ssb = 'here'":                "want an address",
		"log.addresses = 'maybe'":            "want true or false",
		"trusted_proxies = ['proxy']":        `"proxy" is not an IP address`,
		"config = 'other.toml'":              "unknown key config",
		"tls.cert = 'a'":                     "go together",
		"network_key_file = 'not there'":     "no such file",
	} {
		if _, err := load(t, "", "", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestSecretsComeFromFilesAndAreNeverPrinted(t *testing.T) {
	const key = "BwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwc="
	file := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(file, []byte(key+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if c, err := load(t, "--network-key-file "+file, "ROOMSRV_NETWORK_KEY=beaten", ""); err != nil || c.NetworkKey[0] != 7 {
		t.Errorf("from a file: %v, %v", c.NetworkKey, err)
	}
	if c, err := load(t, "--network-key "+key, "", ""); err != nil || strings.Contains(c.Flags().FlagUsages()+c.Flags().Lookup("network-key").Value.String(), key) {
		t.Errorf("the key is printed, or %v", err)
	}
	wrong := key[:20]
	for _, source := range [][3]string{
		{"--network-key " + wrong, "", ""}, {"", "ROOMSRV_NETWORK_KEY=" + wrong, ""},
		{"", "", "network_key = '" + wrong + "'"}, {"", "", "network_key = " + wrong}, {"", "", "network_kye = '" + wrong + "'"},
	} {
		if _, err := load(t, source[0], source[1], source[2]); err == nil || strings.Contains(err.Error(), wrong[:6]) {
			t.Errorf("%q: %v", source, err)
		}
	}
}

func TestAMisspeltVariableIsFound(t *testing.T) {
	got := New().StrayVariables([]string{"HOME=/", "ROOMSRV_DOMIAN=a", "ROOMSRV_LISTEN_SSB=:1", "ROOMSRV_CONFIG=", "ROOMSRV_domain=a=b"})
	if want := []string{"ROOMSRV_DOMIAN", "ROOMSRV_domain"}; !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
}

func TestWhereTheRoomListens(t *testing.T) {
	for flags, want := range map[string]string{
		"": "127.0.0.1:8008 127.0.0.1:8443",
		"--listen-ssb 9 --listen-https 0.0.0.0:10": "127.0.0.1:9 0.0.0.0:10",
		"--domain [::1]":                          "[::1]:8008 [::1]:8443",
		"--domain room.test":                      ":8008 :443",
		"--domain room.test --listen-proxy :3000": ":8008 ",
	} {
		c, err := load(t, flags, "", "")
		if got := c.SSBAddress() + " " + c.HTTPSAddress(); err != nil || got != want || c.Listen.HTTP+c.Listen.Metrics != "" {
			t.Errorf("%s: %q, %v; want %q", flags, got, err, want)
		}
	}
}

func TestThePackagedFileLoads(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", "roomsrv.toml"))
	if err != nil {
		t.Fatal(err)
	}
	uncommented := strings.NewReplacer("# [", "[", "# proxy", "proxy").Replace(string(text))
	if c, err := load(t, "", "", uncommented); err != nil || c.Data != "/var/lib/roomsrv" || c.Listen.Proxy == "" {
		t.Errorf("%+v, %v", c, err)
	}
}

// FuzzParseFile holds that every refusal names a line.
func FuzzParseFile(f *testing.F) {
	f.Add("domain = 'a.test'\ntrusted_proxies = ['::1']\nlog = {level = 'warn'}\n[limits]\nframe = 0x10\n[[item]]\nname = 'a'")
	f.Fuzz(func(t *testing.T, text string) {
		c := New()
		c.lists["item"] = func(t Table) { t.String("name", "", "") }
		if err := c.parseFile([]byte(text)); err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("no line in: %v", err)
		}
	})
}

// FuzzValues holds that a value which is accepted is within its bounds.
func FuzzValues(f *testing.F) {
	for _, seed := range []string{"64KiB", "2 MiB/s", "30d", "90s", "off", "[::1]:8008", "8008"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if size, err := parseBytes(text); err == nil && size < 1 {
			t.Errorf("the size %d", size)
		}
		if rate, err := parseBandwidth(text); err == nil && rate != 0 && rate < 1<<10 {
			t.Errorf("the bandwidth %d", rate)
		}
		if every, err := parseInterval(text); err == nil && every != 0 && every < time.Second {
			t.Errorf("the interval %v", every)
		}
		if address, err := parseAddress(text); err == nil && !strings.Contains(address, ":") {
			t.Errorf("the address %q", address)
		}
	})
}
