package bolt11

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Bech32 (BIP 173) is prefix ‖ "1" ‖ words ‖ checksum. A word has five bits,
// and is held here in a byte.
const (
	alphabet      = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
	checksumWords = 6
)

func encodeBech32(prefix string, words []byte) string {
	sum := polymod(prefix, slices.Concat(words, make([]byte, checksumWords))) ^ 1
	text := []byte(prefix + "1")
	for _, w := range slices.Concat(words, numberToWords(uint64(sum), checksumWords)) {
		text = append(text, alphabet[w])
	}
	return string(text)
}

func decodeBech32(text string) (prefix string, words []byte, err error) {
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
		w := strings.IndexRune(alphabet, r)
		if w < 0 {
			return "", nil, fmt.Errorf("contains %q, which is not in the bech32 alphabet", r)
		}
		words = append(words, byte(w))
	}
	if len(words) < checksumWords || polymod(prefix, words) != 1 {
		return "", nil, errors.New("wrong checksum")
	}
	return prefix, words[:len(words)-checksumWords], nil
}

// polymod returns the remainder of the checksum's polynomial, which is 1 for
// a valid string.
func polymod(prefix string, words []byte) uint32 {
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

// regroup cuts a bit string into groups of another size, and pads the last
// with zeros.
func regroup(groups []byte, from, to uint) []byte {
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

func bytesToWords(b []byte) []byte {
	return regroup(b, 8, 5)
}

// wordsToBytes drops the padding that bytesToWords adds.
func wordsToBytes(words []byte) []byte {
	return regroup(words, 5, 8)[:len(words)*5/8]
}

// numberToWords writes n big-endian, in at least the given number of words.
func numberToWords(n uint64, atLeast int) []byte {
	var words []byte
	for ; n > 0 || len(words) < atLeast; n >>= 5 {
		words = append(words, byte(n&31))
	}
	slices.Reverse(words)
	return words
}

// wordsToNumber reads a big-endian number of at most 12 words.
func wordsToNumber(words []byte) int64 {
	var n int64
	for _, w := range words {
		n = n<<5 | int64(w)
	}
	return n
}
