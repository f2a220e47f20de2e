package config

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/store"
)

// maxDischargeLifetime bounds how long a discharge outlasts a ban: once it is
// given, the room cannot take it back.
const maxDischargeLifetime = 24 * time.Hour

// A Discharge is one [[discharge]]: a service to which the room vouches for members.
type Discharge struct {
	Name      string
	KeyFile   string
	Role      store.Role
	Moderated bool
	Lifetime  time.Duration
	AttestID  bool
	ReturnTo  []*url.URL
}

func (c *Config) addDischarge(t Table) {
	d := new(Discharge)
	c.Discharges = append(c.Discharges, d)
	t.Custom(Value(&d.Name, parseServiceName), "name", "", "the `NAME` by which people and tokens know the service")
	t.Path(&d.KeyFile, "key-file", "", "a `FILE` with the key shared with the service, 32 bytes in base64")
	t.Custom(Value(&d.Role, ParseRole), "role", "member", "the least `ROLE` that the room vouches for")
	t.Custom(Value(&d.Moderated, parseApproval), "approval", "none", "`WHO` must approve each request: none or moderator")
	t.Custom(Value(&d.Lifetime, parseDischargeLifetime), "lifetime", "5m", "the `TIME` for which a discharge is valid")
	t.BoolVar(&d.AttestID, "attest-id", false, "name the member in the discharge")
	t.Custom(Value(&d.ReturnTo, parseReturnURLs), "return-to", "", "the `LIST` of URLs to which a browser may be sent back")
}

func (c *Config) checkDischarges() error {
	seen := map[string]bool{}
	for i, d := range c.Discharges {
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
	err := Choice(&who, "none", "moderator").Set(text)
	return who == "moderator", err
}

func parseDischargeLifetime(text string) (time.Duration, error) {
	d, err := ParseDuration(text)
	if err != nil || d < time.Second || d > maxDischargeLifetime {
		return 0, errors.New("want a time span from 1s to 24h, such as 5m")
	}
	return d, nil
}

func parseReturnURLs(text string) ([]*url.URL, error) {
	var urls []*url.URL
	for item := range strings.FieldsSeq(text) {
		u, err := url.Parse(item)
		if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(item, "?#") {
			return nil, fmt.Errorf("%q is not a URL such as https://builds.example/done, without a query", item)
		}
		urls = append(urls, u)
	}
	return urls, nil
}
