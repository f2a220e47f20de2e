package flymacaroon

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// The MessagePack markers that the format uses. Where one is followed by a
// number, the next markers up take a number twice as wide each.
const (
	markFixMap   = 0x80
	markFixArray = 0x90
	markFixStr   = 0xa0
	markNil      = 0xc0
	markFalse    = 0xc2
	markTrue     = 0xc3
	markBin8     = 0xc4
	markExt8     = 0xc7
	markFloat32  = 0xca
	markUint8    = 0xcc
	markInt8     = 0xd0
	markFixExt1  = 0xd4
	markStr8     = 0xd9
	markArray16  = 0xdc
	markMap16    = 0xde
	markFixNeg   = 0xe0
)

// The append functions write the shortest form of a value. Fly's verifier
// encodes a caveat again before hashing it, so no other form would verify.

func appendUint(b []byte, n uint64) []byte {
	if n < markFixMap {
		return append(b, byte(n))
	}
	return appendSized(b, markUint8, n)
}

func appendBool(b []byte, v bool) []byte {
	if v {
		return append(b, markTrue)
	}
	return append(b, markFalse)
}

func appendBytes(b, v []byte) []byte {
	return append(appendSized(b, markBin8, uint64(len(v))), v...)
}

func appendString(b []byte, s string) []byte {
	if len(s) < 32 {
		return append(append(b, markFixStr|byte(len(s))), s...)
	}
	return append(appendSized(b, markStr8, uint64(len(s))), s...)
}

// appendArray starts an array of n elements, fewer than 65,536.
func appendArray(b []byte, n int) []byte {
	if n < 16 {
		return append(b, markFixArray|byte(n))
	}
	return binary.BigEndian.AppendUint16(append(b, markArray16), uint16(n))
}

// appendSized writes n under the narrowest marker from mark8 up that holds it.
func appendSized(b []byte, mark8 byte, n uint64) []byte {
	switch {
	case n <= math.MaxUint8:
		return append(b, mark8, byte(n))
	case n <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(b, mark8+1), uint16(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(b, mark8+2), uint32(n))
	default:
		return binary.BigEndian.AppendUint64(append(b, mark8+3), n)
	}
}

// A kind is a family of MessagePack values, named as errors should name it.
type kind string

const (
	kindUint   kind = "an unsigned integer"
	kindBool   kind = "a boolean"
	kindBytes  kind = "a byte string"
	kindString kind = "text"
	kindArray  kind = "an array"
	kindMap    kind = "a map"
	kindOther  kind = "a value of another type"
)

var errTruncated = errors.New("data ends early")

// A reader takes MessagePack values from the front of rest. It neither
// allocates by a length that the data claims nor recurses. After the first
// error, which stays in err, every method returns a zero value.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

// finish returns the first error, counting unread data as one.
func (r *reader) finish() error {
	if len(r.rest) > 0 {
		r.fail(fmt.Errorf("%d stray bytes at the end", len(r.rest)))
	}
	return r.err
}

func (r *reader) take(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.fail(errTruncated)
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// number reads a big-endian integer of 2^exp bytes.
func (r *reader) number(exp byte) uint64 {
	var n uint64
	for _, b := range r.take(1 << exp) {
		n = n<<8 | uint64(b)
	}
	return n
}

// head reads the start of a value. n is the value of an integer or boolean,
// the number of entries of an array or map, and otherwise the bytes to follow.
func (r *reader) head() (k kind, n uint64) {
	switch m := byte(r.number(0)); {
	case m < markFixMap:
		return kindUint, uint64(m)
	case m < markFixArray:
		return kindMap, uint64(m - markFixMap)
	case m < markFixStr:
		return kindArray, uint64(m - markFixArray)
	case m < markNil:
		return kindString, uint64(m - markFixStr)
	case m == markNil: // how Fly's library writes a nil byte slice
		return kindBytes, 0
	case m < markFalse:
		r.fail(fmt.Errorf("invalid marker %#x", m))
		return kindOther, 0
	case m < markBin8:
		return kindBool, uint64(m - markFalse)
	case m < markExt8:
		return kindBytes, r.number(m - markBin8)
	case m < markFloat32:
		return kindOther, 1 + r.number(m-markExt8)
	case m < markUint8:
		return kindOther, 4 << (m - markFloat32)
	case m < markInt8:
		return kindUint, r.number(m - markUint8)
	case m < markFixExt1:
		return kindOther, 1 << (m - markInt8)
	case m < markStr8:
		return kindOther, 1 + 1<<(m-markFixExt1)
	case m < markArray16:
		return kindString, r.number(m - markStr8)
	case m < markMap16:
		return kindArray, r.number(m - markArray16 + 1)
	case m < markFixNeg:
		return kindMap, r.number(m - markMap16 + 1)
	default:
		return kindOther, 0
	}
}

func (r *reader) expect(want kind) uint64 {
	got, n := r.head()
	if got != want {
		r.fail(fmt.Errorf("found %s, want %s", got, want))
	}
	if r.err != nil {
		return 0
	}
	return n
}

func (r *reader) uint() uint64   { return r.expect(kindUint) }
func (r *reader) bool() bool     { return r.expect(kindBool) == 1 }
func (r *reader) bytes() []byte  { return r.take(r.expect(kindBytes)) }
func (r *reader) string() string { return string(r.take(r.expect(kindString))) }
func (r *reader) array() uint64  { return r.expect(kindArray) }

// tuple starts an array that must have n elements.
func (r *reader) tuple(n uint64) {
	if got := r.array(); got != n {
		r.fail(fmt.Errorf("array has %d elements, want %d", got, n))
	}
}

func (r *reader) key() Key {
	b := r.bytes()
	if len(b) != KeySize {
		r.fail(fmt.Errorf("key or signature has %d bytes, want %d", len(b), KeySize))
		return Key{}
	}
	return Key(b)
}

// raw returns the encoding of the next value, whatever its type.
func (r *reader) raw() []byte {
	start := r.rest
	for pending := uint64(1); pending > 0 && r.err == nil; pending-- {
		switch k, n := r.head(); k {
		case kindArray:
			pending += n
		case kindMap:
			pending += 2 * n
		case kindBytes, kindString, kindOther:
			r.take(n)
		}
	}
	return r.since(start)
}

// since returns what was read since rest was start.
func (r *reader) since(start []byte) []byte {
	n := len(start) - len(r.rest)
	return start[:n:n]
}
