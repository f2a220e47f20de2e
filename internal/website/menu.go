package website

import (
	"strings"

	"roomsrv/internal/community"
)

// A link is an entry of a menu.
type link struct {
	URL, Text string
	Current   bool
}

// Menu returns the parts of the dashboard that the member may use, on its pages.
func (v view) Menu() []link {
	path := strings.TrimSuffix(v.r.URL.Path, "/")
	if v.r.session == nil || !strings.HasPrefix(path, "/admin") {
		return nil
	}
	var menu []link
	add := func(name string, shown bool) {
		if url := "/admin/" + name; shown {
			menu = append(menu, link{url, v.r.locale.T(name + ".title"), strings.HasPrefix(path+"/", url+"/")})
		}
	}
	menu = append(menu, link{"/admin", v.r.locale.T("overview.title"), path == "/admin"})
	add("members", true)
	add("invites", true)
	add("aliases", true)
	add("services", v.r.server.Gate != nil)
	add("approvals", v.r.server.hasApprovals() && v.MayModerate())
	add("bans", v.MayModerate())
	add("notices", v.MayModerate())
	add("audit", v.MayModerate())
	add("settings", v.MayAdminister())
	add("tokens", true)
	add("account", true)
	return menu
}

// NoticeLinks returns the notices that have been written, but for the one on the
// home page.
func (v view) NoticeLinks() []link {
	var links []link
	for _, kind := range community.NoticeKinds {
		if _, ok := v.r.pickNotice(kind); ok && kind != community.Description {
			links = append(links, link{URL: v.Base() + "/notice/" + kind, Text: v.r.locale.T("notice." + kind)})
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
