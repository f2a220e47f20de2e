package muxrpc

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const streamEnd = flagStream | flagEnd | flagJSON

// hub relays every "dial" call to bob.
type hub struct {
	config *Config
	bob    rawPeer
	toBob  served
	opened int32
}

func newHub(t *testing.T, meter *Meter) *hub {
	h := &hub{config: &Config{Methods: testMethods(), Meter: meter, Limits: Limits{Silence: 1000 * time.Hour}}}
	h.config.Methods["dial"] = Duplex(func(_ *Request, s *Stream) error { return s.Relay(h.toBob.Conn, func() {}, "ring", "hello") })
	h.bob, h.toBob = rawPair(t, h.config)
	return h
}

// dial connects a new peer, whose call 1 is relayed to bob.
func (h *hub) dial(t *testing.T) rawPeer {
	p, _ := rawPair(t, h.config)
	p.send(flagStream|flagJSON, 1, `{"name":["dial"],"type":"duplex"}`)
	h.opened++
	h.bob.expect(flagStream|flagJSON, h.opened, `{"name":["ring"],"args":["hello"],"type":"duplex"}`)
	return p
}

func flood(p rawPeer, frames int) {
	for range frames {
		if _, err := p.Write(frame(flagStream, 1, strings.Repeat("x", 4096))); err != nil {
			return
		}
	}
}

func TestRelay(t *testing.T) {
	for name, tt := range map[string]struct {
		leave func(rawPeer)
		want  string
	}{
		"ends":     {func(p rawPeer) { p.send(streamEnd, 1, "true"); p.expect(streamEnd, -1, "true") }, "true"},
		"fails":    {func(p rawPeer) { p.send(streamEnd, 1, `{"message":"oops","stack":"/home/x"}`) }, `{"name":"Error","message":"oops"}`},
		"garbles":  {func(p rawPeer) { p.send(streamEnd, 1, `{{{`) }, "gave no reason"},
		"says bye": {func(p rawPeer) { p.send(0, 0, "") }, errPartnerGone.Error()},
		"drops":    {func(p rawPeer) { p.Close() }, errPartnerGone.Error()},
		"is cut":   {func(p rawPeer) { _, _ = p.Write(frame(flagStream, 1, "abcdef")[:11]); p.Close() }, errPartnerGone.Error()},
	} {
		bubble(t, "all data and then one end, when the sender "+name, func(t *testing.T) {
			h := newHub(t, nil)
			alice := h.dial(t)
			want := make([]byte, 1<<20)
			_, _ = rand.NewChaCha8([32]byte{}).Read(want)
			go func() {
				rng := rand.New(rand.NewPCG(1, 1))
				for rest := want; len(rest) > 0; {
					n := min(len(rest), rng.IntN(1<<rng.IntN(19))) // some are empty
					alice.send(flagStream|byte(rng.IntN(3)), 1, string(rest[:n]))
					rest = rest[n:]
				}
				tt.leave(alice)
			}()
			var got []byte
			for len(got) < len(want) {
				head, body := h.bob.read()
				if head.flags != flagStream || head.length == 0 {
					t.Fatalf("relayed %+v, want binary that is not empty", head)
				}
				got = append(got, body...)
			}
			if !bytes.Equal(got, want) {
				t.Error("the bytes differ")
			}
			h.bob.expect(streamEnd, 1, tt.want)
			h.bob.send(flagStream, -1, "too late")
			h.bob.send(streamEnd, -1, "true")
			h.bob.stillWorks()
		})
	}

	bubble(t, "a frozen receiver costs little and loses the relay", func(t *testing.T) {
		meter := new(Meter)
		alice := newHub(t, meter).dial(t)
		start, flooded := time.Now(), make(chan struct{})
		go func() { flood(alice, 2500); close(flooded) }()
		synctest.Wait()
		if queued := meter.Queued(); queued > 256<<10+maxPiece {
			t.Errorf("%d bytes are queued", queued)
		}
		alice.expect(streamEnd, -1, ErrStalled.Error())
		if took := time.Since(start); took != 30*time.Second {
			t.Errorf("ended after %v", took)
		}
		<-flooded
		alice.stillWorks()
	})

	bubble(t, "a slow receiver keeps the relay, though it was fast a moment ago", func(t *testing.T) {
		h := newHub(t, nil)
		alice := h.dial(t)
		for _, pause := range []time.Duration{0, 4 * time.Second} { // 1 KiB a second
			go flood(alice, 250)
			for range 250 {
				h.bob.expect(flagStream, 1, "xxx")
				time.Sleep(pause)
			}
			time.Sleep(time.Second)
		}
	})

	bubble(t, "a receiver that reads slowly, and says nothing, is not silent", func(t *testing.T) {
		p, s := rawPair(t, nil)
		sink := must(s.Sink(t.Context(), "take"))
		p.read()
		for range 100 {
			if err := sink.Send(t.Context(), make([]byte, 1000)); err != nil {
				t.Fatal(err)
			}
			time.Sleep(10 * time.Second)
			p.read()
		}
	})

	bubble(t, "a busy relay does not pause the sender of a quiet one", func(t *testing.T) {
		h := newHub(t, nil)
		mallory, carol := h.dial(t), h.dial(t)
		go flood(mallory, 250)
		synctest.Wait()
		start := time.Now()
		carol.send(flagStream, 1, "psst")
		carol.stillWorks()
		if took := time.Since(start); took > 0 {
			t.Errorf("paused for %v", took)
		}
	})

	bubble(t, "the meter bounds all queues together", func(t *testing.T) {
		meter := &Meter{Limit: 300 << 10}
		for range 10 {
			go flood(newHub(t, meter).dial(t), 250)
		}
		synctest.Wait()
		if queued := meter.Queued(); queued > meter.Limit+10*maxPiece {
			t.Errorf("%d bytes are queued", queued)
		}
	})
}

func TestRelayDoesNotAllocateForEachFrame(t *testing.T) {
	h := newHub(t, nil)
	alice := h.dial(t)
	const frames = 2000
	batch := bytes.Repeat(frame(flagStream, 1, strings.Repeat("x", 100)), frames)
	back := make([]byte, len(batch))
	allocs := testing.AllocsPerRun(5, func() {
		go func() { _, _ = alice.Write(batch) }()
		if _, err := io.ReadFull(h.bob, back); err != nil {
			t.Fatal(err)
		}
	})
	if allocs > frames/50 {
		t.Errorf("%v allocations for %d frames", allocs, frames)
	}
}

type countedWrites struct {
	net.Conn
	writes int
}

func (c *countedWrites) Write(p []byte) (int, error) { c.writes++; return c.Conn.Write(p) }

func TestQueuedFramesShareWrites(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer far.Close()
		counted := &countedWrites{Conn: near}
		s := must(serve(t, counted, nil).Sink(t.Context(), "take"))
		for i := range 1000 {
			_ = s.Send(t.Context(), i)
		}
		for range 1001 {
			rawPeer{far, t}.read()
		}
		if counted.writes > 3 {
			t.Errorf("%d writes", counted.writes)
		}
	})
}

func TestAFastPeerGetsWholeChunks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer far.Close()
		counted := &countedWrites{Conn: near}
		s := must(serve(t, counted, nil).Sink(t.Context(), "take"))
		const chunks = 100
		_ = s.Send(t.Context(), make([]byte, chunks*largeChunk))
		rawPeer{far, t}.read()
		rawPeer{far, t}.read()
		if most := 2 + chunks + fastBytes/mediumChunk; counted.writes > most {
			t.Errorf("%d writes, want at most %d", counted.writes, most)
		}
	})
}

func TestTheMeterBoundsAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const peers, size = 5, 10_000
		meter := &Meter{Limit: 100_000}
		call := `{"name":["echo"],"args":["` + strings.Repeat("x", size) + `"]}`
		for range peers {
			p, _ := rawPair(t, &Config{Methods: testMethods(), Meter: meter})
			go func() {
				for i := range int32(50) {
					_, _ = p.Write(frame(flagJSON, i+1, call))
				}
			}()
			synctest.Wait()
		}
		if queued := meter.Queued(); queued > meter.Limit+peers*(headerSize+size) {
			t.Errorf("%d bytes are queued", queued)
		}
	})
}

func TestTheOrderOfWrites(t *testing.T) {
	bubble(t, "an answer overtakes a relay", func(t *testing.T) {
		h := newHub(t, nil)
		go flood(h.dial(t), 50)
		synctest.Wait()
		h.bob.send(flagJSON, 1, `{"name":["echo"],"args":["first"]}`)
		synctest.Wait()
		ahead := 0
		for head, _ := h.bob.read(); head.number != -1; head, _ = h.bob.read() {
			ahead += int(head.length)
		}
		if ahead > mediumChunk {
			t.Errorf("the answer waited for %d bytes", ahead)
		}
	})

	bubble(t, "a quiet relay waits for only one turn of a busy one", func(t *testing.T) {
		h := newHub(t, nil)
		busy, quiet := h.dial(t), h.dial(t)
		go flood(busy, 50)
		synctest.Wait()
		quiet.send(flagStream, 1, "psst")
		synctest.Wait()
		ahead := 0
		for head, _ := h.bob.read(); head.number != 2; head, _ = h.bob.read() {
			ahead += int(head.length)
		}
		if ahead > mediumChunk {
			t.Errorf("it waited for %d bytes", ahead)
		}
	})

	bubble(t, "a relay overtakes a long queue of items, but never the call that opens it", func(t *testing.T) {
		h := newHub(t, nil)
		sink := must(h.toBob.Sink(t.Context(), "take"))
		sendItems := func() {
			for range 100 {
				_ = sink.Send(t.Context(), make([]byte, 4096))
			}
		}
		sendItems()
		alice, _ := rawPair(t, h.config)
		alice.send(flagStream|flagJSON, 1, `{"name":["dial"],"type":"duplex"}`)
		alice.send(flagStream, 1, "psst")
		synctest.Wait()
		sendItems()

		var relayed []string
		items := 0
		for ; len(relayed) < 2; items++ {
			if head, body := h.bob.read(); head.number == 2 {
				relayed = append(relayed, body)
			}
		}
		if relayed[1] != "psst" || items > 150 {
			t.Errorf("got %q among %d frames", relayed, items)
		}
	})
}
