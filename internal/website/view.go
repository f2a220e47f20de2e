package website

import (
	"html/template"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A view is what a template sees: the page's own data, and methods for what every
// page has.
type view struct {
	r    *Request
	Data any
}

func (v view) Language() string         { return v.r.locale.tag }
func (v view) Site() community.Site     { return v.r.server.Site }
func (v view) RoomID() ssb.ID           { return v.r.server.Community.ID() }
func (v view) RoomName() string         { return v.r.server.Community.Name(v.Site()) }
func (v view) Settings() store.Settings { return v.r.server.Community.Settings() }
func (v view) Session() *store.Session  { return v.r.Session }
func (v view) Next() string             { return v.r.Next() }

func (v view) MayInvite() bool     { return v.r.May(community.Invite) }
func (v view) MayModerate() bool   { return v.r.May(community.Moderate) }
func (v view) MayAdminister() bool { return v.r.May(community.Administer) }

// IsFresh reports whether the session may make what outlasts it.
func (v view) IsFresh() bool { return community.CheckFresh(*v.r.Session) == nil }

// IsMe reports whether id is the member who is signed in.
func (v view) IsMe(id ssb.ID) bool { return v.r.Session != nil && v.r.Session.Member == id }

// Base is what links to the room start with: nothing, unless this is another host.
func (v view) Base() string {
	if hosts.Of(v.r.Request) == v.r.server.domain {
		return ""
	}
	return v.Site().URL
}

// HasAssets reports whether this host serves the style sheet and the pictures.
func (v view) HasAssets() bool { return v.Base() == "" || v.r.server.AliasIn(v.r.Request) != "" }

// Here is the URL to come back to after changing the language.
func (v view) Here() string {
	if v.r.Method == http.MethodGet {
		return v.r.URL.RequestURI()
	}
	return "/"
}

func (v view) Picture() string {
	if tag := v.Settings().PictureTag; tag != "" {
		return "/picture?v=" + tag
	}
	return assetURL("icon.svg")
}

func (v view) AliasURL(name string) string { return v.r.server.Community.AliasURL(v.Site(), name) }

// Done returns what the last form achieved, if this page follows one.
func (v view) Done() string {
	if key := "done." + v.r.URL.Query().Get("done"); v.r.Method == http.MethodGet && v.r.locale.has(key) {
		return v.r.T(key)
	}
	return ""
}

// Value returns what a field holds: what was sent, or else fallback.
func (v view) Value(field string, fallback any) any {
	if v.r.Form.Has(field) {
		return v.r.Value(field)
	}
	return fallback
}

// Problem returns why the form was refused, if the reason lies in this field. The
// empty name stands for the form as a whole.
func (v view) Problem(field string) *FieldError {
	if p := v.r.FieldError; p != nil && p.Field == field {
		return p
	}
	return nil
}

// Invalid returns the attributes that tie a refused field to its problem.
func (v view) Invalid(field string) template.HTMLAttr {
	if v.Problem(field) == nil {
		return ""
	}
	return `aria-invalid="true" aria-describedby="problem" autofocus`
}

// Roles returns those that a member can have.
func (view) Roles() []store.Role {
	return []store.Role{store.RoleMember, store.RoleModerator, store.RoleAdmin}
}
