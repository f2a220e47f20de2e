package community

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
)

const (
	maxTokens = 50 // live ones of one member; the operator has no limit
	maxRights = 100
)

// Refusals of operations on tokens.
var (
	ErrNoToken       = NewError(NotFound, "no_token", "", "there is no such token: it was revoked or has expired, or its maker has left the room")
	ErrRightsCount   = NewError(Invalid, "rights_count", "allow", "a token needs from 1 to %d rights").With(maxRights)
	ErrTooManyTokens = NewError(Conflict, "too_many_tokens", "", "you have %d tokens, which is the most; revoke one first").With(maxTokens)
)

var (
	tokenCreate = RoutineAction("token.create")
	tokenRevoke = RoutineAction("token.revoke")
)

// A TokenRequest describes a new token.
type TokenRequest struct {
	Rights   []string         // each a [Right], as text
	Code     *biscuit.Program // more Datalog, or nil; only the operator may give any
	Lifetime time.Duration    // 0 is for ever
	Note     string           // for its maker and the admins
}

// Mint returns the token under a key that is not the room's. The room learns
// nothing of it.
func (req TokenRequest) Mint(key *biscuit.PrivateKey) (*biscuit.Token, error) {
	token, _, err := req.mint(key, func(Permission) bool { return true })
	return token, err
}

// mint returns the token and a description of it, if the maker may give each right.
func (req TokenRequest) mint(key *biscuit.PrivateKey, may func(Permission) bool) (_ *biscuit.Token, t store.Token, err error) {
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
			return nil, t, ErrForbidden.At("allow")
		case !slices.Contains(t.Rights, right.String()):
			code, t.Rights = code.With(right.fact()), append(t.Rights, right.String())
		}
	}
	if t.Expires, err = ExpiryAfter(req.Lifetime); err != nil {
		return nil, t, err
	} else if req.Lifetime > 0 {
		code = code.Until(t.Expires)
	}
	if t.Note, err = CleanLine("note", req.Note, MaxNote); err != nil {
		return nil, t, err
	}
	token, err := biscuit.Mint(key, code)
	return token, t, err
}

// CreateToken signs a token with the room's token key, and returns its entry in
// the list and its text, which is not kept. The token acts as the actor.
func (c *Community) CreateToken(ctx context.Context, actor Actor, key *biscuit.PrivateKey, req TokenRequest) (t store.Token, text string, err error) {
	err = c.Update(ctx, actor, SignIn, func(o *Op) error {
		if err := o.RequireFresh(); err != nil {
			return err
		}
		if actor.ID != nil {
			if req.Code != nil {
				return ErrForbidden
			}
			if live, err := o.LiveTokens(actor.ID, o.Now, store.Page{}); err != nil {
				return err
			} else if len(live) >= maxTokens {
				return ErrTooManyTokens
			}
		}
		token, entry, err := req.mint(key, o.May)
		if err != nil {
			return err
		}
		entry.Creator, entry.Created = actor.ID, o.Now
		if entry.Seq, err = o.AddToken(token.RevocationIDs()[0], entry); err != nil {
			return err
		}
		t, text = entry, token.Text()
		return o.Record(tokenCreate, nil, tokenDetail(t))
	})
	return t, text, err
}

// tokenDetail is all that the audit log has to explain a token's number by, once
// the token is gone.
func tokenDetail(t store.Token) string {
	return strings.TrimSpace(fmt.Sprintf("#%d %s", t.Seq, t.Note))
}

// Tokens returns a page of one's own live tokens, or for an admin of everyone's.
func (c *Community) Tokens(ctx context.Context, actor Actor, page store.Page) ([]store.Token, error) {
	return View(ctx, c, actor, SignIn, func(o *Op) ([]store.Token, error) {
		if o.May(Administer) {
			return o.LiveTokens(nil, o.Now, page)
		}
		return o.LiveTokens(actor.ID, o.Now, page)
	})
}

// Token returns one's own token, or for an admin anyone's.
func (c *Community) Token(ctx context.Context, actor Actor, seq int64) (store.Token, error) {
	return View(ctx, c, actor, SignIn, func(o *Op) (store.Token, error) { return o.token(seq) })
}

func (o *Op) token(seq int64) (store.Token, error) {
	t, err := o.TokenBySeq(seq)
	if err == nil && !o.Actor.Is(t.Creator) && !o.May(Administer) {
		return store.Token{}, ErrNoToken // others' tokens are not even known to exist
	}
	return t, IfNotFound(err, ErrNoToken)
}

// RevokeToken ends one's own token, or as an admin anyone's, and all that were
// derived from it.
func (c *Community) RevokeToken(ctx context.Context, actor Actor, seq int64) error {
	return c.Update(ctx, actor, SignIn, func(o *Op) error {
		t, err := o.token(seq)
		if err != nil {
			return err
		}
		return o.revokeToken(t)
	})
}

func (o *Op) revokeToken(t store.Token) error {
	if err := o.DeleteToken(t.Seq); err != nil {
		return err
	}
	return o.Record(tokenRevoke, nil, tokenDetail(t))
}

// RevokeTokenID ends every token that has a block with this revocation ID,
// whoever signed it. Doing so again changes nothing.
func (c *Community) RevokeTokenID(ctx context.Context, actor Actor, id []byte) error {
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		if t, err := o.Token(id); err == nil {
			return o.revokeToken(t)
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
		if isNew, err := o.AddRevocation(id); err != nil || !isNew {
			return err
		}
		return o.Record(tokenRevoke, nil, fmt.Sprintf("%x", id))
	})
}

// TokenActor returns whom a verified token acts as, and their present role, or
// else [ErrNoToken]. A token of the room's own acts as its maker. One under another
// key that the operator trusts acts as the operator.
func (c *Community) TokenActor(ctx context.Context, token *biscuit.Verified, isOwn bool) (Actor, store.Role, error) {
	tx, ids := c.store.View(ctx), token.Token().RevocationIDs()
	if revoked, err := tx.AnyRevoked(ids); err != nil {
		return Actor{}, guest, err
	} else if revoked {
		return Actor{}, guest, ErrNoToken
	}
	if !isOwn {
		// The log gets the whole ID, since that is what revoking the token takes.
		return Actor{Via: fmt.Sprintf("token %x", ids[0]), credential: store.Credential{Blocks: ids}}, admin, nil
	}
	t, err := tx.Token(ids[0])
	if err != nil {
		return Actor{}, guest, IfNotFound(err, ErrNoToken)
	}
	actor := Actor{ID: t.Creator, Via: fmt.Sprint("token #", t.Seq), credential: store.Credential{Token: t.Seq, Blocks: ids}}
	o, err := begin(tx, actor, SignIn)
	if errors.Is(err, ErrForbidden) { // the maker left between the two queries
		return Actor{}, guest, ErrNoToken
	} else if err != nil {
		return Actor{}, guest, err
	}
	return actor, o.Role, nil
}
