package secretstream

import (
	"golang.org/x/crypto/poly1305"      //nolint:staticcheck // box stream is defined on it; each key is used once
	"golang.org/x/crypto/salsa20/salsa" //nolint:staticcheck // secretbox is made of it, and a test holds us to secretbox
)

const tagSize = poly1305.TagSize

// cipher is NaCl's secretbox under one key and a nonce that counts up. Unlike
// package secretbox it works in place, keeps the tag apart as box stream does,
// and derives the HSalsa20 subkey only when the part of the nonce that it
// depends on changes.
type cipher struct {
	key    [32]byte
	nonce  [24]byte // big-endian
	subkey [32]byte // from key and nonce[:16]
}

func newCipher(key [32]byte, nonce [24]byte) cipher {
	c := cipher{key: key, nonce: nonce}
	c.deriveSubkey()
	return c
}

func (c *cipher) deriveSubkey() {
	salsa.HSalsa20(&c.subkey, (*[16]byte)(c.nonce[:]), &c.key, &salsa.Sigma)
}

// advance steps to the next nonce.
func (c *cipher) advance() {
	i := len(c.nonce) - 1
	for ; i >= 0; i-- {
		if c.nonce[i]++; c.nonce[i] != 0 {
			break
		}
	}
	if i < 16 {
		c.deriveSubkey()
	}
}

// seal encrypts src into dst, which is as long, and advances.
func (c *cipher) seal(tag *[tagSize]byte, dst, src []byte) {
	var first firstBlocks
	c.xorFirst(&first, src)
	c.xorRest(dst, src, &first)
	poly1305.Sum(tag, dst, (*[32]byte)(first[:]))
	c.advance()
}

// open decrypts box in place and advances, if tag is right.
func (c *cipher) open(tag *[tagSize]byte, box []byte) bool {
	var first firstBlocks
	c.xorFirst(&first, box)
	if !poly1305.Verify(tag, box, (*[32]byte)(first[:])) {
		return false
	}
	c.xorRest(box, box, &first)
	c.advance()
	return true
}

// firstBlocks is the start of a key stream: 32 bytes for the Poly1305 key, and the
// rest for the start of the message. It is four blocks because package salsa
// computes four at once for the price of one, and a full box then needs only one
// block on its own.
type firstBlocks [4 * blockSize]byte

const blockSize = 64

func (c *cipher) xorFirst(first *firstBlocks, src []byte) {
	blocks := first[:]
	if copy(first[32:], src) <= blockSize-32 {
		blocks = first[:blockSize]
	}
	c.xor(blocks, blocks, 0)
}

// xorRest completes in dst what xorFirst began.
func (c *cipher) xorRest(dst, src []byte, first *firstBlocks) {
	if n := copy(dst, first[32:]); n < len(src) {
		c.xor(dst[n:], src[n:], byte(len(first)/blockSize))
	}
}

func (c *cipher) xor(dst, src []byte, block byte) {
	counter := [16]byte{8: block}
	copy(counter[:8], c.nonce[16:])
	salsa.XORKeyStream(dst, src, &counter, &c.subkey)
}
