package secretstream

import (
	"crypto/subtle"
	"encoding/binary"
	"sync"

	"golang.org/x/crypto/salsa20/salsa" //nolint:staticcheck // secretbox is made of it, and tests hold us to secretbox
)

// A keyStream computes Salsa20 under one key, for nonces that count up. A nonce is
// given as the number that its 8 bytes are in big-endian order.
//
// What it does depends on lengths and nonces, which are public, and never on the key
// or the message. It is large, so a connection borrows one only while it is busy.
type keyStream struct {
	key *[32]byte

	// starts holds startSize bytes for each of count nonces, from first on.
	starts       [maxLanes * blockSize]byte
	first, count uint64

	inputs laneInputs
	tail   [maxLanes * blockSize]byte // key stream for less than a kernel's size
}

// startBlocks is how much of each nonce's stream is computed ahead. One block is too
// little for the 34-byte headers that tunnels carry, as Poly1305's key takes half.
const (
	startBlocks = 2
	startSize   = startBlocks * blockSize
)

var keyStreams = sync.Pool{New: func() any { return new(keyStream) }}

// borrowKeyStream returns a keyStream for key, which must not change until release.
func borrowKeyStream(key *[32]byte) *keyStream {
	s := keyStreams.Get().(*keyStream)
	s.key, s.count = key, 0
	return s
}

func (s *keyStream) release() {
	s.key = nil
	keyStreams.Put(s)
}

// start returns the start of a nonce's stream, of which the caller needs size bytes in
// all. It returns at least that many, or else a number of whole blocks, at least one.
// They are valid until the next call of start.
//
// Most boxes are small, so a kernel's lanes are filled with the starts of the nonces
// that come next.
func (s *keyStream) start(nonce uint64, size int) []byte {
	k := activeKernel
	if k == nil {
		// On amd64, x/crypto computes four blocks for the price of one.
		start := s.starts[:min(size, 4*blockSize)]
		clear(start)
		s.xor(start, start, nonce, 0)
		return start
	}
	if nonce-s.first >= s.count {
		s.first, s.count = nonce, uint64(k.lanes/startBlocks)
		for lane := range k.lanes {
			s.inputs.set(lane, nonce+uint64(lane/startBlocks), uint64(lane%startBlocks))
		}
		k.xor(s.starts[:], zeros[:], s.key, &s.inputs)
	}
	return s.starts[(nonce-s.first)*startSize:][:startSize]
}

var zeros [maxLanes * blockSize]byte

// xor sets dst, which is as long as src, to src XORed with a nonce's stream from a
// block on. dst and src must overlap entirely or not at all.
func (s *keyStream) xor(dst, src []byte, nonce, block uint64) {
	k := activeKernel
	if k == nil {
		var input [16]byte
		binary.BigEndian.PutUint64(input[:], nonce)
		binary.LittleEndian.PutUint64(input[8:], block)
		salsa.XORKeyStream(dst, src, &input, s.key)
		return
	}
	for len(src) > 0 {
		for lane := range k.lanes {
			s.inputs.set(lane, nonce, block+uint64(lane))
		}
		if len(src) < k.size() {
			k.xor(s.tail[:], zeros[:], s.key, &s.inputs)
			subtle.XORBytes(dst, src, s.tail[:])
			return
		}
		k.xor(dst, src, s.key, &s.inputs)
		dst, src, block = dst[k.size():], src[k.size():], block+uint64(k.lanes)
	}
}
