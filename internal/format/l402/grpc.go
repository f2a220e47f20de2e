package l402

import (
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"strconv"
	"strings"
)

// A GRPCForm is a way to challenge a gRPC client. A reply has one status, so
// no form suits every client.
type GRPCForm int

const (
	// GRPCInternal is status 13, "payment required": the form of the L402
	// specification, and the one that today's clients pay for.
	GRPCInternal GRPCForm = iota
	// GRPC402 is status 402, "missing LSAT": the form of the older LSAT
	// specification.
	GRPC402
)

func (f GRPCForm) status() (code uint64, message string) {
	if f == GRPC402 {
		return 402, "missing LSAT"
	}
	return 13, "payment required"
}

// IsGRPC reports whether a request with this header is a gRPC call.
func IsGRPC(h http.Header) bool {
	return strings.HasPrefix(h.Get("Content-Type"), "application/grpc")
}

// WriteGRPC ends a gRPC call with c, given both as WWW-Authenticate metadata
// and in QuotaFailure details.
//
// The handler must then return without writing or flushing. That makes the
// reply a single header frame, which gRPC clients read as trailers; net/http
// would drop WWW-Authenticate from real trailers.
func (c Challenge) WriteGRPC(w http.ResponseWriter, form GRPCForm) {
	code, message := form.status()
	h := w.Header()
	c.AddTo(h)
	h.Set("Content-Type", "application/grpc")
	h.Set("Grpc-Status", strconv.FormatUint(code, 10))
	h.Set("Grpc-Message", message)
	h.Set("Grpc-Status-Details-Bin", base64.RawStdEncoding.EncodeToString(c.statusProto(code, message)))
	w.WriteHeader(http.StatusOK)
}

// statusProto encodes these messages of google.rpc and google.protobuf:
//
//	Status       { 1: code, 2: message, 3: Any }
//	Any          { 1: type URL, 2: QuotaFailure }
//	QuotaFailure { 1: repeated Violation }
//	Violation    { 1: subject, 2: description }
//
// LSAT does not say which field of a violation clients read, so both have the
// same text.
func (c Challenge) statusProto(code uint64, message string) []byte {
	var failure []byte
	for _, text := range []string{"macaroon:" + c.base64(), "invoice:" + c.Invoice} {
		violation := appendField(appendField(nil, 1, text), 2, text)
		failure = appendField(failure, 1, violation)
	}
	detail := appendField(nil, 1, "type.googleapis.com/google.rpc.QuotaFailure")
	detail = appendField(detail, 2, failure)

	status := binary.AppendUvarint([]byte{1<<3 | wireVarint}, code)
	status = appendField(status, 2, message)
	return appendField(status, 3, detail)
}

// Protobuf's wire types, the low three bits of a field's tag.
const (
	wireVarint = 0
	wireBytes  = 2
)

// appendField writes a length-delimited field whose number is below 16.
func appendField[T string | []byte](b []byte, number byte, value T) []byte {
	b = binary.AppendUvarint(append(b, number<<3|wireBytes), uint64(len(value)))
	return append(b, value...)
}
