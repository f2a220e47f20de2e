package l402

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestWriteGRPC(t *testing.T) {
	const details = "\x1a\x6b" +
		"\x0a\x2btype.googleapis.com/google.rpc.QuotaFailure" +
		"\x12\x3c" +
		"\x0a\x1e\x0a\x0dmacaroon:/w==\x12\x0dmacaroon:/w==" +
		"\x0a\x1a\x0a\x0binvoice:ln1\x12\x0binvoice:ln1"

	for form, want := range map[GRPCForm]struct{ status, message, proto string }{
		GRPCInternal: {"13", "payment required", "\x08\x0d\x12\x10payment required" + details},
		GRPC402:      {"402", "missing LSAT", "\x08\x92\x03\x12\x0cmissing LSAT" + details},
	} {
		server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			Challenge{Macaroon: []byte{0xff}, Invoice: "ln1"}.WriteGRPC(w, form)
		}))
		server.EnableHTTP2 = true
		server.StartTLS()
		resp := must.Get(server.Client().Post(server.URL, "application/grpc", nil))
		resp.Body.Close()
		server.Close()

		h := resp.Header
		if resp.ProtoMajor != 2 || resp.StatusCode != http.StatusOK || resp.ContentLength != 0 || !IsGRPC(h) {
			t.Errorf("response = %+v, want an empty gRPC reply", resp)
		}
		if h.Get("Grpc-Status") != want.status || h.Get("Grpc-Message") != want.message || len(h.Values("WWW-Authenticate")) != 2 {
			t.Errorf("header = %v, want status %s and the challenge", h, want.status)
		}
		if got := must.Get(base64.RawStdEncoding.DecodeString(h.Get("Grpc-Status-Details-Bin"))); string(got) != want.proto {
			t.Errorf("details = %q, want %q", got, want.proto)
		}
	}
}

func TestIsGRPC(t *testing.T) {
	for contentType, want := range map[string]bool{"application/grpc+proto": true, "application/json": false, "": false} {
		if got := IsGRPC(http.Header{"Content-Type": {contentType}}); got != want {
			t.Errorf("IsGRPC(%q) = %v", contentType, got)
		}
	}
}
