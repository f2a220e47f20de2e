package apitoken_test

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/communitytest"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

var (
	must       = roomtest.Must
	operator   = roomtest.Operator
	readsPeers = biscuit.MustParse(`allow if read("peers")`)
)

// A fixture is a room without listeners, which trusts a second key.
type fixture struct {
	*community.Community
	verifier   apitoken.Verifier
	own, other *biscuit.PrivateKey
	t          *testing.T
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t}
	dir, err := datadir.Open(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { dir.Close() })
	f.Community, err = dir.Community(t.Context(), config.New(), slog.New(slog.DiscardHandler))
	must(t, err)
	f.own, err = apitoken.LoadKey(dir)
	must(t, err)
	f.other, err = biscuit.GenerateKey(biscuit.Secp256r1)
	must(t, err)
	f.verifier = apitoken.Verifier{Community: f.Community, RoomKey: f.own.Public(), OtherKey: new(f.other.Public())}
	return f
}

func (f *fixture) join(name string, role store.Role) community.Actor {
	id := roomtest.NewPerson(name).ID
	_, err := f.AddMember(f.t.Context(), operator, community.Admission{ID: id, Role: role})
	must(f.t, err)
	return community.As(id, "test")
}

func (f *fixture) create(maker community.Actor, lifetime time.Duration, rights ...string) *biscuit.Token {
	_, text, err := apitoken.Create(f.t.Context(), f.Community, maker, f.own, apitoken.Request{Rights: rights, Lifetime: lifetime})
	must(f.t, err)
	token, err := biscuit.Decode(text)
	must(f.t, err)
	return token
}

func (f *fixture) mint(key *biscuit.PrivateKey) *biscuit.Token {
	token, err := apitoken.Request{Rights: []string{"read:peers"}}.Mint(key)
	must(f.t, err)
	return token
}

func (f *fixture) derive(token *biscuit.Token, code string) *biscuit.Token {
	derived, err := token.Attenuate(biscuit.MustParse(code))
	must(f.t, err)
	return derived
}

func (f *fixture) verify(token *biscuit.Token) (*apitoken.Bearer, error) {
	return f.verifier.Verify(f.t.Context(), http.Header{"Authorization": {"Bearer " + token.Text()}})
}

// expect wants each token to meet the rule with this error, or with none.
func (f *fixture) expect(want error, rule *biscuit.Program, tokens ...*biscuit.Token) {
	f.t.Helper()
	for i, token := range tokens {
		b, err := f.verify(token)
		if err == nil {
			err = b.Authorize(rule)
		}
		if !errors.Is(err, want) {
			f.t.Errorf("token %d: got %v, want %v", i, err, want)
		}
	}
}

func TestReadingTheHeader(t *testing.T) {
	f := newFixture(t)
	text := f.create(operator, 0, "read:peers").Text()
	for header, want := range map[string]error{
		"Bearer " + text: nil, "bearer  " + text: nil,
		"": apitoken.ErrMissing, "Bearer": apitoken.ErrMissing, "Basic " + text: apitoken.ErrMissing, text: apitoken.ErrMissing,
		"Bearer " + text[:80]: apitoken.ErrInvalid,
	} {
		if _, err := f.verifier.Verify(t.Context(), http.Header{"Authorization": {header}}); !errors.Is(err, want) {
			t.Errorf("%.20q: got %v, want %v", header, err, want)
		}
	}
}

func TestOnlyTrustedKeysCount(t *testing.T) {
	f := newFixture(t)
	stranger, err := biscuit.GenerateKey(biscuit.Ed25519)
	must(t, err)
	f.expect(apitoken.ErrInvalid, readsPeers, f.mint(stranger), f.mint(f.own)) // the second is not in the room's list

	token := f.mint(f.other)
	b, err := f.verify(token)
	must(t, err)
	if b.Actor.ID != nil || b.Role != store.RoleAdmin || b.Actor.Via != fmt.Sprintf("token %x", token.RevocationIDs()[0]) {
		t.Errorf("the other key's token acts as %v, %v", b.Actor, b.Role)
	}
	f.verifier.OtherKey = nil
	f.expect(apitoken.ErrInvalid, readsPeers, token)
}

func TestRevokingEndsAllThatWasDerived(t *testing.T) {
	f := newFixture(t)
	for _, root := range []*biscuit.Token{f.create(operator, 0, "read:peers"), f.mint(f.other)} {
		child, sibling := f.derive(root, "check if true"), f.derive(root, "check if true")
		grandchild, err := f.derive(child, "check if true").Seal()
		must(t, err)

		must(t, apitoken.RevokeID(t.Context(), f.Community, operator, child.RevocationIDs()[1]))
		f.expect(apitoken.ErrInvalid, readsPeers, child, grandchild)
		f.expect(nil, readsPeers, root, sibling)

		must(t, apitoken.RevokeID(t.Context(), f.Community, operator, root.RevocationIDs()[0]))
		f.expect(apitoken.ErrInvalid, readsPeers, root, sibling)
	}

	// A secp256r1 signature has a second form, which comes last among the IDs.
	token := f.mint(f.other)
	must(t, apitoken.RevokeID(t.Context(), f.Community, operator, token.RevocationIDs()[1]))
	f.expect(apitoken.ErrInvalid, readsPeers, token)
}

func TestATokenFollowsItsMaker(t *testing.T) {
	f := newFixture(t)
	fern := f.join("fern", store.RoleModerator)
	token := f.create(fern, 0, "read:peers")
	b, err := f.verify(token)
	must(t, err)
	if *b.Actor.ID != *fern.ID || b.Role != store.RoleModerator || b.Actor.Via != "token #1" {
		t.Errorf("it acts as %v, %v", b.Actor, b.Role)
	}

	f.join("fern", store.RoleMember)
	must(t, b.Refresh(t.Context()))
	if b.Role != store.RoleMember {
		t.Errorf("after a demotion its role is %v", b.Role)
	}

	must(t, f.RemoveMember(t.Context(), operator, *fern.ID, false))
	f.expect(apitoken.ErrInvalid, readsPeers, token)
	f.join("fern", store.RoleAdmin)
	f.expect(apitoken.ErrInvalid, readsPeers, token)
}

func TestExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		token := f.create(operator, time.Hour, "read:peers")
		time.Sleep(time.Hour - time.Second)
		f.expect(nil, readsPeers, token)
		time.Sleep(time.Second)
		f.expect(apitoken.ErrDenied, readsPeers, token, f.derive(token, "time(1999-01-01T00:00:00Z)"))
		if live, err := apitoken.List(t.Context(), f.Community, operator, store.Page{}); err != nil || len(live) > 0 {
			t.Errorf("still listed: %v, %v", live, err)
		}
	})
}

func TestRightsToOneThing(t *testing.T) {
	f := newFixture(t)
	token := f.create(f.join("fern", store.RoleMember), 0, "services:wiki", "discharge:builds")
	f.expect(nil, biscuit.MustParse(`allow if right("wiki", "services"), right("builds", "discharge")`), token)
	f.expect(apitoken.ErrDenied, biscuit.MustParse(`allow if right("builds", "services")`), token, f.derive(token, `right("builds", "services")`))
}

func TestACostlyTokenIsDenied(t *testing.T) {
	f := newFixture(t)
	var code strings.Builder
	for i := range 20 {
		fmt.Fprintf(&code, "n(%d);", i)
	}
	token := f.derive(f.create(operator, 0, "read:peers"), code.String()+"check if n($a), n($b), n($c), n($d), n($e), $a + $e < 0")
	f.expect(apitoken.ErrDenied, readsPeers, token)
	f.expect(biscuit.ErrOverBudget, readsPeers, token)
}

func TestWhoMayMakeAndRevokeWhat(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	fern, moss, ivy := f.join("fern", store.RoleMember), f.join("moss", store.RoleModerator), f.join("ivy", store.RoleAdmin)
	want := func(got, want error) {
		t.Helper()
		if !errors.Is(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	create := func(maker community.Actor, req apitoken.Request) error {
		_, _, err := apitoken.Create(ctx, f.Community, maker, f.own, req)
		return err
	}
	peers := []string{"read:peers"}
	want(create(fern, apitoken.Request{}), apitoken.ErrRightsCount)
	want(create(fern, apitoken.Request{Rights: []string{"write:bans"}}), community.ErrForbidden)
	want(create(fern, apitoken.Request{Rights: []string{"write:tokens"}}), apitoken.ErrBadRight)
	want(create(fern, apitoken.Request{Rights: []string{`services:x"); write("bans`}}), apitoken.ErrBadRight)
	want(create(fern, apitoken.Request{Rights: peers, Lifetime: -1}), community.ErrBadExpiry)
	want(create(fern, apitoken.Request{Rights: peers, Note: "a\nb"}), community.ErrNotText)
	want(create(ivy, apitoken.Request{Code: biscuit.MustParse(`read("peers")`)}), community.ErrForbidden)
	want(create(community.As(roomtest.NewPerson("guest").ID, "test"), apitoken.Request{Rights: peers}), community.ErrForbidden)

	for range 50 {
		f.create(fern, 0, peers...)
	}
	want(create(fern, apitoken.Request{Rights: peers}), apitoken.ErrTooManyTokens)
	for actor, n := range map[*community.Actor]int{&fern: 50, &moss: 0, &ivy: 50} {
		if live, err := apitoken.List(ctx, f.Community, *actor, store.Page{}); err != nil || len(live) != n {
			t.Errorf("%v sees %d tokens, want %d: %v", actor.ID, len(live), n, err)
		}
	}
	want(apitoken.Revoke(ctx, f.Community, moss, 1), apitoken.ErrNoToken)
	want(apitoken.RevokeID(ctx, f.Community, moss, make([]byte, 64)), community.ErrForbidden)
	want(apitoken.Revoke(ctx, f.Community, fern, 1), nil)
	want(apitoken.Revoke(ctx, f.Community, fern, 1), apitoken.ErrNoToken)
	want(apitoken.Revoke(ctx, f.Community, ivy, 2), nil)
	want(create(fern, apitoken.Request{Rights: peers}), nil)
}

func TestTokensAndSessions(t *testing.T) {
	key, err := biscuit.GenerateKey(biscuit.Ed25519)
	must(t, err)
	communitytest.Run(t, "an old session can revoke a token, but not make one", func(t *testing.T, v *communitytest.Village) {
		create := func(maker community.Actor) error {
			_, _, err := apitoken.Create(t.Context(), v.Community, maker, key, apitoken.Request{Rights: []string{"write:members"}})
			return err
		}
		old := v.SignedIn(communitytest.Ada)
		time.Sleep(15 * time.Minute)
		v.Want(create(old), community.ErrStaleSession)
		v.Want(create(v.SignedIn(communitytest.Ada)), nil)
		v.Want(apitoken.Revoke(t.Context(), v.Community, old, 1), nil)
	})

	communitytest.Run(t, "a token that signs its maker out is on record", func(t *testing.T, v *communitytest.Village) {
		ctx, bob := t.Context(), communitytest.Bob
		_, text, err := apitoken.Create(ctx, v.Community, communitytest.By(bob), key, apitoken.Request{Rights: []string{"read:room"}})
		v.Want(err, nil)
		verifier := apitoken.Verifier{Community: v.Community, RoomKey: key.Public()}
		script, err := verifier.Verify(ctx, http.Header{"Authorization": {"Bearer " + text}})
		v.Want(err, nil)

		var signedOut []ssb.ID
		v.Watch(func(c community.Change) { signedOut = append(signedOut, c.SignedOut...) })
		v.Want(v.EndSessions(ctx, script.Actor, bob), nil)
		entries, err := v.Audit(ctx, operator, &bob, store.Page{Limit: 1})
		if err != nil || entries[0].Via != "token #1" || !slices.Equal(signedOut, []ssb.ID{bob}) {
			t.Errorf("the log has %+v, %v; signed out: %v", entries, err, signedOut)
		}
	})
}
