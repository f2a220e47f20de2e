package datadir_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/datadir"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

var saveSample = flag.Bool("save", false, "save a sample of the present format in testdata, if it has none")

// A sample is a directory that holds one room twice, as its data directory and as
// a backup, and a description of it. Every key in it is made for it alone.
const (
	sampleData     = "data"
	sampleBackup   = "backup.tar.gz"
	sampleContents = "contents.json"
)

// contents describes the room of a sample, and holds the secrets that it handed out.
type contents struct {
	ID, AdminKey string // of the room, and of the key that the setup page made
	Answers      []answer
	NextInvite   int64  // its number; that of a revoked one is not used again
	FormerDomain string // empty in format 1
	Picture      []byte

	Cookie, LoginLink, PasswordLink, Invite string // those that work
	SpentNonce                              []byte
	Token, RevokedToken                     string
	PaidToken, RevokedPaidToken             string // the first has one use left
	UnusedPaidToken                         string // has two uses, and no row yet
	SoldInvite                              string // the payment for one that was revoked
	Poll                                    string // of an approved discharge

	Passkey     *roomtest.Authenticator
	WelcomeLink string

	AppSignIn   *appSignIn
	ReplacedKey *replacedKey
}

// An answer is what a JSON-RPC call returned.
type answer struct {
	Method string
	Params map[string]any
	Result any
}

// TestEveryFormatOpensWhole holds the promise that what a release has stored opens
// in all later ones. A sample in testdata never changes, and is never deleted.
func TestEveryFormatOpensWhole(t *testing.T) {
	fresh := t.TempDir()
	present := filepath.Join("testdata", fmt.Sprint("format-", makeSample(t, fresh)))
	if _, err := os.Stat(present); err != nil && *saveSample {
		must(t, os.CopyFS(present, os.DirFS(fresh)))
	} else if err != nil {
		t.Errorf("the present format has no sample; save one with -save: %v", err)
	}

	saved, err := filepath.Glob("testdata/format-*")
	must(t, err)
	for _, sample := range append(saved, fresh) {
		name := filepath.Base(sample)
		if sample == fresh {
			name = "made now"
		}
		var want contents
		text, err := os.ReadFile(filepath.Join(sample, sampleContents))
		must(t, err)
		must(t, json.Unmarshal(text, &want))

		t.Run(name+"/directory", func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.CopyFS(dir, os.DirFS(filepath.Join(sample, sampleData))))
			want.findIn(t, dir)
		})
		t.Run(name+"/backup", func(t *testing.T) {
			dir := t.TempDir()
			_, err := datadir.Restore(t.Context(), filepath.Join(sample, sampleBackup), dir)
			must(t, err)
			want.findIn(t, dir)
		})
	}
}

// findIn serves the room in dir, and uses all that it holds as its users would.
func (want contents) findIn(t *testing.T, dir string) {
	r := startSampleRoom(t, dir)
	if id := r.Community.ID().String(); id != want.ID {
		t.Errorf("the room is %s, want %s", id, want.ID)
	}
	if key, err := keyfile.Load(r.Dir.AdminKeyFile()); err != nil || ssb.IDOf(key).String() != want.AdminKey {
		t.Errorf("the first admin's key is another: %v", err)
	}
	for _, a := range want.Answers {
		if got := r.call(want.Token, a.Method, a.Params).Expect(http.StatusOK).JSON()["result"]; !holds(got, a.Result) {
			t.Errorf("%s:\n got %v\nwant %v", a.Method, got, a.Result)
		}
	}
	r.call(want.RevokedToken, "get_room", nil).Expect(http.StatusUnauthorized)

	want.AppSignIn.findIn(r)
	r.findPeople()
	want.ReplacedKey.findIn(r)

	if keys, err := r.Dir.Store.View(t.Context()).KeyFiles(); !slices.Contains(keys, "sales.key") {
		t.Errorf("the keys in use are %v: %v", keys, err)
	}

	b := r.Browser()
	if want.FormerDomain != "" {
		b.Get(r.Site.URLOf(want.FormerDomain)).Expect(http.StatusPermanentRedirect)
	}
	b.Get("/picture").Expect(http.StatusOK, string(want.Picture))
	b.Get("/whoami", "Cookie", want.Cookie).Expect(http.StatusOK, `"admin"`)
	b.Get("/admin/tokens", "Cookie", want.Cookie).Expect(http.StatusOK, "read:audit", "invite bot")
	b.Post("/login/password", "login", "fern", "password", samplePassword).Expect(http.StatusOK)
	b.Get("/whoami").Expect(http.StatusOK, `"admin"`)
	b.Post(r.Site.LinkURL(community.LoginLink, want.LoginLink)).Expect(http.StatusOK)
	b.Get("/whoami").Expect(http.StatusOK, `"moderator"`)
	b.Post(r.Site.LinkURL(community.PasswordLink, want.PasswordLink), "password", samplePassword).Expect(http.StatusOK)
	b.Get("/whoami").Expect(http.StatusOK, `"member"`)
	b.Post("/invite/consume", "invite", want.Invite, "id", roomtest.NewPerson("newcomer").ID.String()).Expect(http.StatusOK)
	if _, err := r.Community.StartSession(t.Context(), fern.ID, community.Browser{Nonce: want.SpentNonce}); !errors.Is(err, community.ErrNonceSpent) {
		t.Errorf("a spent nonce: %v", err)
	}

	want.findSignInMethods(r)

	script := r.Browser()
	script.Get(r.wiki(), "Authorization", want.PaidToken).Expect(http.StatusOK, "the wiki")
	script.Get(r.wiki(), "Authorization", want.PaidToken).Expect(http.StatusPaymentRequired)
	for _, status := range []int{http.StatusOK, http.StatusOK, http.StatusPaymentRequired} {
		script.Get(r.wiki(), "Authorization", want.UnusedPaidToken).Expect(status)
	}
	script.Get(r.wiki(), "Authorization", want.RevokedPaidToken).Expect(http.StatusPaymentRequired)
	script.Get("/invite/buy", "Authorization", want.SoldInvite).Expect(http.StatusPaymentRequired)
	script.Get(flymacaroon.Path+"/poll/"+url.PathEscape(want.Poll)).Expect(http.StatusOK, `{"discharge":`)
	if invite, _, err := r.Community.CreateInvite(t.Context(), operator, community.InviteRequest{Uses: 1}); err != nil || invite.Seq != want.NextInvite {
		t.Errorf("a new invite has the number %d, want %d: %v", invite.Seq, want.NextInvite, err)
	}
	if _, err := r.TryConnect(nettle, nil); err == nil {
		t.Error("a banned key connected")
	}
}

// holds reports whether two JSON values are equal, but for the fields that got has gained.
func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for name, value := range want {
			if !holds(object[name], value) {
				return false
			}
		}
		return true
	case []any:
		list, _ := got.([]any)
		return slices.EqualFunc(list, want, holds)
	}
	return reflect.DeepEqual(got, want)
}
