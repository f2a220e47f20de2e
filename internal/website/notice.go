package website

import (
	"html/template"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// A ShownNotice is a notice with its Markdown rendered.
type ShownNotice struct {
	store.Notice
	HTML template.HTML
}

func (r *Request) pickNotice(kind string) (store.Notice, bool) {
	c := r.server.Community
	wanted := append(wantedLanguages(r.Request), r.locale.tag, c.Settings().Language)
	return community.PickNotice(c.Notices(), kind, wanted...)
}

// RenderNotice returns the version that suits the visitor, or nil if there is none.
func (r *Request) RenderNotice(kind string) (*ShownNotice, error) {
	n, ok := r.pickNotice(kind)
	if !ok {
		return nil, nil
	}
	return ShowNotice(n)
}

// ShowNotice renders a notice.
func ShowNotice(n store.Notice) (*ShownNotice, error) {
	html, err := RenderMarkdown(n.Content)
	return &ShownNotice{n, html}, err
}

// A NoticeGroup is a kind of notice, in all its languages.
type NoticeGroup struct {
	Kind     string
	Versions []store.Notice
}

// NoticesByKind returns a group for each kind, also for those that nobody has written.
func (s *Website) NoticesByKind() []NoticeGroup {
	var groups []NoticeGroup
	for _, kind := range community.NoticeKinds {
		groups = append(groups, NoticeGroup{kind, community.VersionsOf(s.Community.Notices(), kind)})
	}
	return groups
}
