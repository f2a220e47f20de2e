package website

import (
	"errors"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/discharge"
	"roomsrv/internal/format/flymacaroon"
)

var errDischargeAsForm = &problem{status: http.StatusUnsupportedMediaType, code: "discharge_as_form"}

// offerDischargeRights adds a box for each service that the member's role suffices for.
func (s *server) offerDischargeRights(r *request, offer func(community.Right, string)) {
	for _, d := range s.Settings.Discharges {
		if r.role() >= d.Role {
			offer(community.Right{Kind: community.DischargeRight, Name: d.Name}, r.locale.T("discharge.right", d.Name))
		}
	}
}

// allowDischargeClients lets a page of another origin be a client, without cookies.
func allowDischargeClients(r *request) error {
	r.w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
	r.w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *server) requestDischarge(r *request) error {
	answer, err := s.answerTicket(r)
	if err != nil {
		return r.failDischarge(err)
	}
	r.status = http.StatusCreated
	return r.json(answer)
}

func (s *server) answerTicket(r *request) (flymacaroon.Response, error) {
	if len(r.PostForm) > 0 { // the body has been used up
		return flymacaroon.Response{}, errDischargeAsForm
	}
	req, err := flymacaroon.ReadRequest(r.Body)
	if err != nil {
		return flymacaroon.Response{}, &problem{status: http.StatusBadRequest, code: "discharge_body", args: []any{err}}
	}

	// The route is open to all origins, and so comes without the session. That
	// counts only where no other origin can have sent the request.
	caller := discharge.Caller{Header: r.Header, Visitor: r.visitor}
	if s.crossOrigin.Check(r.Request) == nil {
		if err := r.loadSession(); err != nil {
			return flymacaroon.Response{}, err
		}
	}
	if r.session != nil {
		caller.Session = new(community.InSession(*r.session, "session"))
	}
	return s.Vouch.Request(r.Context(), caller, req.Ticket)
}

func (s *server) pollDischarge(r *request) error {
	if r.isSpeculative() {
		r.w.WriteHeader(http.StatusAccepted)
		return nil
	}
	token, err := s.Vouch.Collect(r.Context(), r.PathValue("secret"))
	if e, ok := errors.AsType[*community.Error](err); ok && e.Kind == community.Forbidden {
		return r.json(flymacaroon.Response{Error: r.locale.T("error."+e.Code, e.Args...)}) // the poll itself succeeded
	} else if err != nil {
		return r.failDischarge(err)
	}
	if token == "" {
		r.w.WriteHeader(http.StatusAccepted)
		return nil
	}
	return r.json(flymacaroon.Response{Discharge: token})
}

// failDischarge answers with the protocol's error, whatever the client accepts.
func (r *request) failDischarge(err error) error {
	switch {
	case errors.Is(err, apitoken.ErrInvalid):
		r.w.Header().Set("WWW-Authenticate", "Bearer")
		err = &problem{status: http.StatusUnauthorized, code: "discharge_token", args: []any{err}}
	case errors.Is(err, apitoken.ErrDenied):
		err = &problem{status: http.StatusForbidden, code: "discharge_token", args: []any{err}}
	case errors.Is(err, community.ErrTooManyDischarges):
		r.server.Metrics.Refused("discharge_requests")
	}
	p := r.problemOf(err)
	r.status = p.status
	return r.json(flymacaroon.Response{Error: r.locale.T("error."+p.code, p.args...)})
}
