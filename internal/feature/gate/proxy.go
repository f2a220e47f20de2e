package gate

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httputil"
	"slices"
	"strings"

	"roomsrv/internal/hosts"
)

// proxy passes a request on to the upstream, or returns why it was not let in.
func (s *service) proxy(w http.ResponseWriter, r *http.Request) error {
	if len(s.Upstream.Path) > 1 && climbs(r.URL.Path) {
		return errClimbs
	}
	who := s.visitorOf(r)
	if !s.visits.places.Take(who) {
		s.config.Metrics.Refused("gate_requests")
		return errTooMany
	}
	defer s.visits.places.Release(who)
	p, err := s.admit(r)
	if err != nil {
		return err
	}

	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	v := &visit{service: s, pass: p, w: w, cancel: cancel}
	hosts.LiftTimeout(w) // before the patrol can set one
	if !s.visits.add(v) {
		s.refund(ctx, p)
		s.config.Metrics.Refused("gate_requests")
		return errTooMany
	}
	defer s.visits.remove(v)
	defer v.finish(r)
	proxy := httputil.ReverseProxy{
		Rewrite: v.rewrite, ModifyResponse: protectCookies, ErrorHandler: v.fail,
		Transport: s.upstreams, BufferPool: s.upstreams, ErrorLog: s.upstreams.log,
	}
	proxy.ServeHTTP(w, r.WithContext(ctx))
	return nil
}

// refund gives back a paid use for which the holder got nothing.
func (s *service) refund(ctx context.Context, p *pass) {
	if p.paid != nil {
		_ = s.meter.Refund(ctx, *p.paid) // at worst the use stays counted
	}
}

// climbs reports whether a server could read urlPath as leading above its start.
func climbs(urlPath string) bool {
	return slices.Contains(strings.FieldsFunc(urlPath, func(r rune) bool { return strings.ContainsRune(`/\;`, r) }), "..")
}

func (v *visit) rewrite(r *httputil.ProxyRequest) {
	r.Out.URL.RawQuery = r.In.URL.RawQuery // the gate does not read it, so none is ambiguous
	r.SetURL(v.service.Upstream)
	r.Out.Host = v.service.authority() // the client's may have any text for a port

	h := r.Out.Header
	v.pass.present(h)
	deleteVouched(r.Out.Trailer)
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

// protectCookies keeps an upstream from setting the gate's.
func protectCookies(resp *http.Response) error {
	deleteLines(resp.Header, "Set-Cookie", isOwnCookie)
	return nil
}

// fail answers a request that got no answer from the upstream.
func (v *visit) fail(w http.ResponseWriter, r *http.Request, err error) {
	s, ctx := v.service, r.Context()
	if errors.Is(context.Cause(ctx), errEnded) {
		s.refuse(w, r, errAccessEnded)
		return
	}
	if ctx.Err() == nil {
		s.config.Log.Warn("a service does not answer", "service", s.Name, "error", err)
	}
	if cause, ok := errors.AsType[*net.OpError](err); ok && cause.Op == "dial" {
		s.refund(ctx, v.pass)
	}
	s.answer(w, r, &refusal{
		status: http.StatusBadGateway, code: "gate_down",
		text: "the service " + s.Name + " does not answer; try again later, or tell whoever runs the room",
	})
}
