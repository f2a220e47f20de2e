package website

import (
	"slices"

	"roomsrv/internal/config"
)

func (s *server) hasApprovals() bool {
	return slices.ContainsFunc(s.Settings.Discharges, func(d *config.Discharge) bool { return d.Moderated })
}

func (s *server) listApprovals(r *request) error {
	waiting, err := s.Vouch.Approvals(r.Context(), r.actor())
	if err != nil {
		return err
	}
	return r.render("approvals", waiting)
}

func (s *server) streamApprovals(r *request) error {
	noRevision := func() uint64 { return 0 } // the community's own covers this list
	return r.streamLive("approvals", noRevision, func() (any, error) { return s.Vouch.Approvals(r.Context(), r.actor()) })
}

func (s *server) askApprove(r *request) error {
	return s.askDecision(r, question{Key: "approvals.approve", Welcome: true})
}

func (s *server) askReject(r *request) error {
	return s.askDecision(r, question{Key: "approvals.reject"})
}

// askDecision stands between the list and a decision, since the rows of a live
// list can move under the pointer.
func (s *server) askDecision(r *request, q question) error {
	req, err := s.Vouch.Approval(r.Context(), r.actor(), r.pathSeq())
	if err != nil {
		return err
	}
	q.Who, q.What, q.Back = req.Member, req.Service, "/admin/approvals"
	return r.ask(q)
}

func (s *server) approve(r *request) error {
	if err := s.Vouch.Decide(r.Context(), r.actor(), r.pathSeq(), true); err != nil {
		return err
	}
	return r.done("/admin/approvals", "discharge_approved")
}

func (s *server) reject(r *request) error {
	if err := s.Vouch.Decide(r.Context(), r.actor(), r.pathSeq(), false); err != nil {
		return err
	}
	return r.done("/admin/approvals", "discharge_rejected")
}
