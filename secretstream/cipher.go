package secretstream

import (
	"crypto/subtle"
	"encoding/binary"

	"golang.org/x/crypto/poly1305"      //nolint:staticcheck // box stream is defined on it; each key is used once
	"golang.org/x/crypto/salsa20/salsa" //nolint:staticcheck // secretbox is made of it, and tests hold us to secretbox
)

const (
	tagSize = poly1305.TagSize
	// macKeySize is how much of a nonce's key stream becomes the key for Poly1305. The
	// rest encrypts the message.
	macKeySize = 32
)

// cipher is NaCl's secretbox under one key and a nonce that counts up. Unlike
// package secretbox it works in place, keeps the tag apart as box stream does,
// and derives the HSalsa20 subkey only when the part of the nonce that it
// depends on changes.
//
// It must not be copied between its first use and a call of release.
type cipher struct {
	key    [32]byte
	nonce  [24]byte   // big-endian
	subkey [32]byte   // from key and nonce[:16]
	stream *keyStream // for subkey; borrowed on demand
}

func newCipher(key [32]byte, nonce [24]byte) cipher {
	c := cipher{key: key, nonce: nonce}
	c.deriveSubkey()
	return c
}

func (c *cipher) deriveSubkey() {
	c.release() // what was computed ahead is for the old subkey
	salsa.HSalsa20(&c.subkey, (*[16]byte)(c.nonce[:]), &c.key, &salsa.Sigma)
}

// release gives back the memory that c has borrowed. c can still be used.
func (c *cipher) release() {
	if c.stream != nil {
		c.stream.release()
		c.stream = nil
	}
}

// salsaNonce returns the part of the nonce that is not in the subkey.
func (c *cipher) salsaNonce() uint64 { return binary.BigEndian.Uint64(c.nonce[16:]) }

// advance steps to the next nonce.
func (c *cipher) advance() {
	next := c.salsaNonce() + 1
	binary.BigEndian.PutUint64(c.nonce[16:], next)
	if next != 0 {
		return
	}
	for i := 15; i >= 0; i-- {
		c.nonce[i]++
		if c.nonce[i] != 0 {
			break
		}
	}
	c.deriveSubkey()
}

// start returns the start of the key stream for a message of a size: the key for
// Poly1305, and at least 32 more bytes if the message has as many. It is valid until
// c advances.
func (c *cipher) start(size int) []byte {
	if c.stream == nil {
		c.stream = borrowKeyStream(&c.subkey)
	}
	return c.stream.start(c.salsaNonce(), macKeySize+size)
}

// xor encrypts or decrypts src into dst, given the start of the key stream.
func (c *cipher) xor(dst, src, start []byte) {
	n := subtle.XORBytes(dst, src, start[macKeySize:])
	if n < len(src) {
		c.stream.xor(dst[n:], src[n:], c.salsaNonce(), uint64(len(start)/blockSize))
	}
}

// seal encrypts src into dst, which is as long, and advances.
func (c *cipher) seal(tag *[tagSize]byte, dst, src []byte) {
	start := c.start(len(src))
	c.xor(dst, src, start)
	poly1305.Sum(tag, dst, (*[macKeySize]byte)(start))
	c.advance()
}

// open decrypts box in place and advances, if tag is right.
func (c *cipher) open(tag *[tagSize]byte, box []byte) bool {
	start := c.start(len(box))
	if !poly1305.Verify(tag, box, (*[macKeySize]byte)(start)) {
		return false
	}
	c.xor(box, box, start)
	c.advance()
	return true
}

// sealBox writes a header and then body to box, and advances past both.
func (c *cipher) sealBox(box, body []byte) {
	// The header has the earlier nonce but needs the body's tag, so its key stream is
	// put aside.
	header := box[tagSize:headerSize]
	var start [macKeySize + headerSize - tagSize]byte
	copy(start[:], c.start(len(header)))
	c.advance()

	binary.BigEndian.PutUint16(header, uint16(len(body)))
	c.seal((*[tagSize]byte)(header[2:]), box[headerSize:], body)

	subtle.XORBytes(header, header, start[macKeySize:])
	poly1305.Sum((*[tagSize]byte)(box), header, (*[macKeySize]byte)(start[:]))
}
