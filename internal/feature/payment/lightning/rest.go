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
)

// A restClient makes JSON calls to one node. It uses no proxy and follows no
// redirect, so the credential in header can go nowhere else.
type restClient struct {
	base      *url.URL
	header    http.Header
	transport http.RoundTripper
}

func newRESTClient(address string, certificate []byte) (*restClient, error) {
	base, err := url.Parse(address)
	if err != nil || base.Scheme != "https" || base.Hostname() == "" {
		return nil, fmt.Errorf("node's address %q is not an HTTPS URL", address)
	}
	pinned := x509.NewCertPool()
	if !pinned.AppendCertsFromPEM(certificate) {
		return nil, errors.New("node's certificate is not a certificate in PEM")
	}
	return &restClient{
		base:   base,
		header: http.Header{"Accept": {"application/json"}, "Content-Type": {"application/json"}},
		transport: &http.Transport{
			// A connection attempt outlives the call that began it. Without
			// limits of its own, it would keep its slot for ever.
			DialContext:         (&net.Dialer{Timeout: callTimeout}).DialContext,
			TLSHandshakeTimeout: callTimeout,

			TLSClientConfig:        &tls.Config{RootCAs: pinned},
			MaxConnsPerHost:        maxConnections,
			MaxResponseHeaderBytes: maxResponseHeaderSize,
			// Calls are few and cannot safely be repeated, so none should
			// meet a connection that died with a restart of the node.
			DisableKeepAlives: true,
		},
	}, nil
}

// A nodeError is a node's refusal. Both kinds of node give it this shape.
type nodeError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *nodeError) Error() string {
	return fmt.Sprintf("node says %.300q (code %d)", e.Message, e.Code)
}

// call posts request to path, or gets path if request is nil, and decodes the
// first JSON value of the answer into response.
func (c *restClient) call(ctx context.Context, path string, request, response any) error {
	req, err := c.newRequest(ctx, path, request)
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

func (c *restClient) newRequest(ctx context.Context, path string, request any) (*http.Request, error) {
	method, body := http.MethodGet, io.Reader(nil)
	if request != nil {
		data, err := json.Marshal(request)
		if err != nil {
			return nil, err
		}
		method, body = http.MethodPost, bytes.NewReader(data)
	}
	req, err := http.NewRequestWithContext(ctx, method, c.base.JoinPath(path).String(), body)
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
	var refusal struct {
		nodeError
		Streamed *nodeError `json:"error"` // lnd's form for a call that streams
	}
	if json.Unmarshal(body, &refusal) == nil {
		if e := cmp.Or(refusal.Streamed, &refusal.nodeError); e.Message != "" {
			return e
		}
	}
	return fmt.Errorf("node answers with status %d", status)
}
