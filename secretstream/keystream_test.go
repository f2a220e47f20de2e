package secretstream

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"golang.org/x/crypto/salsa20/salsa" //nolint:staticcheck // the reference
)

// onEachKernel runs f with each kernel that the processor has, and with x/crypto.
// It changes a global, so no test of this package may run in parallel.
func onEachKernel[T interface{ Run(string, func(T)) bool }](t T, f func(T)) {
	defer func() { activeKernel = kernels[0] }()
	for _, activeKernel = range kernels {
		name := "x-crypto"
		if activeKernel != nil {
			name = activeKernel.name
		}
		t.Run(name, f)
	}
}

func randomBytes(seed uint64, n int) []byte {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	p := make([]byte, n)
	_, _ = rand.NewChaCha8(key).Read(p)
	return p
}

// salsaXOR returns what x/crypto makes of src.
func salsaXOR(src []byte, key *[32]byte, nonce, block uint64) []byte {
	input := binary.LittleEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, nonce), block)
	dst := make([]byte, len(src))
	salsa.XORKeyStream(dst, src, (*[16]byte)(input), key)
	return dst
}

// checkXOR compares keyStream.xor with x/crypto, first from src to dst and then in
// place in src.
func checkXOR(t *testing.T, dst, src []byte, key *[32]byte, nonce, block uint64) {
	t.Helper()
	s := borrowKeyStream(key)
	defer s.release()
	want := salsaXOR(src, key, nonce, block)
	s.xor(dst, src, nonce, block)
	if !bytes.Equal(dst, want) {
		t.Fatalf("%d bytes from %p to %p, nonce %#x, block %#x: unlike x/crypto", len(src), src, dst, nonce, block)
	}
	s.xor(src, src, nonce, block)
	if !bytes.Equal(src, want) {
		t.Fatalf("%d bytes in place at %p, nonce %#x, block %#x: unlike x/crypto", len(src), src, nonce, block)
	}
}

func TestKeyStreamAtEveryLength(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		random, src := rand.New(rand.NewPCG(1, 1)), randomBytes(1, maxBody+blockSize)
		for size := range len(src) + 1 {
			key := (*[32]byte)(randomBytes(random.Uint64(), 32))
			checkXOR(t, make([]byte, size), src[:size], key, random.Uint64(), random.Uint64())
		}
	})
}

func TestKeyStreamAtEveryAlignment(t *testing.T) {
	const size = maxLanes*blockSize + 1
	onEachKernel(t, func(t *testing.T) {
		keys, src := randomBytes(1, 32+blockSize), randomBytes(2, size+blockSize)
		for from := range blockSize {
			for to := range blockSize {
				dst := make([]byte, size+2*blockSize)
				checkXOR(t, dst[to:][:size], src[from:][:size], (*[32]byte)(keys[from:]), 3, 4)
				clear(dst[to:][:size])
				if bytes.Count(dst, []byte{0}) != len(dst) {
					t.Fatalf("from offset %d to offset %d: wrote outside dst", from, to)
				}
			}
		}
	})
}

// The counter is two words, and each lane in turn is the first to carry.
func TestKeyStreamAcrossTheCountersCarries(t *testing.T) {
	const blocks = 2*maxLanes + 1
	onEachKernel(t, func(t *testing.T) {
		key, src := (*[32]byte)(randomBytes(1, 32)), randomBytes(2, blocks*blockSize)
		for _, last := range []uint64{math.MaxUint32, math.MaxUint64} {
			for before := range uint64(blocks) {
				checkXOR(t, make([]byte, len(src)), src, key, 3, last-before)
			}
		}
	})
}

func FuzzKeyStream(f *testing.F) {
	f.Add(uint64(1), uint64(2), uint64(0), uint16(maxBody), uint8(0), uint8(1))
	f.Add(uint64(2), uint64(math.MaxUint64), uint64(math.MaxUint32-3), uint16(1025), uint8(63), uint8(7))
	f.Fuzz(func(t *testing.T, seed, nonce, block uint64, size uint16, from, to uint8) {
		onEachKernel(t, func(t *testing.T) {
			random := randomBytes(seed, 32+int(from)+int(size))
			key, src := (*[32]byte)(random), random[32+int(from):]
			checkXOR(t, make([]byte, int(to)+len(src))[to:], src, key, nonce, block)
		})
	})
}

func BenchmarkKeyStream(b *testing.B) {
	onEachKernel(b, func(b *testing.B) {
		s, buf := borrowKeyStream(new([32]byte)), make([]byte, maxBody)
		b.SetBytes(maxBody)
		for b.Loop() {
			s.xor(buf, buf, 0, 0)
		}
	})
}
