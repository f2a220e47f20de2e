package secretstream

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io"
	"math/big"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/nacl/secretbox"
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
			conn, err := NewServer(MainNetwork(), roomKey).Handshake(far, func(ed25519.PublicKey) error { return tt.admit })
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

func TestAKeyOfTheWrongSizeIsNamed(t *testing.T) {
	for _, key := range [][]byte{nil, aliceKey.Seed()[:31], bytes.Repeat([]byte{1}, 65)} {
		if _, err := Client(new(tape), MainNetwork(), aliceKey, key); err == nil || !strings.Contains(err.Error(), "the server's key") {
			t.Errorf("a server's key of %d bytes: %v", len(key), err)
		}
	}
	for _, key := range [][]byte{nil, aliceKey.Seed()} {
		if _, err := Client(new(tape), MainNetwork(), key, roomPublic); err == nil || !strings.Contains(err.Error(), "must have 64") {
			t.Errorf("a client with a key of %d bytes: %v", len(key), err)
		}
		func() {
			defer func() {
				if text, _ := recover().(string); !strings.Contains(text, "must have 64") {
					t.Errorf("a server with a key of %d bytes: %q", len(key), text)
				}
			}()
			NewServer(MainNetwork(), key)
		}()
	}
}

func TestCipherEqualsSecretboxAcrossCarries(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for carryFrom := range 24 {
		var key [32]byte
		var nonce [24]byte
		_, _ = random.Read(key[:])
		_, _ = random.Read(nonce[:])
		copy(nonce[carryFrom:], bytes.Repeat([]byte{0xff}, 24))
		nonce[23] -= 4
		sealer, opener := newCipher(key, nonce), newCipher(key, nonce)
		for _, size := range []int{0, 1, 18, 31, 32, 33, 63, 64, 65, 223, 224, 225, 481, 4096} {
			message := make([]byte, size)
			_, _ = random.Read(message)
			want := secretbox.Seal(nil, message, &nonce, &key)

			got := make([]byte, tagSize+size)
			tag, body := (*[tagSize]byte)(got), got[tagSize:]
			sealer.seal(tag, body, message)
			if !bytes.Equal(got, want) {
				t.Fatalf("nonce %x, %d bytes: sealed differently from secretbox", nonce, size)
			}
			if !opener.open(tag, body) || !bytes.Equal(body, message) {
				t.Fatalf("nonce %x, %d bytes: did not open", nonce, size)
			}
			next := new(big.Int).Add(new(big.Int).SetBytes(nonce[:]), big.NewInt(1))
			nonce = [24]byte(next.FillBytes(make([]byte, 25))[1:])
		}
	}
}

// tape is a connection that records what is written, and plays it back.
type tape struct {
	net.Conn
	bytes.Buffer
	writes int
}

func (t *tape) Read(p []byte) (int, error)       { return t.Buffer.Read(p) }
func (t *tape) Write(p []byte) (int, error)      { t.writes++; return t.Buffer.Write(p) }
func (t *tape) Close() error                     { return nil }
func (t *tape) SetWriteDeadline(time.Time) error { return nil }

// loop returns a Conn that can read what it wrote.
func loop(conn net.Conn) *Conn {
	c := newCipher([32]byte{7}, [24]byte{8})
	return newConn(conn, session{in: c, out: c})
}

func TestBytesSurviveEveryBoundary(t *testing.T) {
	for _, size := range []int{1, 4095, 4096, 4097, 65535, 65536, 65537, 200_000} {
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
			if _, err := io.CopyBuffer(struct{ io.Writer }{&got}, conn, make([]byte, step)); err != nil || !bytes.Equal(got.Bytes(), want) {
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
		for want, input := range map[error][]byte{ErrDamagedBox: damaged, io.ErrUnexpectedEOF: wire.Bytes()[:i]} {
			got, err := io.ReadAll(loop(&tape{Buffer: *bytes.NewBuffer(input)}))
			if !errors.Is(err, want) || string(got) != "firstsecond"[:len(got)] {
				t.Errorf("at byte %d: read %q and %v, want %v", i, got, err, want)
			}
		}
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
		if _, err := server.serverHandshake(struct {
			io.Reader
			io.Writer
		}{input, io.Discard}, nil); err == nil {
			t.Error("a client without a key got in")
		}
	})
}

func FuzzBoxStream(f *testing.F) {
	f.Add(uint16(5), []byte("hello"))
	f.Add(uint16(4097), []byte{})
	f.Fuzz(func(t *testing.T, claimed uint16, body []byte) {
		// A peer has the key, so it can seal a header that lies.
		box := make([]byte, headerSize+len(body))
		out := loop(nil).out
		forHeader, header := out, box[tagSize:headerSize]
		out.advance()
		out.seal((*[tagSize]byte)(header[2:]), box[headerSize:], body)
		header[0], header[1] = byte(claimed>>8), byte(claimed)
		forHeader.seal((*[tagSize]byte)(box), header, header)

		got, _ := io.ReadAll(loop(&tape{Buffer: *bytes.NewBuffer(box)}))
		if int(claimed) != len(body) || len(body) > maxBody {
			body = nil
		}
		if !bytes.Equal(got, body) {
			t.Errorf("read %d bytes, want %d", len(got), len(body))
		}
	})
}
