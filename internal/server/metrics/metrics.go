// Package metrics holds the room's Prometheus metrics. Labels come from fixed
// lists, and never name a person or an address.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const namespace = "roomsrv"

// Metrics are those of one room.
type Metrics struct {
	registry *prometheus.Registry

	closes, refusals, tunnelEnds, signIns *prometheus.CounterVec
}

// New returns metrics that have counted nothing.
func New() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		vec := prometheus.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
		m.registry.MustRegister(vec)
		return vec
	}
	m.closes = counter("connections_closed_total", "SSB connections that ended, also during the handshake.", "reason")
	m.refusals = counter("refusals_total", "Calls and HTTP requests refused for a limit.", "reason")
	m.tunnelEnds = counter("tunnels_ended_total", "Tunnels that ended.", "reason")
	m.signIns = counter("sign_ins_total", "Attempts to sign in.", "method", "result")
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Closed counts an SSB connection that ended.
func (m *Metrics) Closed(reason string) { m.closes.WithLabelValues(reason).Inc() }

// Refused counts a call or a request that was refused for a limit.
func (m *Metrics) Refused(reason string) { m.refusals.WithLabelValues(reason).Inc() }

// TunnelEnded counts a tunnel that ended.
func (m *Metrics) TunnelEnded(reason string) { m.tunnelEnds.WithLabelValues(reason).Inc() }

// SignIn counts an attempt to sign in, which failed if err is not nil.
func (m *Metrics) SignIn(method string, err error) {
	result := "ok"
	if err != nil {
		result = "refused"
	}
	m.signIns.WithLabelValues(method, result).Inc()
}

// Gauge adds a metric that is read when it is asked for.
func (m *Metrics) Gauge(name, help string, read func() float64) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, read))
}

// Counter is like Gauge, for a value that only grows.
func (m *Metrics) Counter(name, help string, read func() float64) {
	m.registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, read))
}

// Handler serves the metrics to Prometheus.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}
