package admin

import (
	"cmp"
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) listNoticeVersions(r *website.Request) error {
	return r.Render("notices", s.NoticesByKind())
}

// editNotice shows the editor. After a POST, the preview is of what was typed.
func (s *pages) editNotice(r *website.Request) (err error) {
	page := website.ShownNotice{Notice: store.Notice{Kind: r.PathValue("kind")}}
	if !slices.Contains(community.NoticeKinds, page.Kind) {
		return website.ErrNotFound
	}
	versions := community.VersionsOf(s.Community.Notices(), page.Kind)
	if i := slices.IndexFunc(versions, func(n store.Notice) bool { return n.Language == r.URL.Query().Get("language") }); i >= 0 {
		page.Notice = versions[i]
	} else if len(versions) == 0 {
		page.Language = s.Community.Settings().Language
	}
	if page.HTML, err = website.RenderMarkdown(cmp.Or(r.PostForm.Get("content"), page.Content)); err != nil {
		return err
	}
	return r.Render("notice-editor", page)
}

func (s *pages) saveNotice(r *website.Request) error {
	if r.Form.Has("preview") {
		return s.editNotice(r)
	}
	n := store.Notice{Kind: r.PathValue("kind"), Language: r.Value("language"), Title: r.Value("title"), Content: r.Value("content")}
	// The form for a new language must not overwrite one that is there.
	if err := s.Community.SetNotice(r.Context(), r.Actor(), n, r.URL.Query().Has("language")); err != nil {
		return r.Redo(err, s.editNotice)
	}
	return r.Done("/admin/notices", "notice_saved")
}

func (s *pages) askRemoveNotice(r *website.Request) error {
	kind := r.PathValue("kind")
	if !slices.Contains(community.NoticeKinds, kind) {
		return website.ErrNotFound
	}
	return r.Ask(website.Question{Key: "notices.remove", What: r.T("notice."+kind) + " (" + r.PathValue("language") + ")", Back: "/admin/notices"})
}

func (s *pages) removeNotice(r *website.Request) error {
	if err := s.Community.RemoveNotice(r.Context(), r.Actor(), r.PathValue("kind"), r.PathValue("language")); err != nil {
		return err
	}
	return r.Done("/admin/notices", "notice_removed")
}
