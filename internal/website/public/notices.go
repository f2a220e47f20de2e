package public

import (
	"cmp"
	"slices"
	"strconv"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) showNotice(r *website.Request) error {
	n, err := r.RenderNotice(r.PathValue("kind"))
	if err != nil {
		return err
	}
	if n == nil {
		return community.ErrNoNotice
	}
	return r.Render("notice", n)
}

// showNoticeBySeq serves the links that go-ssb-room handed out.
func (s *pages) showNoticeBySeq(r *website.Request) error {
	notices := s.Community.Notices()
	i := slices.IndexFunc(notices, func(n store.Notice) bool { return strconv.FormatInt(n.Seq, 10) == r.Value("id") })
	if i < 0 {
		return community.ErrNoNotice
	}
	n, err := website.ShowNotice(notices[i])
	if err != nil {
		return err
	}
	return r.Render("notice", n)
}

func (s *pages) listNotices(r *website.Request) error {
	if !r.WantsJSON() {
		return r.Redirect("/")
	}
	type version struct {
		ID       int64  `json:"id"`
		Title    string `json:"title"`
		Content  string `json:"content"`
		Language string `json:"language"`
	}
	type pinned struct {
		Name    string    `json:"name"`
		Notices []version `json:"notices"`
	}
	var all []pinned
	for _, group := range s.NoticesByKind() {
		p := pinned{Name: community.NoticePins[group.Kind], Notices: []version{}}
		for _, n := range group.Versions {
			p.Notices = append(p.Notices, version{n.Seq, cmp.Or(n.Title, r.T("notice."+n.Kind)), n.Content, n.Language})
		}
		all = append(all, p)
	}
	return r.JSON(map[string][]pinned{"pinned_notices": all})
}
