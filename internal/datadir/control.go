package datadir

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"syscall"
	"time"
)

// The daemon answers these on its socket, in JSON. Commands make their changes in
// the store themselves, so nothing here changes that.
const (
	SyncPath   = "/sync"   // apply all changes in the store, then answer
	PeersPath  = "/peers"  // who is online
	ReloadPath = "/reload" // read the settings again
	HealthPath = "/health" // run every check
)

// ErrNotRunning means that no daemon serves the directory.
var ErrNotRunning = errors.New("the room is not running")

// withSocket calls f with the socket's name. A name can have only about 100
// bytes, so a long one is reached through the open directory.
func (d *Dir) withSocket(f func(name string) error) error {
	const maxName = 100
	if name := d.File(socketFile); len(name) <= maxName {
		return f(name)
	}
	dir, err := os.Open(d.Path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return f(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), socketFile))
}

// Listen opens the socket. The caller must hold the [Lock].
func (d *Dir) Listen() (l *net.UnixListener, err error) {
	if err := os.Remove(d.File(socketFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	err = d.withSocket(func(name string) (err error) {
		l, err = net.ListenUnix("unix", &net.UnixAddr{Name: name})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening the control socket: %w", err)
	}
	l.SetUnlinkOnClose(false) // by then, a name under /proc would lead elsewhere
	if err := os.Chmod(d.File(socketFile), 0o600); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Ask is [Dir.Ask] for a directory that is not open.
func Ask(ctx context.Context, dir, path string, result any) error {
	return (&Dir{Path: dir}).Ask(ctx, path, result)
}

// Ask sends a request to the daemon, and decodes its answer into result.
func (d *Dir) Ask(ctx context.Context, path string, result any) error {
	client := http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (conn net.Conn, err error) {
			err = d.withSocket(func(name string) (err error) {
				conn, err = new(net.Dialer).DialContext(ctx, "unix", name)
				return err
			})
			return conn, err
		},
	}}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://daemon"+path, nil)
	if err != nil {
		return err
	}
	resp, err := client.Do(req)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return fmt.Errorf("%w in %s", ErrNotRunning, d.Path)
	} else if err != nil {
		return fmt.Errorf("asking the running room: %w", err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(resp.Body) // the status says enough without it
		return fmt.Errorf("the running room answered %s: %s", resp.Status, text)
	}
	return json.NewDecoder(resp.Body).Decode(result)
}
