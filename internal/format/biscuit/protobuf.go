package biscuit

import (
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"math/bits"
)

// The two wire types of Protocol Buffers that Biscuit uses. A field is a
// varint tag (number<<3 | wire type), then a varint: either the value, or the
// length of the bytes that follow.
const (
	wireVarint = 0
	wireBytes  = 2
)

// A fieldSpec is the type of a field, combined with at most one label.
type fieldSpec uint8

const (
	typeBytes fieldSpec = 1 << iota // also strings and messages
	typeUint32
	typeUint64 // also int64

	required
	repeated
)

// A message describes a Protocol Buffers message.
type message struct {
	name   string
	oneOf  bool        // exactly one field must be present
	fields []fieldSpec // by field number
}

// A field is one value read from a message.
type field struct {
	number uint64
	varint uint64
	bytes  []byte
}

// A reader takes messages apart. Its first error sticks, and from then on all
// messages appear empty, so callers check once at the end.
//
// It is stricter than Protocol Buffers require: it refuses unknown fields and
// second values for a single field, which implementations read differently.
type reader struct{ err error }

func (r *reader) check(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *reader) failf(format string, args ...any) { r.check(fmt.Errorf(format, args...)) }

// fields yields the fields of data, which must be a well-formed m.
func (r *reader) fields(data []byte, m *message) iter.Seq[field] {
	return func(yield func(field) bool) {
		var seen uint32 // a bit for each field number
		for len(data) > 0 && r.err == nil {
			var f field
			f, data = r.next(data, m)
			if r.err != nil {
				return
			}
			if seen&(1<<f.number) != 0 && m.fields[f.number]&repeated == 0 {
				r.failf("%s has field %d twice", m.name, f.number)
				return
			}
			seen |= 1 << f.number
			if !yield(f) {
				return
			}
		}
		r.checkComplete(m, seen)
	}
}

// only returns the field of a message that always has exactly one, or the zero
// field after an error.
func (r *reader) only(data []byte, m *message) field {
	var only field
	for f := range r.fields(data, m) {
		only = f
	}
	if r.err != nil {
		return field{}
	}
	return only
}

// next cuts the first field from data.
func (r *reader) next(data []byte, m *message) (f field, rest []byte) {
	tag, data := r.varint(data, m)
	value, data := r.varint(data, m)
	number, wireType := tag>>3, tag&7
	var spec fieldSpec
	if number < uint64(len(m.fields)) {
		spec = m.fields[number]
	}
	switch {
	case wireType == wireBytes && spec&typeBytes != 0 && value <= uint64(len(data)):
		return field{number: number, bytes: data[:value:value]}, data[value:]
	case wireType == wireVarint && spec&typeUint64 != 0,
		wireType == wireVarint && spec&typeUint32 != 0 && value <= math.MaxUint32:
		return field{number: number, varint: value}, data
	default:
		r.failf("%s has an unknown or damaged field %d", m.name, number)
		return field{}, nil
	}
}

func (r *reader) varint(data []byte, m *message) (value uint64, rest []byte) {
	value, n := binary.Uvarint(data)
	if n <= 0 {
		r.failf("%s has a damaged number", m.name)
		return 0, nil
	}
	return value, data[n:]
}

func (r *reader) checkComplete(m *message, seen uint32) {
	if m.oneOf && bits.OnesCount32(seen) != 1 {
		r.failf("%s must have exactly one field", m.name)
	}
	for number, spec := range m.fields {
		if spec&required != 0 && seen&(1<<number) == 0 {
			r.failf("%s lacks field %d", m.name, number)
		}
	}
}

func appendVarint(b []byte, number, value uint64) []byte {
	b = binary.AppendUvarint(b, number<<3|wireVarint)
	return binary.AppendUvarint(b, value)
}

func appendBytes[T []byte | string](b []byte, number uint64, value T) []byte {
	b = binary.AppendUvarint(b, number<<3|wireBytes)
	b = binary.AppendUvarint(b, uint64(len(value)))
	return append(b, value...)
}
