// Package jsonrpc serves the community's operations as JSON-RPC 2.0 over HTTP, to
// scripts that show a Biscuit token. The methods and their rules are one table, and
// docs/connecting/api.md describes them.
//
// No method makes a token, a sign-in link, a session or a password, and none may:
// a token must not be traded for a wider credential of its maker.
package jsonrpc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/room"
	"roomsrv/internal/server"
	"roomsrv/internal/website"
)

const (
	maxBody  = 1 << 20 // the longest notice, with every letter escaped
	maxBatch = 25
	maxDepth = 8    // of JSON; a batch with parameters needs 3
	maxRows  = 1000 // of one list
	// maxRefusedBody is read from a caller without a valid token, only to repeat
	// the ID of the request.
	maxRefusedBody = 16 << 10
)

// Feature is the JSON-RPC part of a room.
type Feature struct{ Tokens *apitoken.Feature }

// Open implements [server.Feature].
func (f *Feature) Open(env *server.Env) error {
	h := &Handler{Tokens: &f.Tokens.Verifier, Community: env.Community, Room: env.Room, Site: env.Site, Log: env.Log}
	env.Website.Handle("POST /rpc", community.Anyone, func(r *website.Request) error {
		h.ServeHTTP(r.Writer, r.Request)
		return nil
	}, website.ForScripts)
	return nil
}

// A Handler answers JSON-RPC. It leaves the host check, deadlines and rate limits
// to whoever mounts it.
type Handler struct {
	Tokens    *apitoken.Verifier
	Community *community.Community
	Room      *room.Room
	Site      community.Site
	Log       *slog.Logger
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	caller, err := h.Tokens.Verify(r.Context(), r.Header)
	if err != nil {
		body, _ := io.ReadAll(io.LimitReader(r.Body, maxRefusedBody)) // without it, the ID is null
		req, _ := parseRequest(body)
		writeFailure(w, req.id, h.failureOf(r.Context(), err))
		return
	}
	messages, isBatch, err := readMessages(http.MaxBytesReader(w, r.Body, maxBody))
	if err != nil {
		writeFailure(w, nil, h.failureOf(r.Context(), err))
		return
	}

	responses, status := h.callAll(r.Context(), caller, messages)
	switch {
	case len(responses) == 0 && status == http.StatusOK:
		w.WriteHeader(http.StatusNoContent)
	case len(responses) == 0:
		w.WriteHeader(status)
	case isBatch:
		write(w, status, responses)
	default:
		write(w, status, responses[0])
	}
}

// callAll makes the calls in order, and returns the responses that are due. The
// HTTP status is 200 unless all calls agree on another.
func (h *Handler) callAll(
	ctx context.Context, caller *apitoken.Bearer, messages []json.RawMessage,
) (responses []response, status int) {
	for i, message := range messages {
		req, err := parseRequest(message)
		isNotification := err == nil && req.id == nil
		if err == nil {
			// The body may have been slow, or an earlier call may have removed the maker.
			err = caller.Refresh(ctx)
		}
		resp := response{Version: version, ID: req.id}
		if err == nil {
			resp.Result, err = h.call(ctx, caller, req)
		}
		if err != nil {
			resp.Result, resp.Error = nil, h.failureOf(ctx, err)
		}
		if !isNotification {
			responses = append(responses, resp)
		}
		if i == 0 {
			status = resp.status()
		} else if status != resp.status() {
			status = http.StatusOK
		}
	}
	return responses, status
}

// call is the one way to a method: it runs the rule, and only then the operation.
func (h *Handler) call(ctx context.Context, caller *apitoken.Bearer, req request) (any, error) {
	m, ok := findMethod(req.method)
	if !ok {
		return nil, errNoMethod.because("there is no method %.60q", req.method)
	}
	// A token that may not call the method hears that first, whatever its parameters.
	params, paramsErr := m.readParams(req.params)
	if err := m.authorize(caller, params.terms); err != nil {
		return nil, err
	}
	if paramsErr != nil {
		return nil, paramsErr
	}
	return m.run(call{h, caller, ctx}, params.value)
}

// authorize runs the method's rule, with the method and each parameter as facts.
func (m method) authorize(caller *apitoken.Bearer, params map[string]biscuit.Term) error {
	facts := []biscuit.Fact{biscuit.NewFact("method", biscuit.String(m.name))}
	values := map[string]biscuit.Term{}
	for _, p := range m.params {
		term, isGiven := params[p.name]
		values[p.name] = term
		if isGiven {
			facts = append(facts, biscuit.NewFact("param", biscuit.String(p.name), term))
		}
	}
	rule, err := m.rule.Bind(values)
	if err != nil {
		return err
	}
	err = caller.Authorize(rule, facts...)
	if denied, ok := errors.AsType[*biscuit.DeniedError](err); ok && len(denied.Checks) == 0 {
		return fmt.Errorf("%w; the rule is: %s", err, oneLine(m.rule))
	}
	return err
}

func writeFailure(w http.ResponseWriter, id json.RawMessage, f *failure) {
	write(w, f.status, response{Version: version, ID: id, Error: f})
}

func write(w http.ResponseWriter, status int, body any) {
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	enc := json.NewEncoder(w)
	enc.SetEscapeHTML(false) // reasons quote Datalog, with its < and >
	_ = enc.Encode(body)     // a caller who has gone cannot be told
}
