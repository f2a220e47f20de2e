package certs

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"syscall"
)

// files is a certificate that is read again when either of its files changes.
type files struct {
	cert, key string
	log       *slog.Logger

	mu      sync.Mutex
	stamp   string // of the files when they were last tried
	current *tls.Certificate
}

func fromFiles(cert, key string, log *slog.Logger) (*Source, error) {
	f := &files{cert: cert, key: key, log: log}
	if err := f.read(); err != nil {
		return nil, err
	}
	return newSource(f), nil
}

func (f *files) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.read(); err != nil {
		// A renewal writes one file and then the other.
		f.log.Warn("keeping the last certificate", "error", err)
	}
	return f.current, nil
}

func (f *files) statuses(context.Context) []status {
	cert, _ := f.get(nil) // it always has one
	return []status{{host: f.cert, leaf: cert.Leaf}}
}

func (*files) reload([]string) error { return nil }
func (*files) close()                {}

// read costs two stat calls if nothing has changed, which is little beside a
// TLS handshake.
func (f *files) read() error {
	stamp := stampOf(f.cert) + stampOf(f.key)
	if stamp == f.stamp {
		return nil
	}
	f.stamp = stamp
	pair, err := tls.LoadX509KeyPair(f.cert, f.key)
	if err != nil {
		return fmt.Errorf("loading the certificate %s with the key %s: %w", f.cert, f.key, err)
	}
	f.current = &pair
	return nil
}

func stampOf(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(info.ModTime(), info.Size(), info.Mode(), info.Sys().(*syscall.Stat_t).Ino)
}
