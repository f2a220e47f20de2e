package website

import (
	"slices"
	"strings"

	"roomsrv/internal/community"
)

// A link is an entry of a menu.
type link struct {
	URL, Text string
	Current   bool
}

type menuEntry struct {
	name string
	need community.Permission
}

// AddToMenu puts /admin/NAME, with the text NAME.title, in the dashboard's menu of
// those who have the permission. It goes in front of the entry named before, or else last.
func (s *Website) AddToMenu(name string, need community.Permission, before string) {
	i := slices.IndexFunc(s.menu, func(e menuEntry) bool { return e.name == before })
	if i < 0 {
		i = len(s.menu)
	}
	s.menu = slices.Insert(s.menu, i, menuEntry{name, need})
}

// Menu returns the parts of the dashboard that the member may use, on its pages.
func (v view) Menu() []link {
	path := strings.TrimSuffix(v.r.URL.Path, "/")
	if v.r.Session == nil || !strings.HasPrefix(path, "/admin") {
		return nil
	}
	menu := []link{{"/admin", v.r.T("overview.title"), path == "/admin"}}
	for _, entry := range v.r.server.menu {
		if url := "/admin/" + entry.name; v.r.May(entry.need) {
			menu = append(menu, link{url, v.r.T(entry.name + ".title"), strings.HasPrefix(path+"/", url+"/")})
		}
	}
	return menu
}

// NoticeLinks returns the notices that have been written, except the description,
// which is on the home page.
func (v view) NoticeLinks() []link {
	var links []link
	for _, kind := range community.NoticeKinds {
		if _, ok := v.r.pickNotice(kind); ok && kind != community.Description {
			links = append(links, link{URL: v.Base() + "/notice/" + kind, Text: v.r.T("notice." + kind)})
		}
	}
	return links
}

// OtherLanguages returns the languages that the visitor can switch to, each as a
// tag and its own name.
func (v view) OtherLanguages() []link {
	var others []link
	for _, l := range v.r.server.locales.all {
		if l != v.r.locale {
			others = append(others, link{URL: l.tag, Text: l.T("language." + l.tag)})
		}
	}
	return others
}
