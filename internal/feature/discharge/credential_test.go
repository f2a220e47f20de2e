package discharge

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/testutil/communitytest"
)

var tokenKey, _ = biscuit.ParsePrivateKey(strings.Repeat("01", 32))

// withToken returns the holder of a new token of maker, which is good for five minutes.
func withToken(v village, maker community.Actor, verifier apitoken.Verifier) community.Actor {
	v.T.Helper()
	req := apitoken.Request{Rights: []string{"read:room"}, Lifetime: 5 * time.Minute}
	_, text, err := apitoken.Create(v.T.Context(), v.Community, maker, tokenKey, req)
	v.Want(err, nil)
	verifier.Community = v.Community
	bearer, err := verifier.Verify(v.T.Context(), http.Header{"Authorization": {"Bearer " + text}})
	v.Want(err, nil)
	return bearer.Actor
}

var (
	asRoomKey  = apitoken.Verifier{RoomKey: tokenKey.Public()}
	asOtherKey = apitoken.Verifier{OtherKey: new(tokenKey.Public())}
)

func TestWhatASessionOrTokenBeganEndsWithIt(t *testing.T) {
	for name, begin := range map[string]func(village) (_ community.Actor, end func() error){
		"a session is signed out": func(v village) (community.Actor, func() error) {
			return v.SignedIn(*bob.ID), func() error { return v.SignOut(v.T.Context(), *bob.ID) }
		},
		"a token is revoked": func(v village) (community.Actor, func() error) {
			return withToken(v, bob, asRoomKey), func() error { return apitoken.Revoke(v.T.Context(), v.Community, bob, 1) }
		},
		"a token expires": func(v village) (community.Actor, func() error) {
			return withToken(v, bob, asRoomKey), func() error { time.Sleep(5 * time.Minute); return nil }
		},
		"another key's token is revoked": func(v village) (community.Actor, func() error) {
			actor := withToken(v, communitytest.Operator, asOtherKey)
			// This deletes the token's row, which a token of another key would not have.
			v.Want(apitoken.Revoke(v.T.Context(), v.Community, communitytest.Operator, 1), nil)
			return actor, func() error {
				id := actor.Token.(apitoken.Ref).Blocks[0]
				return apitoken.RevokeID(v.T.Context(), v.Community, communitytest.Operator, id)
			}
		},
	} {
		inVillage(t, name, func(t *testing.T, v village) {
			ctx, s := t.Context(), v.service(deploys)
			actor, end := begin(v)
			approved := v.reply(s.Ask(ctx, actor, v.ticket(deploys)))
			claimed := v.reply(s.AskUnknown(ctx, "a", v.ticket(deploys)))
			v.Want(communitytest.ErrOf(s.Answer(ctx, actor, claimed.UserSecret, true)), nil)
			v.Want(s.Decide(ctx, moe, v.waiting(s, 2)[0].Seq, true), nil)

			v.Want(end(), nil)
			v.waiting(s, 0)
			v.collect(s, approved, community.ErrCredentialEnded)
			v.collect(s, claimed, community.ErrCredentialEnded)
			_, _, err := v.CreateInvite(ctx, actor, community.InviteRequest{Uses: 1})
			v.Want(err, community.ErrCredentialEnded)
		})
	}
}
