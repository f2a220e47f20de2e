package admin_test

import (
	"bytes"
	"image"
	"image/jpeg"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

func TestNoticesAndLanguages(t *testing.T) {
	r := roomtest.Start(t)
	editor, b := r.SignedIn(r.Add("mod", store.RoleModerator)), r.Browser()
	b.Get("/notice/news").Expect(http.StatusNotFound)

	editor.Post("/admin/notices/description", "language", "de-de", "content", "**Hallo**", "preview", "1").Expect(http.StatusOK, "<strong>Hallo</strong>")
	if strings.Contains(b.Get("/").Text, "Hallo") {
		t.Error("a preview was published")
	}
	editor.Post("/admin/notices/description", "language", "de-de", "content", "Hallo").Expect(http.StatusSeeOther)
	b.Get("/", "Accept-Language", "en").Expect(http.StatusOK, `lang="de-DE"`, "Hallo", "How to join")

	editor.Post("/admin/notices/description", "language", "de-DE", "content", "Kept").Expect(http.StatusConflict, "Kept</textarea>", "already there")
	editor.Post("/admin/notices/description", "language", "français", "content", "Salut").Expect(http.StatusBadRequest, "Salut</textarea>")
	editor.Post("/admin/notices/description", "language", "fr", "content", "Salut").Expect(http.StatusSeeOther)
	editor.Post("/admin/notices/description?language=fr", "language", "fr", "content", "Bonjour").Expect(http.StatusSeeOther)
	b.Get("/", "Accept-Language", "fr-CA, de;q=0.5").Expect(http.StatusOK, "Bonjour", "So machst du mit")

	if to := b.Post("/language", "language", "de", "next", "//evil.example").Header.Get("Location"); to != "/" {
		t.Errorf("the switch leads to %s", to)
	}
	b.Get("/nowhere", "Accept-Language", "en").Expect(http.StatusNotFound, "Diese Seite gibt es nicht")
	r.Browser().Get("/notice/list?encoding=json").Expect(http.StatusOK,
		`{"pinned_notices":[{"name":"NoticeDescription","notices":[{"id":1,"title":"Description","content":"Hallo","language":"de-DE"}`)
}

func TestMarkupInUsersTextShowsAsText(t *testing.T) {
	const markup = `"'></textarea><x-evil>`
	r := roomtest.Start(t)
	admin, eve := r.Add("admin", store.RoleAdmin), r.Add("eve", store.RoleGuest)
	b := r.SignedIn(admin)
	b.Post("/admin/settings", "name", markup, "mode", "open", "language", "en", "alias_style", "path").Expect(http.StatusSeeOther)
	b.Post("/admin/invites", "note", markup).Expect(http.StatusOK)
	b.Post("/admin/bans/new", "id", eve.ID.String(), "reason", markup).Expect(http.StatusSeeOther)
	for _, kind := range []string{"description", "news"} {
		b.Post("/admin/notices/"+kind, "language", "en", "title", markup, "content", markup).Expect(http.StatusSeeOther)
	}

	escaped := url.QueryEscape(markup)
	for path, times := range map[string]int{ // beside the room's name, which is on every page twice
		"/": 3, "/notice/news": 3, "/join?invite=public&id=" + escaped: 3, "/admin/settings": 1, "/admin/invites": 1, "/admin/account": 1,
		"/admin/bans": 1, "/admin/audit": 2, roomtest.MemberPath(eve): 1, "/admin/notices": 2, "/admin/notices/news?language=en": 3,
		"/admin/members?q=" + escaped: 1, "/admin/aliases/" + url.PathEscape(markup) + "/revoke": 1, "/admin?done=" + escaped: 0,
	} {
		page := b.Get(path).Expect(http.StatusOK)
		page.Check()
		if strings.Contains(page.Text, "<x-evil") || strings.Count(page.Text, "&lt;x-evil&gt;") != 2+times {
			t.Errorf("%s shows it %d times as text, and %d as markup", path, strings.Count(page.Text, "&lt;x-evil&gt;")-2, strings.Count(page.Text, "<x-evil"))
		}
	}
}

func TestMembersArePaged(t *testing.T) {
	r := roomtest.Start(t)
	var list []community.Admission
	for i := range 60 {
		list = append(list, community.Admission{ID: ssb.ID{byte(i)}})
	}
	_, err := r.Community.AddMembers(t.Context(), operator, list)
	must(t, err)
	admin := r.Add("admin", store.RoleAdmin)
	b := r.SignedIn(admin)

	first := b.Get("/admin/members?only=member")
	second := b.Get("/admin/members" + first.Find(`href="([^"]*)" rel="next"`))
	if n, m := strings.Count(first.Text, `class="person"`), strings.Count(second.Text, `class="person"`); n != 50 || m != 10 || strings.Contains(second.Text, `rel="next"`) {
		t.Errorf("%d and %d members", n, m)
	}

	b.Post("/admin/members", "id", admin.ID.String(), "role", "member").Expect(http.StatusSeeOther)
	b.Post(roomtest.MemberPath(admin)+"/role", "role", "member").Expect(http.StatusConflict, "last admin")
	b.Post("/admin/bans/new", "id", admin.ID.String()).Expect(http.StatusConflict, "last admin")
}

func TestTheOverviewIsLiveUntilTheSessionEnds(t *testing.T) {
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleMember)
	events := r.SignedIn(alice).Events("/admin/events")
	waitFor := func(event, text string) {
		for name, data := events.Next(); name != event || !strings.Contains(data, text); {
			name, data = events.Next()
		}
	}
	waitFor("update", "Nobody is connected")
	r.Connect(r.Add("guest", store.RoleGuest), nil)
	waitFor("update", `<span class="tag guest">Guest</span>`)
	must(t, r.Community.Ban(t.Context(), operator, alice.ID, "", false))
	waitFor("reload", "")
}

func TestThePictureIsReencoded(t *testing.T) {
	r := roomtest.Start(t)
	b := r.SignedIn(r.Add("admin", store.RoleAdmin))
	upload := func(file []byte) roomtest.Page {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		part, _ := form.CreateFormFile("picture", "photo.jpg")
		_, _ = part.Write(file)
		form.Close()
		return b.Send(http.MethodPost, "/admin/settings/picture", body.String(), "Content-Type", form.FormDataContentType())
	}
	upload([]byte("<svg/>")).Expect(http.StatusBadRequest, "not a whole PNG")
	upload(nil).Expect(http.StatusBadRequest, "not a whole PNG")
	upload(make([]byte, 9<<20)).Expect(http.StatusBadRequest, "can have 8 MiB")

	var photo bytes.Buffer
	must(t, jpeg.Encode(&photo, image.NewGray(image.Rect(0, 0, 30, 20)), nil))
	upload(photo.Bytes()).Expect(http.StatusSeeOther)
	r.Browser().Get(b.Get("/").Find(`src="(/picture.*?)"`)).Expect(http.StatusOK, "\x89PNG")
	b.Post("/admin/settings/picture/remove").Expect(http.StatusSeeOther)
	b.Get("/picture").Expect(http.StatusNotFound)
}
