package website

import (
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// A rightBox is a check box of the form that makes a token.
type rightBox struct {
	Right   community.Right
	Text    string
	Checked bool
}

// rightBoxes returns a box for each right that the member can give.
func (s *server) rightBoxes(r *request) []rightBox {
	var boxes []rightBox
	offer := func(right community.Right, text string) {
		boxes = append(boxes, rightBox{right, text, slices.Contains(r.PostForm["allow"], right.String())})
	}
	for _, right := range s.Community.RoomRights(r.role()) {
		offer(right, r.locale.T("right."+right.Kind+"."+right.Name))
	}
	s.offerServiceRights(r, offer)
	s.offerDischargeRights(r, offer)
	return boxes
}

func (s *server) listTokens(r *request) error {
	tokens, err := list(r, func(t store.Token) int64 { return t.Seq }, func(p store.Page) ([]store.Token, error) {
		return s.Community.Tokens(r.Context(), r.actor(), p)
	})
	if err != nil {
		return err
	}
	return r.render("tokens", struct {
		listing[store.Token]
		Boxes []rightBox
	}{tokens, s.rightBoxes(r)})
}

func (s *server) createToken(r *request) (err error) {
	req := community.TokenRequest{Rights: r.PostForm["allow"], Note: r.value("note")}
	if req.Lifetime, err = r.formLifetime(); err != nil {
		return r.redo(err, s.listTokens)
	}
	token, text, err := s.Community.CreateToken(r.Context(), r.actor(), s.TokenKey, req)
	if err != nil {
		return r.redo(err, s.listTokens)
	}
	return r.render("token-made", struct {
		store.Token
		Text string
	}{token, text})
}

func (s *server) askRevokeToken(r *request) error {
	token, err := s.Community.Token(r.Context(), r.actor(), r.pathSeq())
	if err != nil {
		return err
	}
	return r.ask(question{Key: "tokens.revoke", What: r.locale.T("tokens.name", token.Seq) + " " + token.Note, Back: "/admin/tokens"})
}

func (s *server) revokeToken(r *request) error {
	if err := s.Community.RevokeToken(r.Context(), r.actor(), r.pathSeq()); err != nil {
		return err
	}
	return r.done("/admin/tokens", "token_revoked")
}
