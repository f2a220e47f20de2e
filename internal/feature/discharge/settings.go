package discharge

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/store"
)

// maxLifetime bounds how long a discharge outlasts a ban: once it is
// given, the room cannot take it back.
const maxLifetime = 24 * time.Hour

// A FirstParty is one [[discharge]]: a service whose macaroons need the room's discharge.
type FirstParty struct {
	Name      string
	KeyFile   string
	Key       flymacaroon.Key // read from that file; no other first party may have the same
	Role      store.Role      // the lowest that the room vouches for
	Moderated bool            // a moderator must approve each request, on top of the role
	AttestID  bool            // a discharge names the member
	Lifetime  time.Duration   // of a discharge
	ReturnTo  []*url.URL
}

// Define implements [config.Section].
func (f *Feature) Define(t config.Table) { t.List("discharge", f.addParty) }

func (f *Feature) addParty(t config.Table) {
	d := new(FirstParty)
	f.parties = append(f.parties, d)
	t.Custom(config.Value(&d.Name, apitoken.ParseName), "name", "",
		"the `NAME` by which people and tokens know the service")
	t.Path(&d.KeyFile, "key-file", "", "a `FILE` with the key shared with the service, 32 bytes in base64")
	t.Custom(config.Value(&d.Role, config.ParseRole), "role", "member",
		"the lowest `ROLE` that the room vouches for")
	t.Custom(config.Value(&d.Moderated, parseApproval), "approval", "none",
		"`WHO` must approve each request: none or moderator")
	t.Custom(config.Value(&d.Lifetime, parseLifetime), "lifetime", "5m",
		"the `TIME` for which a discharge is valid")
	t.BoolVar(&d.AttestID, "attest-id", false, "name the member in the discharge")
	t.Custom(config.Value(&d.ReturnTo, parseReturnURLs), "return-to", "",
		"the `LIST` of URLs to which a browser may be sent back")
}

// Check implements [config.Section].
func (f *Feature) Check(*config.Config) error {
	seen := map[string]bool{}
	for i, d := range f.parties {
		switch {
		case d.Name == "":
			return fmt.Errorf("[[discharge]] number %d needs a name", i+1)
		case seen[d.Name]:
			return fmt.Errorf("more than one [[discharge]] is named %q", d.Name)
		case d.KeyFile == "":
			return fmt.Errorf("[[discharge]] %q needs a key_file; 'roomsrv discharge keygen' prints a key", d.Name)
		}
		seen[d.Name] = true
	}
	return nil
}

func parseApproval(text string) (moderated bool, _ error) {
	var who string
	err := config.Choice(&who, "none", "moderator").Set(text)
	return who == "moderator", err
}

func parseLifetime(text string) (time.Duration, error) {
	d, err := config.ParseDuration(text)
	if err != nil || d < time.Second || d > maxLifetime {
		return 0, errors.New("want a time span from 1s to 24h, such as 5m")
	}
	return d, nil
}

func parseReturnURLs(text string) ([]*url.URL, error) {
	var urls []*url.URL
	for item := range strings.FieldsSeq(text) {
		u, err := url.Parse(item)
		if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" ||
			u.User != nil || strings.ContainsAny(item, "?#") {
			return nil, fmt.Errorf("%q is not a URL such as https://builds.example/done, without a query", item)
		}
		urls = append(urls, u)
	}
	return urls, nil
}

// LoadFiles implements [config.FileLoader].
func (f *Feature) LoadFiles() error {
	_, err := f.loadKeys()
	return err
}

// loadKeys returns the first parties, each with the key from its file.
func (f *Feature) loadKeys() (parties []FirstParty, err error) {
	owners := map[flymacaroon.Key]string{}
	for _, party := range f.parties {
		party.Key, err = loadKey(party.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("[[discharge]] %q: %w", party.Name, err)
		}
		if other, taken := owners[party.Key]; taken {
			return nil, fmt.Errorf("[[discharge]] %q has the same key as %q, so their tickets cannot be told apart",
				party.Name, other)
		}
		owners[party.Key] = party.Name
		parties = append(parties, *party)
	}
	return parties, nil
}

// loadKey reads a file that holds a key in base64.
func loadKey(path string) (flymacaroon.Key, error) {
	key, err := keyfile.LoadBytes(path, flymacaroon.KeySize)
	if err != nil {
		return flymacaroon.Key{}, err
	}
	return flymacaroon.Key(key), nil
}
