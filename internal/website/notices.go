package website

import (
	"cmp"
	"html/template"
	"slices"
	"strconv"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// A shownNotice is a notice with its Markdown rendered.
type shownNotice struct {
	store.Notice
	HTML template.HTML
}

func (r *request) pickNotice(kind string) (store.Notice, bool) {
	c := r.server.Community
	wanted := append(wantedLanguages(r.Request), r.locale.tag, c.Settings().Language)
	return community.PickNotice(c.Notices(), kind, wanted...)
}

// renderNotice returns the version that suits the visitor, or nil if there is none.
func (r *request) renderNotice(kind string) (*shownNotice, error) {
	n, ok := r.pickNotice(kind)
	if !ok {
		return nil, nil
	}
	return showing(n)
}

func showing(n store.Notice) (*shownNotice, error) {
	html, err := renderMarkdown(n.Content)
	return &shownNotice{n, html}, err
}

func (s *server) showNotice(r *request) error {
	n, err := r.renderNotice(r.PathValue("kind"))
	if err != nil {
		return err
	} else if n == nil {
		return community.ErrNoNotice
	}
	return r.render("notice", n)
}

// showNoticeBySeq serves the links that go-ssb-room handed out.
func (s *server) showNoticeBySeq(r *request) error {
	notices := s.Community.Notices()
	i := slices.IndexFunc(notices, func(n store.Notice) bool { return strconv.FormatInt(n.Seq, 10) == r.value("id") })
	if i < 0 {
		return community.ErrNoNotice
	}
	n, err := showing(notices[i])
	if err != nil {
		return err
	}
	return r.render("notice", n)
}

func (s *server) listNotices(r *request) error {
	if !r.wantsJSON() {
		return r.redirect("/")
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
	for _, group := range s.noticesByKind() {
		p := pinned{Name: community.NoticePins[group.Kind], Notices: []version{}}
		for _, n := range group.Versions {
			p.Notices = append(p.Notices, version{n.Seq, cmp.Or(n.Title, r.locale.T("notice."+n.Kind)), n.Content, n.Language})
		}
		all = append(all, p)
	}
	return r.publicJSON(map[string][]pinned{"pinned_notices": all})
}

type noticeGroup struct {
	Kind     string
	Versions []store.Notice
}

func (s *server) noticesByKind() []noticeGroup {
	var groups []noticeGroup
	for _, kind := range community.NoticeKinds {
		groups = append(groups, noticeGroup{kind, community.VersionsOf(s.Community.Notices(), kind)})
	}
	return groups
}

func (s *server) listNoticeVersions(r *request) error { return r.render("notices", s.noticesByKind()) }

// editNotice shows the editor. After a POST, the preview is of what was typed.
func (s *server) editNotice(r *request) (err error) {
	page := shownNotice{Notice: store.Notice{Kind: r.PathValue("kind")}}
	if !slices.Contains(community.NoticeKinds, page.Kind) {
		return errNotFound
	}
	versions := community.VersionsOf(s.Community.Notices(), page.Kind)
	if i := slices.IndexFunc(versions, func(n store.Notice) bool { return n.Language == r.URL.Query().Get("language") }); i >= 0 {
		page.Notice = versions[i]
	} else if len(versions) == 0 {
		page.Language = s.Community.Settings().Language
	}
	if page.HTML, err = renderMarkdown(cmp.Or(r.PostForm.Get("content"), page.Content)); err != nil {
		return err
	}
	return r.render("notice-editor", page)
}

func (s *server) saveNotice(r *request) error {
	if r.Form.Has("preview") {
		return s.editNotice(r)
	}
	n := store.Notice{Kind: r.PathValue("kind"), Language: r.value("language"), Title: r.value("title"), Content: r.value("content")}
	// The form for a new language must not overwrite one that is there.
	if err := s.Community.SetNotice(r.Context(), r.actor(), n, r.URL.Query().Has("language")); err != nil {
		return r.redo(err, s.editNotice)
	}
	return r.done("/admin/notices", "notice_saved")
}

func (s *server) askRemoveNotice(r *request) error {
	kind := r.PathValue("kind")
	if !slices.Contains(community.NoticeKinds, kind) {
		return errNotFound
	}
	return r.ask(question{Key: "notices.remove", What: r.locale.T("notice."+kind) + " (" + r.PathValue("language") + ")", Back: "/admin/notices"})
}

func (s *server) removeNotice(r *request) error {
	if err := s.Community.RemoveNotice(r.Context(), r.actor(), r.PathValue("kind"), r.PathValue("language")); err != nil {
		return err
	}
	return r.done("/admin/notices", "notice_removed")
}
