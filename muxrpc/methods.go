package muxrpc

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"roomsrv/internal/flow"
)

type callType string

const (
	typeAsync  callType = "async"
	typeSync   callType = "sync" // on the wire, the same as async
	typeSource callType = "source"
	typeSink   callType = "sink"
	typeDuplex callType = "duplex"
)

func (t callType) isStream() bool { return t == typeSource || t == typeSink || t == typeDuplex }

// Methods holds what a peer may call, by names such as "room.metadata".
type Methods map[string]Method

// Manifest returns the methods' types as a tree of names, which is the answer
// that peers expect from a method named "manifest".
func (ms Methods) Manifest() map[string]any {
	root := map[string]any{}
	for name, m := range ms {
		node, path := root, strings.Split(name, ".")
		for _, part := range path[:len(path)-1] {
			child, ok := node[part].(map[string]any)
			if !ok {
				child = map[string]any{}
				node[part] = child
			}
			node = child
		}
		node[path[len(path)-1]] = string(m.typ)
	}
	return root
}

// A Method serves calls of one type. Make one with [Async], [Sync], [Source],
// [Sink] or [Duplex]; the zero Method refuses calls as if it were not listed. The
// text of an error that it returns is sent to the peer, so it must hold no secret.
// A panic in it ends that call alone.
type Method struct {
	typ    callType
	answer AnswerFunc
	stream StreamFunc
}

// An AnswerFunc returns the one answer to a call. The context ends with the
// connection.
type AnswerFunc func(context.Context, *Request) (any, error)

// A StreamFunc takes over a stream that the peer opened. Nothing more is read
// from the connection until it returns, so it must not wait: it hands the stream
// to [Stream.Relay], to [Stream.OnMessage] or to a goroutine. An error ends the
// stream; after nil, the stream is open until either side closes it.
type StreamFunc func(*Request, *Stream) error

// Async returns a method that runs f in a goroutine of its own.
func Async(f AnswerFunc) Method { return Method{typ: typeAsync, answer: f} }

// Sync returns a method that runs f before anything more is read from the
// connection: calls take effect in the order sent, and f must not wait, least
// of all for an answer from the same peer.
func Sync(f AnswerFunc) Method { return Method{typ: typeSync, answer: f} }

// Source returns a method whose stream flows to the caller.
func Source(f StreamFunc) Method { return Method{typ: typeSource, stream: f} }

// Sink returns a method whose stream flows from the caller.
func Sink(f StreamFunc) Method { return Method{typ: typeSink, stream: f} }

// Duplex returns a method whose stream flows both ways.
func Duplex(f StreamFunc) Method { return Method{typ: typeDuplex, stream: f} }

// A Request is a call from the peer.
type Request struct {
	Conn   *Conn  // that it came on
	Method string // such as "room.metadata"

	typ  callType
	args []json.RawMessage
}

// Args decodes the call's first arguments into targets, and ignores any others.
// If there are too few it fails, and decodes none.
func (r *Request) Args(targets ...any) error {
	if len(r.args) < len(targets) {
		return fmt.Errorf("%s takes %d arguments, and got %d", r.Method, len(targets), len(r.args))
	}
	for i, target := range targets {
		if err := json.Unmarshal(r.args[i], target); err != nil {
			return fmt.Errorf("%s: argument %d: %w", r.Method, i+1, err)
		}
	}
	return nil
}

func encodeCall(typ callType, method string, args []any) ([]byte, error) {
	return json.Marshal(struct {
		Name []string `json:"name"`
		Args []any    `json:"args"`
		Type callType `json:"type"`
	}{strings.Split(method, "."), append([]any{}, args...), typ})
}

func parseCall(body []byte) (*Request, error) {
	if nestsTooDeeply(body) {
		return nil, fmt.Errorf("%w: its JSON nests more than %d deep", ErrMalformed, maxDepth)
	}
	var call struct {
		Name json.RawMessage   `json:"name"`
		Args []json.RawMessage `json:"args"`
		Type callType          `json:"type"`
	}
	if json.Unmarshal(body, &call) != nil {
		return nil, fmt.Errorf("%w: want a JSON object with a name and a list of args", ErrMalformed)
	}
	req := &Request{typ: call.Type, args: call.Args}
	var path []string
	if json.Unmarshal(call.Name, &path) == nil {
		req.Method = strings.Join(path, ".")
	} else if json.Unmarshal(call.Name, &req.Method) != nil {
		return nil, fmt.Errorf("%w: its name must be a string or a list of strings", ErrMalformed)
	}
	return req, nil
}

func nestsTooDeeply(text []byte) bool {
	depth, inString := 0, false
	for i := 0; i < len(text) && depth <= maxDepth; i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case inString:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
	return depth > maxDepth
}

// find returns the method that serves req, which came with or without the stream
// flag.
func (ms Methods) find(req *Request, asStream bool) (Method, error) {
	m := ms[req.Method]
	if m.typ == "" {
		return m, fmt.Errorf("method:%.100s is %w", strings.ReplaceAll(req.Method, ".", ","), flow.ErrUnknownMethod)
	}
	if asStream != m.typ.isStream() || req.typ.isStream() && req.typ != m.typ {
		return m, fmt.Errorf("%w: %s must be called as %s", ErrMalformed, req.Method, m.typ)
	}
	return m, nil
}
