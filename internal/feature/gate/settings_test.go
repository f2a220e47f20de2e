package gate

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/config"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/server"
)

const (
	aNode    = "[lightning]\nkind = 'lnd'\nurl = 'https://127.0.0.1:8080'\ntls_cert = 'tls.cert'\nmacaroon_file = 'invoice.macaroon'\n"
	aService = "[[service]]\nname = 'wiki'\nhost = 'wiki.localhost'\n"
)

// load returns the gate and the whole settings, from a file's text.
func load(t *testing.T, text string) (*Feature, *config.Config, error) {
	path := filepath.Join(t.TempDir(), "room.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	f := &Feature{Payments: new(payment.Feature)}
	c := server.NewConfig([]server.Feature{f.Payments, f})
	env := map[string]string{"ROOMSRV_CONFIG": path}
	return f, c, c.Load(func(name string) string { return env[name] })
}

func TestServices(t *testing.T) {
	f, c, err := load(t, aNode+"grpc_status = 402\n"+aService+"price_sat = 10\n[[service]]\nname = 'b'\nhost = 'B.test'\nrole = 'Admin'")
	if err != nil || f.Services[0].Price != 10_000 || f.Payments.GRPCForm != l402.GRPC402 {
		t.Fatalf("%+v, %v", c, err)
	}
	if !slices.Equal(c.Hosts(), []string{"localhost", "wiki.localhost", "b.test"}) || !slices.Equal(c.ReservedAliases(), []string{"wiki"}) {
		t.Errorf("the hosts are %q, and %q is reserved", c.Hosts(), c.ReservedAliases())
	}
}

// Every command loads the settings, and a missing file must not stop a ban.
func TestFilesAreReadOnlyWhenTheyAreNeeded(t *testing.T) {
	const withTLS = aService + "role = 'member'\nupstream = 'https://127.0.0.1'\n"
	for text, want := range map[string]string{
		withTLS + "upstream_tls_cert = 'missing'":   "no such file",
		withTLS + "upstream_tls_cert = 'room.toml'": "no certificate in PEM",
		aNode: "invoice.macaroon",
	} {
		_, c, err := load(t, text)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if err := c.LoadFiles(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestMistakesInServices(t *testing.T) {
	for _, c := range [][2]string{
		{"[[service]]", "number 1 needs a name"},
		{"[[service]]\nname = 'a:b'", "line 2: name"},
		{"[[service]]\nname = 'a'", "needs a host"},
		{"[[service]]\nname = 'a'\nhost = 'localhost'", "the room's own host"},
		{aService, "would let no one in"},
		{aService + "role = 'guest'", "want member, moderator or admin"},
		{aService + "role = 'member'\n" + aService, "of another"},
		{aService + "price_sat = 1", "needs a node"},
		{aService + "upstream = '127.0.0.1:3000'", "want a URL"},
		{aService + "upstream = 'unix:wiki.sock'", "unix:/run/wiki.sock"},
		{aService + "upstream = 'unix://run/wiki.sock'", "unix:/run/wiki.sock"},
		{aService + "role = 'member'\nupstream_tls_cert = 'a'\nupstream = 'http://127.0.0.1'", "starts with https://"},
		{aService + "user_header = 'X-User: a'", "want the name of a header"},
		{aService + "user_header = 'authorization'", "has another meaning"},
		{aService + "user_header = 'X_SSB_ID'", "has another meaning"},
		{aService + "public_paths = ['hooks/']", "such as /hooks/"},
		{aService + "public_paths = ['/hooks/*']", "such as /hooks/"},
		{aService + "public_paths = ['/a/../']", "such as /hooks/"},
		{aService + "tier = 256", "from 0 to 255"},
		{aService + "capabilities = ['read']", "such as read=/pages/"},
		{aService + "capabilities = ['a=/', 'b=/']", "given twice"},
		{"[lightning]\ninvite_price_sat = 5", "needs kind, url and tls_cert"},
		{strings.Replace(aNode, "lnd", "cln", 1), "needs rune_file"},
		{aNode + "grpc_status = 2", "want 13 or 402"},
	} {
		if _, _, err := load(t, c[0]); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func FuzzCapabilities(f *testing.F) {
	f.Add("read=/ edit=/a=b")
	f.Fuzz(func(t *testing.T, text string) {
		names, _ := parseCapabilities(text)
		for prefix, name := range names {
			if prefix[0] != '/' || strings.ContainsAny(name, "=,: ") || !strings.Contains(text, name+"="+prefix) {
				t.Errorf("%q gave %q for %q", text, name, prefix)
			}
		}
	})
}
