package muxrpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestCalls(t *testing.T) {
	config := &Config{Methods: testMethods()}
	bubble(t, "both ends call", func(t *testing.T) {
		a, b := pair(t, config, config)
		for _, c := range []served{a, b} {
			for _, want := range []string{"hello", "", strings.Repeat("x", 200_000)} {
				got := "unset"
				if err := c.Call(t.Context(), &got, "echo", want); err != nil || got != want {
					t.Errorf("echo of %d bytes: %d bytes, %v", len(want), len(got), err)
				}
			}
		}
		a.Close()
		if errA, errB := <-a.done, <-b.done; errA != nil || errB != nil {
			t.Errorf("after a goodbye: %v and %v", errA, errB)
		}
	})
	bubble(t, "a binary answer is decoded as it was sent", func(t *testing.T) {
		want := []byte{0, 0xff}
		a, _ := pair(t, nil, &Config{Methods: Methods{"get": Sync(func(context.Context, *Request) (any, error) { return want, nil })}})
		var got []byte
		if err := a.Call(t.Context(), &got, "get"); err != nil || !bytes.Equal(got, want) {
			t.Errorf("got %v, %v", got, err)
		}
	})
	bubble(t, "errors reach the caller", func(t *testing.T) {
		var reported error
		a, _ := pair(t, nil, &Config{Methods: testMethods(), Report: func(err error) { reported = err }})
		for method, want := range map[string]string{
			"a.fail":  "no luck",
			"a.panic": "internal error",
			"echo":    "echo takes 1 arguments, and got 0",
			"no.such": "method:no,such is not in list of allowed methods",
		} {
			err := a.Call(t.Context(), nil, method)
			if remote, ok := errors.AsType[*RemoteError](err); !ok || remote.Message != want {
				t.Errorf("%s: %v, want %q", method, err, want)
			}
		}
		if !errors.Is(reported, ErrPanic) || !strings.Contains(reported.Error(), "secret detail") {
			t.Errorf("reported %v, want the panic", reported)
		}
	})
	bubble(t, "a cancelled call frees its slot", func(t *testing.T) {
		a, _ := pair(t, &Config{Limits: Limits{Calls: 1}}, config)
		for range 3 {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if err := a.Call(ctx, nil, "a.hang"); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
			cancel()
		}
	})
	bubble(t, "open calls fail when the peer goes", func(t *testing.T) {
		p, s := rawPair(t, nil)
		go func() { p.read(); p.Close() }()
		if err := s.Call(t.Context(), nil, "anything"); !errors.Is(err, ErrClosed) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStreams(t *testing.T) {
	bubble(t, "source", func(t *testing.T) {
		a, _ := pair(t, nil, &Config{Methods: testMethods()})
		s := must(a.Source(t.Context(), "count"))
		synctest.Wait() // the end has arrived too, and must not overtake the items
		for _, want := range []string{"0", "1", "2"} {
			if got := must(s.Recv(t.Context())).Bytes(); string(got) != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		if _, err := s.Recv(t.Context()); !errors.Is(err, io.EOF) {
			t.Errorf("at the end: %v", err)
		}
	})
	bubble(t, "a sink ends with its context, and the peer learns that it was cut short", func(t *testing.T) {
		opened := make(chan *Stream, 1)
		a, _ := pair(t, nil, &Config{Methods: Methods{"take": Sink(func(_ *Request, s *Stream) error { opened <- s; return nil })}})
		ctx, cancel := context.WithCancel(t.Context())
		s := must(a.Sink(ctx, "take"))
		if s.Send(ctx, []byte{}) == nil {
			t.Error("an empty message was sent")
		}
		_ = s.Send(ctx, []byte{1, 2})
		cancel()
		far := <-opened
		if got := must(far.Recv(t.Context())).Bytes(); !bytes.Equal(got, []byte{1, 2}) {
			t.Errorf("got %v", got)
		}
		if _, err := far.Recv(t.Context()); err == nil || err.Error() != context.Canceled.Error() {
			t.Errorf("after the cancellation: %v", err)
		}
	})
	bubble(t, "a stream that nobody reads is ended, and the connection goes on", func(t *testing.T) {
		a, _ := pair(t, nil, &Config{Methods: testMethods()})
		s, sent := must(a.Sink(t.Context(), "ignore")), 0
		var err error
		for ; err == nil && sent < 1000; sent++ {
			err = s.Send(t.Context(), make([]byte, 4096))
		}
		_, err = s.Recv(t.Context())
		if err == nil || err.Error() != ErrStalled.Error() {
			t.Errorf("got %v after %d messages", err, sent)
		}
		if err := a.Call(t.Context(), nil, "echo", 1); err != nil {
			t.Error(err)
		}
	})
}

func TestWhatPeersSend(t *testing.T) {
	const stream, end = flagStream | flagJSON, flagStream | flagJSON | flagEnd
	const mirror = `{"name":["mirror"],"type":"duplex"}`
	refused := func(flags byte, call, why string) func(rawPeer) {
		return func(p rawPeer) { p.send(flags, 1, call); p.expect(flags|flagEnd, -1, why) }
	}
	for name, play := range map[string]func(rawPeer){
		"a name as a string, and the sync type": func(p rawPeer) {
			p.send(flagJSON, 1, `{"name":"echo","args":[{"a":1}],"type":"sync"}`)
			p.expect(flagJSON, -1, `{"a":1}`)
		},
		"no args":            refused(flagJSON, `{"name":["a","fail"]}`, "no luck"),
		"not JSON":           refused(flagJSON, `{`, "malformed call"),
		"an empty call":      refused(flagJSON, ``, "malformed call"),
		"a number as a name": refused(flagJSON, `{"name":3}`, "its name must be"),
		"deep JSON":          refused(flagJSON, `{"name":"echo","args":`+strings.Repeat("[", 40), "nests more than 32 deep"),
		"the wrong type":     refused(stream, `{"name":["echo"],"type":"source"}`, "must be called as async"),
		"a large call":       refused(flagJSON, strings.Repeat(" ", 70_000), "70000 bytes, and 1000 is the most"),
		"a refused stream that goes on sending": func(p rawPeer) {
			refused(stream, `{"name":["ebt","replicate"],"type":"duplex"}`, `not in list of allowed methods"`)(p)
			p.send(stream, 1, `{"name":["echo"],"args":["`+strings.Repeat("x", 100_000)+`"]}`)
		},
		"a stream ended twice": func(p rawPeer) {
			p.send(stream, 1, mirror)
			p.send(end, 1, "true")
			p.expect(end, -1, "true")
			p.send(end, 1, "true")
		},
		"a large item": func(p rawPeer) {
			p.send(stream, 1, mirror)
			p.send(flagStream, 1, strings.Repeat("x", 1001))
			p.expect(end, -1, "larger than the limit")
		},
		"calls that overtake each other": func(p rawPeer) {
			p.send(stream, 2, mirror)
			p.send(stream, 1, mirror)
			p.send(stream, 1, "42")
			p.expect(stream, -1, "42")
		},
		"answers to nothing": func(p rawPeer) {
			p.send(flagJSON, -5, "true")
			p.send(stream, -1<<31, "true")
			p.send(flagJSON, 0, "true")
		},
		"too many calls": func(p rawPeer) {
			for i := range int32(4) {
				p.send(stream, i+1, mirror)
			}
			p.expect(end, -4, "too many open calls")
			p.send(end, 1, "true")
			p.expect(end, -1, "true")
		},
	} {
		bubble(t, name, func(t *testing.T) {
			p, _ := rawPair(t, &Config{Methods: testMethods(), Limits: Limits{Message: 1000, Calls: 3}})
			play(p)
			p.stillWorks()
		})
	}
}

func TestWhyAConnectionEnds(t *testing.T) {
	for want, play := range map[error]func(rawPeer){
		ErrFrameTooLarge:    func(p rawPeer) { _, _ = p.Write([]byte{2, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 1}) },
		io.ErrUnexpectedEOF: func(p rawPeer) { _, _ = p.Write(frame(flagJSON, 1, "12345")[:headerSize]); p.Close() },
		ErrSilent:           func(p rawPeer) { p.stillWorks(); _, _ = io.Copy(io.Discard, p) },
		ErrNotReading: func(p rawPeer) {
			for i := int32(1); i < 1000; i++ {
				if _, err := p.Write(frame(flagJSON, i, `{"name":"a.fail"}`)); err != nil {
					return
				}
				time.Sleep(time.Second)
			}
		},
	} {
		bubble(t, want.Error(), func(t *testing.T) {
			p, s := rawPair(t, &Config{Methods: testMethods()})
			start := time.Now()
			play(p)
			if err := <-s.done; !errors.Is(err, want) || time.Since(start) > 2*time.Minute+2*closeGrace {
				t.Errorf("got %v after %v", err, time.Since(start))
			}
		})
	}
}

func TestAQuietPeerStaysAndHoldsNoBuffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, &Config{Limits: Limits{Silence: 1000 * time.Hour}}, &Config{Methods: testMethods()})
		time.Sleep(time.Hour)
		if err := a.Call(t.Context(), nil, "echo", strings.Repeat("x", 100_000)); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.writing || b.out.head != nil || len(b.streams) > 0 || b.meter.Queued() != 0 {
			t.Errorf("an idle connection holds %+v and %d calls", b.out, len(b.streams))
		}
	})
}

func TestManifest(t *testing.T) {
	want := `{"a":{"fail":"sync","hang":"async","panic":"sync"},"count":"source","echo":"async","ignore":"sink","mirror":"duplex"}`
	if got := must(json.Marshal(testMethods().Manifest())); string(got) != want {
		t.Errorf("got %s", got)
	}
}

// script is a transport that plays back its input and keeps the output.
type script struct {
	io.Reader
	out bytes.Buffer
}

func (s *script) Write(p []byte) (int, error) { return s.out.Write(p) }
func (s *script) Close() error                { return nil }

func FuzzConn(f *testing.F) {
	f.Add(frame(flagJSON, 1, `{"name":["echo"],"args":[1]}`))
	f.Add(bytes.Join([][]byte{
		frame(flagStream|flagJSON, 1, `{"name":"mirror","type":"duplex"}`),
		frame(flagStream, 1, "abc"),
		frame(flagStream|flagEnd|flagJSON, 1, `{"message":"x"}`),
	}, nil))
	f.Fuzz(func(t *testing.T, input []byte) {
		transport, meter := &script{Reader: bytes.NewReader(input)}, new(Meter)
		_ = NewConn(transport, &Config{Methods: testMethods(), Meter: meter, Limits: Limits{Stall: 1}}).Serve()
		if err := checkFraming(transport.out.Bytes()); err != nil || meter.Queued() != 0 {
			t.Errorf("%v; %d bytes still counted", err, meter.Queued())
		}
	})
}

// checkFraming wants whole frames, none of them empty, and then a goodbye.
func checkFraming(out []byte) error {
	for len(out) > headerSize {
		h := parseHeader(out)
		if h.length == 0 || int(h.length) > len(out)-headerSize {
			return fmt.Errorf("bad frame %+v", h)
		}
		out = out[headerSize+int(h.length):]
	}
	if !bytes.Equal(out, make([]byte, headerSize)) {
		return fmt.Errorf("the output ends in %x", out)
	}
	return nil
}
