package fetch

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"roomsrv/internal/datadir/keyfile"
)

// maxUndecided is how many challenges of one site wait for a preimage.
const maxUndecided = 16

// A record is what is kept for one site.
type record struct {
	Authorization string `json:"authorization,omitempty"` // the paid token
	// Undecided are challenges that may have been paid, the newest first, each as
	// its lines of WWW-Authenticate.
	Undecided [][]string `json:"undecided,omitempty"`
}

func (r record) withUndecided(lines []string) record {
	r.Undecided = append([][]string{lines}, r.Undecided[:min(len(r.Undecided), maxUndecided-1)]...)
	return r
}

// offers returns the undecided challenges that can be read.
func (r record) offers() []offer {
	var offers []offer
	for _, lines := range r.Undecided {
		if o, err := readOffer(lines); err == nil {
			offers = append(offers, o)
		}
	}
	return offers
}

// A tokenFile is the path of a record. Only its owner can read it.
type tokenFile string

func (c *Client) fileOf(site *url.URL) tokenFile {
	return tokenFile(filepath.Join(c.Dir, site.Scheme+"-"+url.PathEscape(strings.ToLower(site.Host))+".json"))
}

func (f tokenFile) load() (r record, _ error) {
	text, err := os.ReadFile(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return r, nil
	} else if err != nil {
		return r, err
	}
	if err := json.Unmarshal(text, &r); err != nil {
		return r, fmt.Errorf("%s is damaged; delete it to pay anew: %w", f, err)
	}
	return r, nil
}

func (f tokenFile) save(r record) error {
	text, _ := json.Marshal(r) // strings always encode
	err := keyfile.Mkdir(filepath.Dir(string(f)))
	if err == nil {
		err = keyfile.Replace(string(f), text)
	}
	if err != nil {
		return fmt.Errorf("the token cannot be stored: %w", err)
	}
	return nil
}
