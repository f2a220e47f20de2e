package secretstream

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func testKey(seed byte) (ed25519.PublicKey, ed25519.PrivateKey) {
	key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, 32))
	return key.Public().(ed25519.PublicKey), key
}

var (
	alicePublic, aliceKey = testKey(1)
	roomPublic, roomKey   = testKey(2)
)

func TestHandshake(t *testing.T) {
	banned := errors.New("banned")
	for name, tt := range map[string]struct {
		network NetworkKey
		server  ed25519.PublicKey
		admit   error
		want    error
	}{
		"all is well":     {MainNetwork(), roomPublic, nil, nil},
		"another network": {NetworkKey{1}, roomPublic, nil, ErrWrongNetwork},
		"another server":  {MainNetwork(), alicePublic, nil, ErrBadProof},
		"not admitted":    {MainNetwork(), roomPublic, banned, banned},
	} {
		t.Run(name, func(t *testing.T) {
			near, far := net.Pipe()
			dialled := make(chan error)
			go func() {
				_, err := Client(near, tt.network, aliceKey, tt.server)
				dialled <- err
			}()
			admit := func(ed25519.PublicKey) error { return tt.admit }
			conn, err := NewServer(MainNetwork(), roomKey).Handshake(far, admit)
			far.Close()
			if !errors.Is(err, tt.want) {
				t.Errorf("server: %v, want %v", err, tt.want)
			}
			if err := <-dialled; (err == nil) != (tt.want == nil) {
				t.Errorf("client: %v, while the server should say %v", err, tt.want)
			}
			if err == nil && !conn.Peer().Equal(alicePublic) {
				t.Errorf("the peer is %x, want %x", conn.Peer(), alicePublic)
			}
		})
	}
}

// An impostor here can seal its proof, as it has the right X25519 key. Only the
// signature inside gives it away.
func TestAWrongSignatureIsRefused(t *testing.T) {
	alice, room := newIdentity(MainNetwork(), aliceKey), newIdentity(MainNetwork(), roomKey)
	shakeHands := func(client, server identity) (clientErr, serverErr error) {
		near, far := net.Pipe()
		var running sync.WaitGroup
		running.Go(func() {
			defer far.Close()
			_, serverErr = server.serverHandshake(far, nil)
		})
		_, clientErr = client.clientHandshake(near, roomPublic)
		near.Close()
		running.Wait()
		return clientErr, serverErr
	}
	impostor := func(id identity) identity {
		_, id.signing = testKey(3)
		return id
	}

	t.Run("by the client", func(t *testing.T) {
		clientErr, serverErr := shakeHands(alice, impostor(room))
		if !errors.Is(clientErr, ErrBadProof) || serverErr != nil {
			t.Errorf("the client says %v and the server %v, want only the client to refuse", clientErr, serverErr)
		}
	})
	t.Run("by the server", func(t *testing.T) {
		clientErr, serverErr := shakeHands(impostor(alice), room)
		if !errors.Is(serverErr, ErrBadProof) || !errors.Is(clientErr, io.EOF) {
			t.Errorf("the server says %v and the client %v, want the server to hang up", serverErr, clientErr)
		}
	})
}

func TestAKeyOfTheWrongSizeIsNamed(t *testing.T) {
	for _, key := range [][]byte{nil, aliceKey.Seed()[:31], bytes.Repeat([]byte{1}, 65)} {
		_, err := Client(new(tape), MainNetwork(), aliceKey, key)
		if err == nil || !strings.Contains(err.Error(), "the server's key") {
			t.Errorf("a server's key of %d bytes: %v", len(key), err)
		}
	}
	for _, key := range [][]byte{nil, aliceKey.Seed()} {
		_, err := Client(new(tape), MainNetwork(), key, roomPublic)
		if err == nil || !strings.Contains(err.Error(), "must have 64") {
			t.Errorf("a client with a key of %d bytes: %v", len(key), err)
		}
		func() {
			defer func() {
				text, _ := recover().(string)
				if !strings.Contains(text, "must have 64") {
					t.Errorf("a server with a key of %d bytes: %q", len(key), text)
				}
			}()
			NewServer(MainNetwork(), key)
		}()
	}
}

type readWriter struct {
	io.Reader
	io.Writer
}

// tape is a connection that records what is written, and plays it back.
type tape struct {
	net.Conn
	bytes.Buffer
	writes int
}

func (t *tape) Write(p []byte) (int, error) {
	t.writes++
	return t.Buffer.Write(p)
}

func (t *tape) Read(p []byte) (int, error)       { return t.Buffer.Read(p) }
func (t *tape) Close() error                     { return nil }
func (t *tape) SetWriteDeadline(time.Time) error { return nil }

// loop returns a Conn that can read what it wrote.
func loop(conn net.Conn) *Conn {
	c := newCipher([32]byte{7}, [24]byte{8})
	return newConn(conn, session{in: c, out: c})
}

func TestBytesSurviveEveryBoundary(t *testing.T) {
	for _, size := range []int{1, 4095, 4096, 4097, 20480, 20481, 65535, 65536, 65537, 200_000} {
		for _, step := range []int{1, 9, 4096, 4097, 1 << 20} {
			want := make([]byte, size)
			_, _ = rand.NewChaCha8([32]byte{}).Read(want)
			var wire tape
			conn := loop(&wire)
			if _, err := conn.Write(want); err != nil {
				t.Fatal(err)
			}
			boxes := (size + maxBody - 1) / maxBody
			if wire.Len() != size+boxes*headerSize || wire.writes != (boxes+boxesPerWrite-1)/boxesPerWrite {
				t.Errorf("%d bytes took %d bytes in %d writes", size, wire.Len(), wire.writes)
			}
			conn.Close()
			var got bytes.Buffer
			_, err := io.CopyBuffer(struct{ io.Writer }{&got}, conn, make([]byte, step))
			if err != nil || !bytes.Equal(got.Bytes(), want) {
				t.Errorf("%d bytes in steps of %d: got %d bytes, error %v", size, step, got.Len(), err)
			}
		}
	}
}

func TestEveryDamagedOrMissingByteIsNoticed(t *testing.T) {
	var wire tape
	conn := loop(&wire)
	_, _ = conn.Write([]byte("first"))
	_, _ = conn.Write([]byte("second"))
	conn.Close()
	for i := range wire.Len() {
		damaged := bytes.Clone(wire.Bytes())
		damaged[i] ^= 1
		expect := func(input []byte, want error) {
			got, err := io.ReadAll(loop(&tape{Buffer: *bytes.NewBuffer(input)}))
			if !errors.Is(err, want) || string(got) != "firstsecond"[:len(got)] {
				t.Errorf("at byte %d: read %q and %v, want %v", i, got, err, want)
			}
		}
		expect(damaged, ErrDamagedBox)
		expect(wire.Bytes()[:i], io.ErrUnexpectedEOF)
	}
}

func TestEmptyBoxesAreLimited(t *testing.T) {
	empty := func(n int) []int { return make([]int, n) }
	for name, tt := range map[string]struct {
		sizes []int
		want  error
	}{
		"a few":                    {empty(maxEmptyBoxes), nil},
		"one more":                 {empty(maxEmptyBoxes + 1), ErrDamagedBox},
		"one for each frame":       {slices.Repeat([]int{9, 0}, 100), nil},
		"one for each byte":        {slices.Repeat([]int{1, 0}, 100), ErrDamagedBox},
		"data buys none for later": {append([]int{maxBody}, empty(maxEmptyBoxes+1)...), ErrDamagedBox},
	} {
		var wire tape
		conn := loop(&wire)
		peer := reference{conn.out.key, conn.out.nonce}
		for _, size := range tt.sizes {
			wire.Buffer.Write(peer.sealBox(uint16(size), make([]byte, size)))
		}
		wire.Buffer.Write(peer.goodbye())
		_, err := io.ReadAll(conn)
		if !errors.Is(err, tt.want) {
			t.Errorf("%s: %v, want %v", name, err, tt.want)
		}
	}
}

func TestAWaitingConnHoldsNoKeyStream(t *testing.T) {
	var wire tape
	conn := loop(&wire)
	_, _ = conn.Write([]byte("hello"))
	// The first Read ends with the box, and the second finds the next one missing.
	_, _ = conn.Read(make([]byte, 5))
	_, _ = conn.Read(make([]byte, 5))
	if conn.in.stream != nil || conn.out.stream != nil {
		t.Errorf("it holds %p for reading and %p for writing", conn.in.stream, conn.out.stream)
	}
}

func TestCloseDoesNotWaitForAFrozenPeer(t *testing.T) {
	for _, writing := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			near, _ := net.Pipe()
			conn, start := loop(near), time.Now()
			if writing {
				go func() { _, _ = conn.Write([]byte("never read")) }()
				synctest.Wait()
			}
			conn.Close()
			if took := time.Since(start); took > goodbyeTimeout {
				t.Errorf("Close took %v", took)
			}
		})
	}
}

func FuzzServerHandshake(f *testing.F) {
	f.Add(make([]byte, 32), make([]byte, clientProofSize))
	server := newIdentity(MainNetwork(), roomKey)
	f.Fuzz(func(t *testing.T, ephemeral, proof []byte) {
		// A right MAC lets the input past the first check.
		key, err := server.curve.Curve().NewPublicKey(ephemeral)
		if err != nil {
			return
		}
		input := io.MultiReader(bytes.NewReader(server.mac(key)), bytes.NewReader(ephemeral), bytes.NewReader(proof))
		_, err = server.serverHandshake(readWriter{input, io.Discard}, nil)
		if err == nil {
			t.Error("a client without a key got in")
		}
	})
}

func FuzzBoxStream(f *testing.F) {
	f.Add(uint16(5), []byte("hello"))
	f.Add(uint16(4097), []byte{})
	f.Fuzz(func(t *testing.T, claimed uint16, body []byte) {
		// A peer has the key, so it can seal a header that lies.
		out := loop(nil).out
		peer := reference{out.key, out.nonce}
		box := peer.sealBox(claimed, body)

		got, _ := io.ReadAll(loop(&tape{Buffer: *bytes.NewBuffer(box)}))
		if int(claimed) != len(body) || len(body) > maxBody {
			body = nil
		}
		if !bytes.Equal(got, body) {
			t.Errorf("read %d bytes, want %d", len(got), len(body))
		}
	})
}
