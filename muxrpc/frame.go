package muxrpc

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"strings"
)

// A frame is a header and a body:
//
//	flags (1) | body length (4) | call number (4, signed)
//
// The caller numbers its calls from 1, and the callee answers with the number
// negated. A header of zeros is goodbye.
const headerSize = 9

const (
	flagBinary byte = 0
	flagString byte = 1
	flagJSON   byte = 2
	flagEnd    byte = 4 // the end of a stream, or an error as an answer
	flagStream byte = 8

	formatMask = flagString | flagJSON
)

type header struct {
	flags  byte
	length uint32
	number int32
}

func parseHeader(p []byte) header {
	return header{p[0], binary.BigEndian.Uint32(p[1:]), int32(binary.BigEndian.Uint32(p[5:]))}
}

func (h header) bytes() (p [headerSize]byte) {
	p[0] = h.flags
	binary.BigEndian.PutUint32(p[1:], h.length)
	binary.BigEndian.PutUint32(p[5:], uint32(h.number))
	return p
}

func (h header) has(flag byte) bool { return h.flags&flag != 0 }

// A Message is one answer, or one item of a stream, as the peer sent it.
type Message struct {
	format byte
	body   []byte
}

// newMessage encodes v as the package comment says.
func newMessage(v any) (Message, error) {
	var m Message
	switch v := v.(type) {
	case Message:
		m = v
	case json.RawMessage:
		m = Message{flagJSON, v}
	case []byte:
		m = Message{flagBinary, v}
	case string:
		m = Message{flagString, []byte(v)}
		if v == "" {
			m = Message{flagJSON, []byte(`""`)}
		}
	default:
		body, err := json.Marshal(v)
		return Message{flagJSON, body}, err
	}
	if len(m.body) == 0 {
		return m, errors.New("cannot send an empty message: JavaScript peers take it as goodbye")
	}
	return m, nil
}

// Bytes returns the body as it was sent. It is not a copy.
func (m Message) Bytes() []byte { return m.body }

// Decode stores the message in v, as [json.Unmarshal] does. A *string or a *[]byte
// also takes a message that is text or binary.
func (m Message) Decode(v any) error {
	if m.format != flagJSON {
		switch v := v.(type) {
		case *string:
			*v = string(m.body)
			return nil
		case *[]byte:
			*v = bytes.Clone(m.body)
			return nil
		}
	}
	return json.Unmarshal(m.body, v)
}

var endBody = []byte("true")

// encodeEnd returns the body that ends a call with err; io.EOF is a clean end.
func encodeEnd(err error) []byte {
	if err == io.EOF { //nolint:errorlint // a wrapped io.EOF is somebody's failure
		return endBody
	}
	body, _ := json.Marshal(RemoteError{Name: "Error", Message: err.Error()}) // strings always encode
	return body
}

// decodeEnd is the reverse of encodeEnd, and takes whatever a peer may send.
func decodeEnd(m Message) error {
	var clean bool
	if len(m.body) == 0 || m.Decode(&clean) == nil {
		return io.EOF
	}
	var e RemoteError
	if m.Decode(&e) != nil && m.Decode(&e.Message) != nil || e.Message == "" {
		e.Message = "the peer gave no reason"
	}
	if len(e.Message) > maxErrorText {
		e.Message = strings.ToValidUTF8(e.Message[:maxErrorText], "")
	}
	return &e
}
