package discharge

import (
	"roomsrv/internal/website"
)

func (s *pages) listApprovals(r *website.Request) error {
	waiting, err := s.service.Approvals(r.Context(), r.Actor())
	if err != nil {
		return err
	}
	return r.Render("discharge/approvals", waiting)
}

func (s *pages) streamApprovals(r *website.Request) error {
	noRevision := func() uint64 { return 0 } // the community's revision covers this list
	return r.StreamLive("discharge/approvals", noRevision, func() (any, error) {
		return s.service.Approvals(r.Context(), r.Actor())
	})
}

func (s *pages) askApprove(r *website.Request) error {
	return s.askDecision(r, website.Question{Key: "approvals.approve", Welcome: true})
}

func (s *pages) askReject(r *website.Request) error {
	return s.askDecision(r, website.Question{Key: "approvals.reject"})
}

// askDecision asks the moderator to confirm, since the rows of a live
// list can move under the pointer.
func (s *pages) askDecision(r *website.Request, q website.Question) error {
	req, err := s.service.Approval(r.Context(), r.Actor(), r.PathSeq())
	if err != nil {
		return err
	}
	q.Who, q.What, q.Back = req.Member, req.Service, "/admin/approvals"
	return r.Ask(q)
}

func (s *pages) approve(r *website.Request) error {
	if err := s.service.Decide(r.Context(), r.Actor(), r.PathSeq(), true); err != nil {
		return err
	}
	return r.Done("/admin/approvals", "discharge_approved")
}

func (s *pages) reject(r *website.Request) error {
	if err := s.service.Decide(r.Context(), r.Actor(), r.PathSeq(), false); err != nil {
		return err
	}
	return r.Done("/admin/approvals", "discharge_rejected")
}
