package lightning

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
)

// A restClient makes JSON calls to one node. It uses no proxy and follows no
// redirect, so the credential in header can go nowhere else.
type restClient struct {
	base      *url.URL
	header    http.Header
	transport http.RoundTripper
}

func newRESTClient(address, certificateFile string) (*restClient, error) {
	base, err := url.Parse(address)
	if err != nil || base.Scheme != "https" || base.Hostname() == "" {
		return nil, fmt.Errorf("node's address %q is not an HTTPS URL", address)
	}
	if _, err := readPin(certificateFile); err != nil {
		return nil, err
	}
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		pinned, err := readPin(certificateFile)
		if err != nil {
			return nil, err
		}
		// A connection attempt outlives the call that began it. Without a limit of
		// its own, it would keep its slot for ever.
		dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: callTimeout}, Config: &tls.Config{RootCAs: pinned}}
		return dialer.DialContext(ctx, network, address)
	}
	return &restClient{
		base:   base,
		header: http.Header{"Accept": {"application/json"}, "Content-Type": {"application/json"}},
		transport: &http.Transport{
			DialTLSContext:         dial,
			MaxConnsPerHost:        maxConnections,
			MaxResponseHeaderBytes: maxResponseHeaderSize,
			// Calls are few and cannot safely be repeated, so none should
			// meet a connection that died with a restart of the node.
			DisableKeepAlives: true,
		},
	}, nil
}

func readPin(file string) (*x509.CertPool, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	pinned := x509.NewCertPool()
	if !pinned.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s is not a certificate in PEM", file)
	}
	return pinned, nil
}

// A nodeError is one that the node reports. Both kinds of node give it this shape.
type nodeError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *nodeError) Error() string {
	return fmt.Sprintf("node says %.300q (code %d)", e.Message, e.Code)
}

// codeOf returns the code of a nodeError, and 0 for any other error.
func codeOf(err error) int {
	if reported, ok := errors.AsType[*nodeError](err); ok {
		return reported.Code
	}
	return 0
}

// call posts request to target, or gets target if request is nil, and decodes the
// first JSON value of the answer into response.
func (c *restClient) call(ctx context.Context, target string, request, response any) error {
	req, err := c.newRequest(ctx, target, request)
	if err != nil {
		return err
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return transportError(ctx, err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxResponseSize+1))
	switch {
	case err != nil:
		return transportError(ctx, err)
	case len(body) > maxResponseSize:
		return fmt.Errorf("node's answer is larger than the limit of %d bytes", maxResponseSize)
	case resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusCreated:
		return statusError(resp.StatusCode, body)
	}
	if err := json.NewDecoder(bytes.NewReader(body)).Decode(response); err != nil {
		return fmt.Errorf("node's answer is not the expected JSON: %w", err)
	}
	return nil
}

func (c *restClient) newRequest(ctx context.Context, target string, request any) (*http.Request, error) {
	method, body := http.MethodGet, io.Reader(nil)
	if request != nil {
		data, err := json.Marshal(request)
		if err != nil {
			return nil, err
		}
		method, body = http.MethodPost, bytes.NewReader(data)
	}
	path, query, _ := strings.Cut(target, "?")
	u := c.base.JoinPath(path)
	u.RawQuery = query
	req, err := http.NewRequestWithContext(ctx, method, u.String(), body)
	if err != nil {
		return nil, err
	}
	req.Header = c.header.Clone()
	return req, nil
}

func transportError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("node's certificate does not fit the pinned one or the address: %w", err)
	}
	return fmt.Errorf("node cannot be reached: %w", err)
}

func statusError(status int, body []byte) error {
	var reported struct {
		nodeError
		Streamed *nodeError `json:"error"` // lnd's form for a call that streams
	}
	if json.Unmarshal(body, &reported) == nil {
		if e := cmp.Or(reported.Streamed, &reported.nodeError); e.Message != "" {
			return e
		}
	}
	return fmt.Errorf("node answers with status %d", status)
}
