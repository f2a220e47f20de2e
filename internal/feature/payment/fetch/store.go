package fetch

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"roomsrv/internal/datadir/keyfile"
)

// What is kept for one site.
const (
	maxTokens  = 256
	maxPending = 16
	// maxTried is how many tokens one request tries. Each that the server refuses
	// makes it issue an invoice.
	maxTried = 4
)

// A record is what is kept for one site. Its lists have the newest first.
type record struct {
	Tokens  []token   `json:"tokens,omitempty"`
	Pending []pending `json:"pending,omitempty"`
}

// A token was paid for. A server may take it at other paths too, and does not say which.
type token struct {
	Path          string `json:"path"` // at which it was bought; empty if that is not known
	Authorization string `json:"authorization"`
}

// A pending challenge may have been paid.
type pending struct {
	Path  string   `json:"path"`  // as for a token
	Lines []string `json:"lines"` // of WWW-Authenticate
}

func (p pending) isFor(path string) bool { return p.Path == path || p.Path == "" }

// tokensFor returns the likeliest tokens for a path, the best first.
func (r record) tokensFor(path string) []token {
	closeness := func(t token) (n int) {
		if t.Path == path {
			return math.MaxInt
		}
		for n < len(path) && n < len(t.Path) && path[n] == t.Path[n] {
			n++
		}
		return n
	}
	tokens := slices.Clone(r.Tokens)
	slices.SortStableFunc(tokens, func(a, b token) int { return cmp.Compare(closeness(b), closeness(a)) })
	return tokens[:min(len(tokens), maxTried)]
}

func (r record) withPending(p pending) record {
	r.Pending = prepend(p, r.Pending, maxPending)
	return r
}

func (r record) withoutPending(p pending) record {
	r.Pending = slices.DeleteFunc(r.Pending, func(other pending) bool { return slices.Equal(other.Lines, p.Lines) })
	return r
}

// withPaid turns a pending challenge into a token, which takes the place of the one
// that was refused at its path.
func (r record) withPaid(p pending, authorization string) record {
	isReplaced := func(t token) bool { return t.Path == p.Path && t.Path != "" }
	r.Tokens = prepend(token{p.Path, authorization}, slices.DeleteFunc(r.Tokens, isReplaced), maxTokens)
	return r.withoutPending(p)
}

func prepend[T any](first T, rest []T, limit int) []T {
	return append([]T{first}, rest[:min(len(rest), limit-1)]...)
}

// offers returns the pending challenges that can be read.
func (r record) offers() []offer {
	var offers []offer
	for _, p := range r.Pending {
		if o, err := readOffer(p); err == nil {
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

func (f tokenFile) load() (record, error) {
	text, err := os.ReadFile(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return record{}, nil
	} else if err != nil {
		return record{}, err
	}
	var stored struct {
		record
		// The first release kept one token for a site, and no paths.
		Authorization string     `json:"authorization"`
		Undecided     [][]string `json:"undecided"`
	}
	if err := json.Unmarshal(text, &stored); err != nil {
		return record{}, fmt.Errorf("%s is damaged; delete it to pay anew: %w", f, err)
	}
	if stored.Authorization != "" {
		stored.Tokens = append(stored.Tokens, token{Authorization: stored.Authorization})
	}
	for _, lines := range stored.Undecided {
		stored.Pending = append(stored.Pending, pending{Lines: lines})
	}
	return stored.record, nil
}

// update changes the record as it is on disk now, and returns the result. It holds a
// lock, so that runs at the same time do not overwrite each other's tokens.
func (f tokenFile) update(change func(record) record) (record, error) {
	dir := filepath.Dir(string(f))
	if err := keyfile.Mkdir(dir); err != nil {
		return record{}, err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return record{}, err
	}
	defer lock.Close()
	_ = unix.Flock(int(lock.Fd()), unix.LOCK_EX) // NFS cannot lock a directory, and must store the token all the same

	r, err := f.load()
	if err != nil {
		return record{}, err
	}
	r = change(r)
	text, _ := json.Marshal(r) // strings always encode
	return r, keyfile.Replace(string(f), text)
}
