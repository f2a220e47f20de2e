package public_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

func TestInvites(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	admin, bob, carol := r.Add("admin", store.RoleAdmin), r.Add("bob", store.RoleGuest), r.Add("carol", store.RoleGuest)
	dashboard, b := r.SignedIn(admin), r.Browser()
	claim := func(code string, id any) roomtest.Page {
		body, _ := json.Marshal(map[string]any{"invite": code, "id": id})
		return r.Browser().Send(http.MethodPost, "/invite/consume", string(body), "Content-Type", "application/json")
	}

	dashboard.Post("/admin/invites", "uses", "0", "note", "kept").
		Expect(http.StatusBadRequest, `value="kept"`, "from 1 to 10000 uses", `aria-invalid="true"`)
	link := dashboard.Post("/admin/invites").Expect(http.StatusOK).Find(`<code>(https:.*?)</code>`)
	described := b.Get(strings.Replace(link, "invite=", "token=", 1) + "&encoding=json").JSON()
	code := described["invite"].(string)
	if described["status"] != "successful" || described["postTo"] != r.Site.URL+"/invite/consume" {
		t.Errorf("got %v", described)
	}
	b.Get(link).Expect(http.StatusOK, "ssb:experimental?action=claim-http-invite&amp;invite="+code,
		"intent://", `class="qr"`, "Find an app")

	claim(code, admin.ID).Expect(http.StatusOK)
	dashboard.Get("/whoami").Expect(http.StatusOK, "admin")
	claim(code, "bob").Expect(http.StatusBadRequest, `"status":"error"`, "not an SSB ID")
	b.Send(http.MethodPost, "/invite/consume", "{").Expect(http.StatusBadRequest, `"status":"error"`)
	b.Post(link, "id", "oops").Expect(http.StatusBadRequest, `value="oops"`)
	b.Post(link, "id", " "+bob.ID.String()[1:45]+" ").Expect(http.StatusOK, "You are a member")
	if got := claim(code, bob.ID).JSON(); got["multiserverAddress"] != r.Site.Address {
		t.Errorf("repeating the claim: %v", got)
	}
	claim(code, carol.ID).Expect(http.StatusNotFound, `"status":"error"`)
	r.Browser().Get(link).Expect(http.StatusNotFound, "ask for a new one")

	claim("public", carol.ID).Expect(http.StatusNotFound)
	r.SetMode(store.ModeOpen)
	public := b.Send(http.MethodPost, "/create-invite", "", "Accept", "application/json").JSON()
	b.Get(public["url"].(string)).Expect(http.StatusOK, roomCode)
	body := fmt.Sprintf(`{"id":%q,"invite":"public"}`, carol.ID)
	b.Send(http.MethodPost, "/invite/consume", body, "Sec-Fetch-Site", "cross-site").Expect(http.StatusOK, "successful")
}
