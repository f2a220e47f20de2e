package gate

import (
	"net/url"
	"strings"
	"sync"
	"time"

	"roomsrv/internal/expiring"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

const (
	codeTTL  = time.Minute
	maxCodes = 10_000

	// maxPageInURL is the longest page, escaped, that fits through the room's sign-in.
	// A longer one waits in memory, and the URL has its key.
	maxPageInURL = 400
	// maxPage keeps the redirect to a page within a proxy's usual 8 KiB for a header.
	maxPage  = 7000
	pageTTL  = 24 * time.Hour
	maxPages = 1000
)

// A signIn is what a one-time code stands for.
type signIn struct {
	service string
	session store.Session
	browser string // the hash of its secret
}

// signIns are those that are under way. They are safe for concurrent use.
type signIns struct {
	mu    sync.Mutex
	codes *expiring.Table[string, signIn] // by the code's hash
	pages *expiring.Table[string, string]
}

func newSignIns() *signIns {
	return &signIns{
		codes: expiring.New[string, signIn](maxCodes, codeTTL),
		pages: expiring.New[string, string](maxPages, pageTTL),
	}
}

func (s *signIns) issueCode(in signIn) string {
	code := secret.New()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.codes.Put(in.session.Member.String(), string(secret.Hash(code)), in)
	return code
}

func (s *signIns) spendCode(code string) (signIn, bool) {
	hash := string(secret.Hash(code))
	s.mu.Lock()
	defer s.mu.Unlock()
	in, ok := s.codes.Get(hash)
	s.codes.Delete(hash)
	return in, ok
}

// shorten returns what stands for a page in URLs: the page itself, a key, or the home
// page if it is too long to keep.
func (s *signIns) shorten(client ratelimit.Key, page string) string {
	switch {
	case len(url.QueryEscape(page)) <= maxPageInURL:
		return page
	case len(page) > maxPage:
		return "/"
	}
	key := secret.New()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pages.Put(string(client), key, strings.Clone(page))
	return key
}

// expand undoes shorten. It returns "" for a page that was forgotten.
func (s *signIns) expand(short string) string {
	if strings.HasPrefix(short, "/") {
		return short
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	page, _ := s.pages.Get(short)
	return page
}
