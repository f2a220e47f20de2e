package gate

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"

	"roomsrv/internal/hosts"
)

// serve answers a request at the host of a service that has an upstream.
func (s *service) serve(w http.ResponseWriter, r *http.Request) {
	if s.Price > 0 && isPreflight(r) && !s.isPublic(r) {
		s.answerPreflight(w, r)
		return
	}
	if err := s.proxy(w, r); err != nil {
		s.respond(w, r, err)
	}
}

// proxy passes a request on to the upstream, or returns why it was not let in.
func (s *service) proxy(w http.ResponseWriter, r *http.Request) error {
	if s.upstream.path != "" && climbs(r.URL.Path) {
		return errClimbs
	}
	requests, client := s.state.requests, s.limitKey(r)
	if !requests.slots.Take(client) {
		s.config.Metrics.Refused("gate_requests")
		return errTooMany
	}
	defer requests.slots.Release(client)
	g, err := s.admit(r)
	if err != nil {
		return err
	}

	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	open := &openRequest{in: r, service: s, grant: g, cancel: cancel, w: w}
	hosts.LiftTimeout(w) // before revalidation can set one
	if !requests.add(open) {
		s.refund(ctx, g)
		s.config.Metrics.Refused("gate_requests")
		return errTooMany
	}
	defer requests.remove(open)
	open.forward(w, r.WithContext(ctx))
	return nil
}

func (o *openRequest) forward(w http.ResponseWriter, r *http.Request) {
	// Over HTTP/1, net/http would otherwise throw away the rest of an upload as soon
	// as the upstream begins to answer.
	control := http.NewResponseController(w)
	isDuplex := r.ProtoMajor == 1 && r.ContentLength != 0 && !isWebSocket(r.Header) && control.EnableFullDuplex() == nil

	upstream := o.service.upstream
	proxy := httputil.ReverseProxy{
		Rewrite: o.rewriteRequest,
		ModifyResponse: func(resp *http.Response) error {
			o.rewriteResponse(resp)
			if resp.Header["Content-Type"] == nil {
				w.Header()["Content-Type"] = nil // or net/http guesses one
			}
			return nil
		},
		ErrorHandler: o.fail, Transport: upstream, BufferPool: buffers, ErrorLog: upstream.log,
	}
	defer o.finish() // also if the proxy panics, as it does to cut a response short
	proxy.ServeHTTP(w, r)
	if isDuplex {
		// In that mode the handler must be done with the body when it returns. Neither
		// error matters: net/http then closes the connection.
		o.finish()
		_ = control.Flush()
		_ = r.Body.Close()
	}
}

func (o *openRequest) rewriteRequest(r *httputil.ProxyRequest) {
	s := o.service
	r.Out.URL = s.upstream.urlFor(r.In.URL)
	r.Out.Host = s.authority() // the client's may have any text for a port

	h := r.Out.Header
	s.rewriteHeader(h, o.grant)
	s.deleteTrusted(r.Out.Trailer)
	r.SetXForwarded()
	h.Set("X-Forwarded-Host", r.Out.Host)
	h.Set("X-Forwarded-Proto", "https")
	// Over any other protocol, such as h2c, the client could send requests of its
	// own with whatever headers it liked.
	if upgrade := h.Get("Upgrade"); upgrade != "" && !strings.EqualFold(upgrade, "websocket") {
		h.Del("Upgrade")
		h.Del("Connection")
	}
}

func (o *openRequest) rewriteResponse(resp *http.Response) {
	if isPreflight(o.in) {
		dropBody(resp)
	}
	h := resp.Header
	deleteLines(h, "Set-Cookie", isOwnCookie)
	for i, location := range h["Location"] {
		h["Location"][i] = o.service.publicLocation(location)
	}
	if o.grant.paid != nil && o.in.Header["Origin"] != nil && h[allowOrigin] == nil {
		h.Set(allowOrigin, "*")
	}
}

// fail answers a request that got no response from the upstream.
func (o *openRequest) fail(w http.ResponseWriter, out *http.Request, err error) {
	s, ctx := o.service, out.Context()
	if errors.Is(context.Cause(ctx), errEnded) {
		s.writeError(w, o.in, errAccessEnded)
		return
	}
	if ctx.Err() == nil {
		s.config.Log.Warn("a service does not answer", "service", s.Name, "error", err)
	}
	if cause, ok := errors.AsType[*net.OpError](err); ok && cause.Op == "dial" {
		s.refund(ctx, o.grant)
	}
	text := "the service " + s.Name + " does not answer; try again later, or tell whoever runs the room"
	s.respond(w, o.in, newError(http.StatusBadGateway, "gate_down", text))
}
