package server

import (
	"errors"
	"net"
	"sync"
)

// merged is several listeners as one. Its address is that of the last.
type merged struct {
	net.Listener
	all      []net.Listener
	accepted chan accepted // never closed
	closed   chan struct{}
	close    func() error
}

type accepted struct {
	conn net.Conn
	err  error
}

func merge(all []net.Listener) net.Listener {
	if len(all) == 1 {
		return all[0]
	}
	m := &merged{Listener: all[len(all)-1], all: all, accepted: make(chan accepted), closed: make(chan struct{})}
	m.close = sync.OnceValue(m.closeAll)
	for _, l := range all {
		go m.forward(l)
	}
	return m
}

func (m *merged) forward(l net.Listener) {
	for {
		conn, err := l.Accept()
		select {
		case m.accepted <- accepted{conn, err}:
		case <-m.closed:
			if conn != nil {
				conn.Close()
			}
			return
		}
	}
}

func (m *merged) Accept() (net.Conn, error) {
	select {
	case next := <-m.accepted:
		return next.conn, next.err
	case <-m.closed:
		return nil, net.ErrClosed
	}
}

func (m *merged) Close() error { return m.close() }

func (m *merged) closeAll() error {
	close(m.closed)
	var errs []error
	for _, l := range m.all {
		errs = append(errs, l.Close())
	}
	return errors.Join(errs...)
}
