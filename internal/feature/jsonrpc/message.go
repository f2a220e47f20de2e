package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"unicode/utf8"
)

const version = "2.0"

// A request is one call.
type request struct {
	id     json.RawMessage // nil for a notification
	method string
	params json.RawMessage // an object, an array or nil
}

// A response has either a Result or an Error.
type response struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id"`
	Result  any             `json:"result,omitempty"`
	Error   *failure        `json:"error,omitempty"`
}

func (r response) status() int {
	if r.Error != nil {
		return r.Error.status
	}
	return http.StatusOK
}

// readMessages returns the one JSON value in a body, or those of a batch.
func readMessages(r io.Reader) (messages []json.RawMessage, isBatch bool, err error) {
	body, err := io.ReadAll(r)
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, false, errTooLarge.because("the body may have %d bytes", maxBody)
	} else if err != nil {
		return nil, false, errParse.because("the body did not arrive whole")
	}
	if !utf8.Valid(body) {
		return nil, false, errParse.because("the body is not UTF-8")
	}
	if depthOf(body) > maxDepth {
		return nil, false, errRequest.because("JSON may be nested %d deep", maxDepth)
	}
	var whole json.RawMessage
	if err := json.Unmarshal(body, &whole); err != nil {
		return nil, false, errParse.because("%v", err)
	}
	if whole[0] != '[' {
		return []json.RawMessage{whole}, false, nil
	}
	// One more than is allowed shows that there are too many; the rest is skipped.
	var batch [maxBatch + 1]json.RawMessage
	_ = json.Unmarshal(whole, &batch) // it is known to be an array
	for _, message := range batch {
		if message != nil {
			messages = append(messages, message)
		}
	}
	if len(messages) == 0 || len(messages) > maxBatch {
		return nil, false, errRequest.because("a batch has from 1 to %d calls", maxBatch)
	}
	return messages, true, nil
}

// depthOf returns how deeply the arrays and objects of a JSON text are nested.
func depthOf(text []byte) (deepest int) {
	depth, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' {
				i++
			}
		case c == '[' || c == '{':
			depth++
			deepest = max(deepest, depth)
		case c == ']' || c == '}':
			depth--
		}
	}
	return deepest
}

// parseRequest reads one call. Even for a bad one, it returns the ID if it can.
func parseRequest(message []byte) (req request, _ error) {
	var fields map[string]json.RawMessage // a struct would take its names in any letter case
	if json.Unmarshal(message, &fields) != nil || fields == nil {
		return req, errRequest.because("a call is a JSON object")
	}
	if startsWith(fields["id"], "{[tf") {
		return req, errRequest.because(`"id" must be a string, a number or null`)
	}
	req.id = fields["id"]
	var given string
	if json.Unmarshal(fields["jsonrpc"], &given) != nil || given != version {
		return req, errRequest.because(`"jsonrpc" must be %q`, version)
	}
	if isNull(fields["method"]) || json.Unmarshal(fields["method"], &req.method) != nil {
		return req, errRequest.because(`"method" must be a string`)
	}
	switch params := fields["params"]; {
	case startsWith(params, "{["):
		req.params = params
	case !isNull(params):
		return req, errRequest.because(`"params" must be an object`)
	}
	return req, nil
}

// startsWith tells the type of a JSON value by its first character.
func startsWith(value json.RawMessage, chars string) bool { return bytes.IndexAny(value, chars) == 0 }

// isNull reports whether a value is null or absent.
func isNull(value json.RawMessage) bool { return value == nil || string(value) == "null" }
