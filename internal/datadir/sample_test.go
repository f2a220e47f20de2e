package datadir_test

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/datadir"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/flymacaroon/flymacaroontest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

const samplePassword = "correct horse battery"

var (
	must                    = roomtest.Must
	operator                = roomtest.Operator
	fern, moss, ivy, nettle = roomtest.NewPerson("fern"), roomtest.NewPerson("moss"), roomtest.NewPerson("ivy"), roomtest.NewPerson("nettle")
)

// A sampleRoom has every feature set up.
type sampleRoom struct {
	*roomtest.Room
	t    *testing.T
	node *lightningtest.Node
}

func startSampleRoom(t *testing.T, dir string) sampleRoom {
	wiki := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "the wiki") }))
	t.Cleanup(wiki.Close)
	settings := filepath.Join(t.TempDir(), "room.toml")
	must(t, os.WriteFile(settings, fmt.Appendf(nil, `
		[[service]]
		name = "wiki"
		host = "wiki.localhost"
		upstream = %q
		price_sat = 1
		token_uses = 2
		token_lifetime = "36500d"
		[[discharge]]
		name = "builds"
		key_file = %q
		approval = "moderator"`+sampleOIDCClient, wiki.URL, filepath.Join(dir, "builds.key")), 0o600))
	node := lightningtest.Start(t)
	flags := append(node.Flags(t, lightning.LND), "--data", dir, "--config", settings, "--lightning-invite-price-sat", "21")
	return sampleRoom{roomtest.Start(t, flags...), t, node}
}

func (r sampleRoom) wiki() string { return r.Site.URLOf("wiki.localhost") + "/" }

func (r sampleRoom) call(token, method string, params map[string]any) roomtest.Page {
	body, err := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
	must(r.t, err)
	return r.Browser().Send(http.MethodPost, "/rpc", string(body), "Authorization", "Bearer "+token)
}

// makeSample writes a sample to dir, and returns the version of its format.
func makeSample(t *testing.T, dir string) (format int) {
	data, builds := filepath.Join(dir, sampleData), flymacaroon.NewKey()
	must(t, os.Mkdir(data, 0o700))
	must(t, os.WriteFile(filepath.Join(data, "builds.key"), []byte(builds.Base64()), 0o600))
	r := startSampleRoom(t, data)
	adminKey, err := r.Dir.MakeAdminKey()
	must(t, err)
	c := contents{ID: r.Community.ID().String(), AdminKey: adminKey.String()}
	r.addPeople(&c)
	r.addTexts(&c)
	r.addTokens(&c)
	r.addSales(&c)
	r.addDischarge(&c, builds)
	r.addReplacedKey(&c)
	c.AppSignIn = r.addAppSignIn()
	c.FormerDomain = "former.test"
	r.Restart("--domain", c.FormerDomain) // which also stores the counts of the paid tokens
	r.Restart("--domain", "localhost")
	r.postponeExpiries()

	const methods = `get_settings list_members list_last_seen list_invites list_all_invites list_aliases list_bans
		list_notices list_audit list_sessions`
	for method := range strings.FieldsSeq(methods) {
		a := answer{Method: method}
		if method == "list_sessions" {
			a.Params = map[string]any{"id": fern.ID}
		}
		a.Result = r.call(c.Token, a.Method, a.Params).Expect(http.StatusOK, `"result"`).JSON()["result"]
		c.Answers = append(c.Answers, a)
	}
	text, err := json.MarshalIndent(c, "", "\t")
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, sampleContents), append(text, '\n'), 0o600))

	r.wantNoEmptyTable()
	must(t, r.Dir.Store.Reader().QueryRowContext(t.Context(), "PRAGMA user_version").Scan(&format))
	must(t, datadir.Backup(t.Context(), data, filepath.Join(dir, sampleBackup)))
	must(t, r.Close())
	must(t, os.RemoveAll(filepath.Join(data, "control.sock")))
	return format
}

func (r sampleRoom) addPeople(c *contents) {
	t, ctx := r.t, r.t.Context()
	r.Add("fern", store.RoleAdmin)
	r.Add("moss", store.RoleModerator)
	r.Alias(fern, "fern")
	must(t, r.Community.Ban(ctx, community.As(moss.ID, "dashboard"), nettle.ID, "spam", false))

	b := r.SignedIn(fern)
	b.Post("/admin/account/password", "password", samplePassword).Expect(http.StatusSeeOther)
	c.Invite = b.Post("/admin/invites", "uses", "2", "expires", "7d", "note", "Gärtner").Find(`invite=([\w-]+)`)
	must(t, r.Community.ClaimInvite(ctx, c.Invite, ivy.ID))
	c.Cookie = b.Get("/whoami").Request.Header.Get("Cookie")

	r.addSignInMethods(c)
	c.SpentNonce = bytes.Repeat([]byte{7}, 32)
	_, err := r.Community.StartSession(ctx, fern.ID, community.Browser{Name: "Firefox, Android", Nonce: c.SpentNonce})
	must(t, err)
	c.LoginLink, err = r.Community.CreateLoginLink(ctx, operator, moss.ID)
	must(t, err)
	c.PasswordLink, err = r.Community.CreatePasswordLink(ctx, community.As(fern.ID, "dashboard"), ivy.ID)
	must(t, err)
}

func (r sampleRoom) addTexts(c *contents) {
	t, ctx := r.t, r.t.Context()
	must(t, r.Community.ChangeSettings(ctx, operator, func(s *store.Settings) {
		s.Name, s.AliasStyle, s.Contact = "Gewächshaus 🌱", store.AliasSubdomain, "Schreib an fern@room.example"
	}))
	for language, content := range map[string]string{"en": "Seeds are **in**.", "de": "Die Saat ist\n**da**."} {
		must(t, r.Community.SetNotice(ctx, operator, store.Notice{Kind: community.News, Language: language, Title: "News", Content: content}, false))
	}
	var picture bytes.Buffer
	must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 8, 8))))
	must(t, r.Community.SetPicture(ctx, operator, picture.Bytes()))
	c.Picture = []byte(r.Browser().Get("/picture").Expect(http.StatusOK).Text)
}

func (r sampleRoom) addTokens(c *contents) {
	t, ctx := r.t, r.t.Context()
	key, err := apitoken.LoadKey(r.Dir)
	must(t, err)
	rights := strings.Fields(`read:room read:settings read:members read:peers read:invites read:aliases read:bans
		read:notices read:audit read:sessions discharge:builds`)
	_, c.Token, err = apitoken.Create(ctx, r.Community, community.As(fern.ID, "dashboard"), key, apitoken.Request{Rights: rights})
	must(t, err)
	_, _, err = apitoken.Create(ctx, r.Community, operator, key, apitoken.Request{
		Code: biscuit.MustParse(`write("invites");`), Lifetime: 36500 * 24 * time.Hour, Note: "invite bot",
	})
	must(t, err)

	parent, err := biscuit.Verify(c.Token, key.Public())
	must(t, err)
	derived, err := parent.Token().Attenuate(biscuit.MustParse(`check if method("get_room");`))
	must(t, err)
	c.RevokedToken = derived.Text()
	r.call(c.RevokedToken, "get_room", nil).Expect(http.StatusOK)
	must(t, apitoken.RevokeID(ctx, r.Community, operator, derived.RevocationIDs()[1]))
}

func (r sampleRoom) addSales(c *contents) {
	t, b := r.t, r.Browser()
	buy := func(url string) string {
		challenge, err := l402.ParseChallenge(b.Get(url).Expect(http.StatusPaymentRequired).Header)
		must(t, err)
		preimage, err := r.node.Pay(challenge.Invoice)
		must(t, err)
		return challenge.Authorization(preimage)
	}
	c.PaidToken, c.RevokedPaidToken, c.UnusedPaidToken, c.SoldInvite = buy(r.wiki()), buy(r.wiki()), buy(r.wiki()), buy("/invite/buy")
	b.Get(r.wiki(), "Authorization", c.PaidToken).Expect(http.StatusOK)
	b.Get(r.wiki(), "Authorization", c.RevokedPaidToken).Expect(http.StatusOK)
	b.Get("/invite/buy", "Authorization", c.SoldInvite).Expect(http.StatusOK)
	must(t, payment.RevokeToken(t.Context(), r.Community, operator, 2))
	must(t, r.Community.RevokeInvite(t.Context(), operator, 2))
}

func (r sampleRoom) addDischarge(c *contents, key flymacaroon.Key) {
	header, err := (&flymacaroon.FirstParty{SharedKey: key}).Mint(r.Site.URL, 0)
	must(r.t, err)
	body, err := json.Marshal(flymacaroon.Request{Ticket: flymacaroontest.Ticket(r.t, header)})
	must(r.t, err)
	c.Poll = path.Base(r.Browser().Send(http.MethodPost, flymacaroon.Path, string(body), "Authorization", "Bearer "+c.Token).Find(`"poll_url":"(.*?)"`))
	r.SignedIn(moss).Post("/admin/approvals/1/approve").Expect(http.StatusSeeOther)
}

// postponeExpiries moves what is short-lived on by a hundred years.
func (r sampleRoom) postponeExpiries() {
	must(r.t, r.Dir.Store.DB.Update(r.t.Context(), func(tx *sql.Tx) error {
		_, err := tx.ExecContext(r.t.Context(), fmt.Sprintf(`
			UPDATE sessions SET created = created + %[1]d, last_used = last_used + %[1]d, expires = expires + %[1]d;
			UPDATE spent_nonces SET expires = expires + %[1]d;
			UPDATE links SET expires = expires + %[1]d;
			UPDATE invites SET expires = expires + %[1]d;
			UPDATE discharge_requests SET expires = expires + %[1]d`, int64(36500*24*60*60)))
		return err
	}))
}

func (r sampleRoom) wantNoEmptyTable() {
	var tables string
	ctx, reader := r.t.Context(), r.Dir.Store.Reader()
	must(r.t, reader.QueryRowContext(ctx, "SELECT group_concat(name) FROM sqlite_schema WHERE type = 'table'").Scan(&tables))
	for table := range strings.SplitSeq(tables, ",") {
		if err := reader.QueryRowContext(ctx, "SELECT 1 FROM "+table).Scan(new(int)); err != nil {
			r.t.Errorf("the sample needs a row in %s: %v", table, err)
		}
	}
}
