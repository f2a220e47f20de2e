package secretstream

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/big"
	"slices"
	"testing"

	"golang.org/x/crypto/nacl/secretbox"
)

// reference is box stream as its specification has it, on package secretbox.
type reference struct {
	key   [32]byte
	nonce [24]byte
}

func (r *reference) nextNonce() *[24]byte {
	nonce := r.nonce
	next := new(big.Int).Add(new(big.Int).SetBytes(nonce[:]), big.NewInt(1))
	r.nonce = [24]byte(next.FillBytes(make([]byte, 25))[1:])
	return &nonce
}

func (r *reference) seal(message []byte) []byte {
	return secretbox.Seal(nil, message, r.nextNonce(), &r.key)
}

// sealBox returns a box whose header claims a length.
func (r *reference) sealBox(length uint16, body []byte) []byte {
	headerNonce := r.nextNonce()
	sealed := r.seal(body)
	header := append(binary.BigEndian.AppendUint16(nil, length), sealed[:tagSize]...)
	return append(secretbox.Seal(nil, header, headerNonce, &r.key), sealed[tagSize:]...)
}

func (r *reference) goodbye() []byte { return r.seal(make([]byte, headerSize-tagSize)) }

// beforeCarry returns a reference with a random key, whose nonce carries out of its
// last n bytes after some steps.
func beforeCarry(seed uint64, n int, steps byte) reference {
	random := randomBytes(seed, 32+24)
	r := reference{[32]byte(random), [24]byte(random[32:])}
	copy(r.nonce[24-n:], bytes.Repeat([]byte{0xff}, n))
	r.nonce[23] -= steps
	return r
}

func TestCipherEqualsSecretboxAtEveryLength(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		ref, messages := beforeCarry(1, 1, 0), randomBytes(2, maxBody)
		sealer, opener := newCipher(ref.key, ref.nonce), newCipher(ref.key, ref.nonce)
		for size := range maxBody + 1 {
			message, got := messages[:size], make([]byte, tagSize+size)
			tag, body := (*[tagSize]byte)(got), got[tagSize:]
			sealer.seal(tag, body, message)
			if !bytes.Equal(got, ref.seal(message)) {
				t.Fatalf("%d bytes: sealed differently from secretbox", size)
			}
			if !opener.open(tag, body) || !bytes.Equal(body, message) {
				t.Fatalf("%d bytes: did not open", size)
			}
		}
	})
}

// checkBoxes compares a Conn with the reference in both directions, over a box of
// each size.
func checkBoxes(t *testing.T, ref reference, sizes []int) {
	t.Helper()
	var wire tape
	start := newCipher(ref.key, ref.nonce)
	conn := newConn(&wire, session{in: start, out: start})
	var plain, want []byte
	for i, size := range sizes {
		body := randomBytes(uint64(i), size)
		plain, want = append(plain, body...), append(want, ref.sealBox(uint16(size), body)...)
		// Not by Write, which keeps no key stream from one call to the next.
		box := make([]byte, headerSize+size)
		conn.out.sealBox(box, body)
		wire.Buffer.Write(box)
	}
	conn.Close()
	want = append(want, ref.goodbye()...)
	if !bytes.Equal(wire.Bytes(), want) {
		t.Fatalf("nonce %x, sizes %v: sealed differently from secretbox", start.nonce, sizes)
	}
	got, err := io.ReadAll(conn)
	if err != nil || !bytes.Equal(got, plain) {
		t.Fatalf("nonce %x, sizes %v: read %d bytes of %d, error %v", start.nonce, sizes, len(got), len(plain), err)
	}
}

// Each byte of the nonce carries at each place among the nonces that are computed
// ahead, and so also between a header and its body.
func TestBoxesEqualSecretboxAcrossTheNoncesCarries(t *testing.T) {
	sizes := []int{9, 34, 0, 96, 97, 1, 225, 32, 33, 1200}
	onEachKernel(t, func(t *testing.T) {
		for n := 1; n <= 24; n++ {
			for steps := range byte(2 * len(sizes)) {
				checkBoxes(t, beforeCarry(uint64(n), n, steps), sizes)
			}
		}
	})
}

func TestWriteEqualsSecretbox(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		var wire tape
		ref, plain := beforeCarry(1, 8, 20), randomBytes(2, (boxesPerWrite+2)*maxBody+1)
		_, _ = newConn(&wire, session{out: newCipher(ref.key, ref.nonce)}).Write(plain)
		for body := range slices.Chunk(plain, maxBody) {
			want := ref.sealBox(uint16(len(body)), body)
			if !bytes.Equal(wire.Next(len(want)), want) {
				t.Fatalf("the box before nonce %x differs", ref.nonce)
			}
		}
	})
}

// Two connections may reach the same nonce, and borrow the same memory in turn.
func TestABorrowedKeyStreamKeepsNothingOfTheLastKey(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		for key := range byte(20) {
			checkBoxes(t, reference{key: [32]byte{key}}, []int{1})
		}
	})
}

func FuzzCipher(f *testing.F) {
	f.Add(uint64(1), uint8(8), uint8(3), []byte{0, 8, 0, 33, 0, 8, 15, 255})
	f.Fuzz(func(t *testing.T, seed uint64, carry, steps uint8, lengths []byte) {
		var sizes []int
		for ; len(lengths) >= 2 && len(sizes) < 40; lengths = lengths[2:] {
			sizes = append(sizes, 1+int(binary.BigEndian.Uint16(lengths))%maxBody)
		}
		onEachKernel(t, func(t *testing.T) { checkBoxes(t, beforeCarry(seed, int(carry%25), steps), sizes) })
	})
}

// BenchmarkRead opens what a JavaScript app sends through a tunnel: frames of 34 bytes
// and of a size in turn, each after a header of 9 bytes in a box of its own.
func BenchmarkRead(b *testing.B) {
	for _, size := range []int{512, maxBody} {
		var wire tape
		sender, plain := loop(&wire), 0
		for plain < 1<<18 {
			for _, n := range []int{9, 34, 9, size} {
				_, _ = sender.Write(make([]byte, n))
				plain += n
			}
		}
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			onEachKernel(b, func(b *testing.B) {
				buf := make([]byte, plain)
				b.SetBytes(int64(plain))
				for b.Loop() {
					_, err := io.ReadFull(loop(&tape{Buffer: *bytes.NewBuffer(wire.Bytes())}), buf)
					if err != nil {
						b.Fatal(err)
					}
				}
			})
		})
	}
}
