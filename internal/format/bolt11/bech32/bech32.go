// Package bech32 reads the text of BIP 173: prefix ‖ "1" ‖ words ‖ checksum. A word
// has five bits, and is held here in a byte.
package bech32

import (
	"errors"
	"fmt"
	"strings"
)

const (
	// Alphabet has the letter for each word.
	Alphabet = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
	// ChecksumWords is the length of the checksum.
	ChecksumWords = 6
)

// Decode returns the prefix in lower case, and the words without the checksum.
func Decode(text string) (prefix string, words []byte, err error) {
	if strings.ContainsFunc(text, func(r rune) bool { return r < '!' || r > '~' }) {
		return "", nil, errors.New("contains a space or a character that is not printable ASCII")
	}
	lower := strings.ToLower(text)
	if text != lower && text != strings.ToUpper(text) {
		return "", nil, errors.New("mixes upper and lower case")
	}
	separator := strings.LastIndexByte(lower, '1')
	if separator < 0 {
		return "", nil, errors.New(`lacks the separator "1"`)
	}
	prefix = lower[:separator]
	for _, r := range lower[separator+1:] {
		w := strings.IndexRune(Alphabet, r)
		if w < 0 {
			return "", nil, fmt.Errorf("contains %q, which is not in the bech32 alphabet", r)
		}
		words = append(words, byte(w))
	}
	if len(words) < ChecksumWords || Polymod(prefix, words) != 1 {
		return "", nil, errors.New("wrong checksum")
	}
	return prefix, words[:len(words)-ChecksumWords], nil
}

// Polymod returns the remainder of the checksum's polynomial, which is 1 for
// a valid string.
func Polymod(prefix string, words []byte) uint32 {
	sum := uint32(1)
	feed := func(word byte) {
		top := sum >> 25
		sum = (sum&(1<<25-1))<<5 ^ uint32(word)
		for i, g := range [...]uint32{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3} {
			sum ^= g * (top >> i & 1)
		}
	}
	for _, c := range []byte(prefix) {
		feed(c >> 5)
	}
	feed(0)
	for _, c := range []byte(prefix) {
		feed(c & 31)
	}
	for _, w := range words {
		feed(w)
	}
	return sum
}

// Regroup cuts a bit string into groups of another size, and pads the last
// with zeros.
func Regroup(groups []byte, from, to uint) []byte {
	var out []byte
	var buffer, bits uint
	for _, g := range groups {
		buffer = buffer<<from | uint(g)
		for bits += from; bits >= to; bits -= to {
			out = append(out, byte(buffer>>(bits-to)&(1<<to-1)))
		}
	}
	if bits > 0 {
		out = append(out, byte(buffer<<(to-bits)&(1<<to-1)))
	}
	return out
}

// Bytes returns the whole bytes in words, without the padding.
func Bytes(words []byte) []byte {
	return Regroup(words, 5, 8)[:len(words)*5/8]
}

// Number reads a big-endian number of at most 12 words.
func Number(words []byte) int64 {
	var n int64
	for _, w := range words {
		n = n<<5 | int64(w)
	}
	return n
}
