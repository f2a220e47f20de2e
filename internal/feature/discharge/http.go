package discharge

import (
	"errors"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/website"
)

var errSentAsForm = &website.Error{Status: http.StatusUnsupportedMediaType, Code: "discharge_as_form"}

// answerPreflight lets a page of another origin be a client, without cookies.
func answerPreflight(r *website.Request) error {
	r.Writer.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
	r.Writer.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *pages) requestDischarge(r *website.Request) error {
	answer, err := s.answerTicket(r)
	if err != nil {
		return s.failDischarge(r, err)
	}
	r.Status = http.StatusCreated
	return r.JSON(answer)
}

func (s *pages) answerTicket(r *website.Request) (flymacaroon.Response, error) {
	if len(r.PostForm) > 0 { // the body has been used up
		return flymacaroon.Response{}, errSentAsForm
	}
	req, err := flymacaroon.ReadRequest(r.Body)
	if err != nil {
		malformed := &website.Error{Status: http.StatusBadRequest, Code: "discharge_body", Args: []any{err}}
		return flymacaroon.Response{}, malformed
	}

	// The route is open to all origins, and so comes without the session. The session
	// counts only if no other origin can have sent the request.
	caller := Caller{Header: r.Header, LimitKey: r.LimitKey}
	if err := r.LoadOwnOriginSession(); err != nil {
		return flymacaroon.Response{}, err
	}
	if r.Session != nil {
		caller.Session = new(community.InSession(*r.Session, "session"))
	}
	return s.service.Request(r.Context(), caller, req.Ticket)
}

func (s *pages) pollDischarge(r *website.Request) error {
	if r.IsSpeculative() {
		r.Writer.WriteHeader(http.StatusAccepted)
		return nil
	}
	token, err := s.service.Collect(r.Context(), r.PathValue("secret"))
	if e, ok := errors.AsType[*community.Error](err); ok && e.Kind == community.Forbidden {
		return r.JSON(flymacaroon.Response{Error: r.T("error."+e.Code, e.Args...)}) // the poll itself succeeded
	} else if err != nil {
		return s.failDischarge(r, err)
	}
	if token == "" {
		r.Writer.WriteHeader(http.StatusAccepted)
		return nil
	}
	return r.JSON(flymacaroon.Response{Discharge: token})
}

// failDischarge answers with the protocol's error, whatever the client accepts.
func (s *pages) failDischarge(r *website.Request, err error) error {
	switch {
	case errors.Is(err, apitoken.ErrInvalid):
		r.Writer.Header().Set("WWW-Authenticate", "Bearer")
		err = &website.Error{Status: http.StatusUnauthorized, Code: "discharge_token", Args: []any{err}}
	case errors.Is(err, apitoken.ErrDenied):
		err = &website.Error{Status: http.StatusForbidden, Code: "discharge_token", Args: []any{err}}
	case errors.Is(err, ErrTooManyRequests):
		s.Metrics.Refused("discharge_requests")
	}
	shown := r.ErrorOf(err)
	r.Status = shown.Status
	return r.JSON(flymacaroon.Response{Error: r.T("error."+shown.Code, shown.Args...)})
}
