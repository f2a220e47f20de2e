package apitoken

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const (
	maxTokens = 50 // live ones of one member; the operator has no limit
	maxRights = 100
)

// Errors of operations on tokens.
var (
	ErrNoToken = community.NewError(community.NotFound, "no_token", "",
		"there is no such token: it was revoked or has expired, or its maker has left the room")
	ErrRightsCount = community.NewError(community.Invalid, "rights_count", "allow",
		"a token needs from 1 to %d rights").With(maxRights)
	ErrTooManyTokens = community.NewError(community.Conflict, "too_many_tokens", "",
		"you have %d tokens, which is the most; revoke one first").With(maxTokens)
)

var (
	tokenCreate = community.RoutineAction("token.create")
	tokenRevoke = community.RoutineAction("token.revoke")
)

// A Request describes a new token.
type Request struct {
	Rights   []string         // each a [Right], as text
	Code     *biscuit.Program // more Datalog, or nil; only the operator may give any
	Lifetime time.Duration    // 0 is for ever
	Note     string           // for its maker and the admins
}

// Mint returns the token under a key that is not the room's. The room learns
// nothing of it.
func (req Request) Mint(key *biscuit.PrivateKey) (*biscuit.Token, error) {
	token, _, err := req.mint(key, func(community.Permission) bool { return true })
	return token, err
}

// mint returns the token and a description of it, if the maker may give each right.
func (req Request) mint(
	key *biscuit.PrivateKey, may func(community.Permission) bool,
) (_ *biscuit.Token, t Token, err error) {
	code := new(biscuit.Program)
	if req.Code != nil {
		code, t.Code = req.Code, strings.TrimSpace(req.Code.String())
	}
	if len(req.Rights) > maxRights || len(req.Rights) == 0 && t.Code == "" {
		return nil, t, ErrRightsCount
	}
	for _, text := range req.Rights {
		right, need, err := parseRight(text)
		switch {
		case err != nil:
			return nil, t, err
		case !may(need):
			return nil, t, community.ErrForbidden.At("allow")
		case !slices.Contains(t.Rights, right.String()):
			code, t.Rights = code.With(right.fact()), append(t.Rights, right.String())
		}
	}
	if t.Expires, err = community.ExpiryAfter(req.Lifetime); err != nil {
		return nil, t, err
	}
	if req.Lifetime > 0 {
		code = code.Until(t.Expires)
	}
	if t.Note, err = community.CleanLine("note", req.Note, community.MaxNote); err != nil {
		return nil, t, err
	}
	token, err := biscuit.Mint(key, code)
	return token, t, err
}

// Create signs a token with the room's token key, and returns its entry in
// the list and its text, which is not kept. The token acts as the actor.
func Create(
	ctx context.Context, c *community.Community, actor community.Actor, key *biscuit.PrivateKey, req Request,
) (t Token, text string, err error) {
	err = c.Update(ctx, actor, community.SignIn, func(o *community.Op) error {
		if err := o.RequireFresh(); err != nil {
			return err
		}
		if actor.ID != nil {
			if req.Code != nil {
				return community.ErrForbidden
			}
			live, err := liveTokens(o.Tx, actor.ID, o.Now, store.Page{})
			if err != nil {
				return err
			}
			if len(live) >= maxTokens {
				return ErrTooManyTokens
			}
		}
		token, entry, err := req.mint(key, o.May)
		if err != nil {
			return err
		}
		entry.Creator, entry.Created = actor.ID, o.Now
		if entry.Seq, err = addToken(o.Tx, token.RevocationIDs()[0], entry); err != nil {
			return err
		}
		t, text = entry, token.Text()
		return o.Record(tokenCreate, nil, tokenDetail(t))
	})
	return t, text, err
}

// tokenDetail is all that the audit log has to explain a token's number by, once
// the token is gone.
func tokenDetail(t Token) string {
	return strings.TrimSpace(fmt.Sprintf("#%d %s", t.Seq, t.Note))
}

// List returns a page of one's own live tokens, or for an admin of everyone's.
func List(ctx context.Context, c *community.Community, actor community.Actor, page store.Page) ([]Token, error) {
	return community.View(ctx, c, actor, community.SignIn, func(o *community.Op) ([]Token, error) {
		if o.May(community.Administer) {
			return liveTokens(o.Tx, nil, o.Now, page)
		}
		return liveTokens(o.Tx, actor.ID, o.Now, page)
	})
}

// listOf returns all the live tokens of a member, to that member or to a moderator.
func listOf(ctx context.Context, c *community.Community, actor community.Actor, member ssb.ID) ([]Token, error) {
	return community.View(ctx, c, actor, community.SignIn, func(o *community.Op) ([]Token, error) {
		if !actor.Is(&member) && !o.May(community.Moderate) {
			return nil, community.ErrForbidden
		}
		return liveTokens(o.Tx, &member, o.Now, store.Page{})
	})
}

// Get returns one's own token, or for an admin anyone's.
func Get(ctx context.Context, c *community.Community, actor community.Actor, seq int64) (Token, error) {
	return community.View(ctx, c, actor, community.SignIn, func(o *community.Op) (Token, error) {
		return visibleToken(o, seq)
	})
}

func visibleToken(o *community.Op, seq int64) (Token, error) {
	t, err := tokenBySeq(o.Tx, seq)
	if err == nil && !o.Actor.Is(t.Creator) && !o.May(community.Administer) {
		return Token{}, ErrNoToken // others' tokens are not even known to exist
	}
	return t, community.IfNotFound(err, ErrNoToken)
}

// Revoke ends one's own token, or as an admin anyone's, and all that were
// derived from it.
func Revoke(ctx context.Context, c *community.Community, actor community.Actor, seq int64) error {
	return c.Update(ctx, actor, community.SignIn, func(o *community.Op) error {
		t, err := visibleToken(o, seq)
		if err != nil {
			return err
		}
		return revoke(o, t)
	})
}

func revoke(o *community.Op, t Token) error {
	if err := deleteToken(o.Tx, t.Seq); err != nil {
		return err
	}
	return o.Record(tokenRevoke, nil, tokenDetail(t))
}

// RevokeID ends every token that has a block with this revocation ID,
// whoever signed it. Doing so again changes nothing.
func RevokeID(ctx context.Context, c *community.Community, actor community.Actor, id []byte) error {
	return c.Update(ctx, actor, community.Administer, func(o *community.Op) error {
		t, err := tokenByID(o.Tx, id)
		if err == nil {
			return revoke(o, t)
		}
		if !errors.Is(err, store.ErrNotFound) {
			return err
		}
		if isNew, err := addRevocation(o.Tx, id); err != nil || !isNew {
			return err
		}
		return o.Record(tokenRevoke, nil, fmt.Sprintf("%x", id))
	})
}
