package apitoken

import (
	"fmt"
	"slices"
	"strings"

	"roomsrv/internal/community"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

type pages struct {
	*website.Website
	feature *Feature
	key     *biscuit.PrivateKey
}

// A rightBox is a check box of the form that makes a token.
type rightBox struct {
	Right   Right
	Text    string
	Checked bool
}

// rightBoxes returns a box for each right that the member can give.
func (s *pages) rightBoxes(r *website.Request) []rightBox {
	var boxes []rightBox
	offer := func(right Right, text string) {
		boxes = append(boxes, rightBox{right, text, slices.Contains(r.PostForm["allow"], right.String())})
	}
	for _, right := range RoomRights(s.Community, r.Role()) {
		offer(right, r.T("right."+right.Kind+"."+right.Name))
	}
	for _, o := range s.feature.offers {
		if r.May(o.Need) {
			offer(o.Right, r.T(o.Text, o.Right.Name))
		}
	}
	return boxes
}

func (s *pages) listTokens(r *website.Request) error {
	tokens, err := website.List(r, func(t Token) int64 { return t.Seq }, func(p store.Page) ([]Token, error) {
		return List(r.Context(), s.Community, r.Actor(), p)
	})
	if err != nil {
		return err
	}
	return r.Render("apitoken/tokens", struct {
		website.Listing[Token]
		Boxes []rightBox
	}{tokens, s.rightBoxes(r)})
}

func (s *pages) createToken(r *website.Request) (err error) {
	req := Request{Rights: r.PostForm["allow"], Note: r.Value("note")}
	if req.Lifetime, err = r.FormLifetime(); err != nil {
		return r.Redo(err, s.listTokens)
	}
	token, text, err := Create(r.Context(), s.Community, r.Actor(), s.key, req)
	if err != nil {
		return r.Redo(err, s.listTokens)
	}
	return r.Render("apitoken/made", struct {
		Token
		Text string
	}{token, text})
}

func (s *pages) askRevokeToken(r *website.Request) error {
	token, err := Get(r.Context(), s.Community, r.Actor(), r.PathSeq())
	if err != nil {
		return err
	}
	what := r.T("tokens.name", token.Seq) + " " + token.Note
	return r.Ask(website.Question{Key: "tokens.revoke", What: what, Back: "/admin/tokens"})
}

func (s *pages) revokeToken(r *website.Request) error {
	if err := Revoke(r.Context(), s.Community, r.Actor(), r.PathSeq()); err != nil {
		return err
	}
	return r.Done("/admin/tokens", "token_revoked")
}

// holdings shows a token's note only to those who may revoke it.
func (s *pages) holdings(r *website.Request, member ssb.ID) ([]website.Holding, error) {
	actor := r.Actor()
	tokens, err := listOf(r.Context(), s.Community, actor, member)
	var holdings []website.Holding
	for _, t := range tokens {
		text := r.T("tokens.name", t.Seq)
		if actor.Is(&member) || r.May(community.Administer) {
			text = strings.TrimSpace(text + " " + t.Note)
		}
		holdings = append(holdings, website.Holding{
			Key: fmt.Sprint("token-", t.Seq), Text: text, Created: t.Created,
			End: func() error { return Revoke(r.Context(), s.Community, actor, t.Seq) },
		})
	}
	return holdings, err
}
