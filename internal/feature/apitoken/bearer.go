package apitoken

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode"

	"roomsrv/internal/community"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
)

// The errors of a Bearer, for [errors.Is]. Their texts are safe to show to whoever asked.
// Any other error is the room's own fault.
var (
	// ErrMissing means that the request has no bearer token: status 401.
	ErrMissing = errors.New("the request needs the header Authorization: Bearer TOKEN")
	// ErrInvalid means that the token is not genuine, or no longer live: status 401.
	ErrInvalid = errors.New("the token is not valid")
	// ErrDenied means that a valid token does not allow the request: status 403.
	ErrDenied = biscuit.ErrDenied
)

// A Verifier knows which tokens the room trusts. It is safe for concurrent use.
type Verifier struct {
	Community *community.Community
	RoomKey   biscuit.PublicKey  // of the room's token key
	OtherKey  *biscuit.PublicKey // nil, or a key whose tokens act as the operator
}

// A Bearer has shown a valid token. It serves one request.
type Bearer struct {
	// Actor is the token's maker, whose ID is nil for the operator. It names the
	// token in the audit log.
	Actor community.Actor
	// Role is the maker's present one, and admin for the operator.
	Role store.Role

	community *community.Community
	token     *biscuit.Verified
	isOwn     bool
}

// Cut returns the token in a line of Authorization, if its scheme is Bearer. Any
// white space may stand between the two, as many servers allow.
func Cut(line string) (text string, ok bool) {
	scheme := line
	if i := strings.IndexFunc(line, unicode.IsSpace); i >= 0 {
		scheme, text = line[:i], strings.TrimSpace(line[i:])
	}
	return text, strings.EqualFold(scheme, "Bearer")
}

// Verify checks the token in the Authorization header: that a trusted key signed
// it, that no block of it is revoked, and that its maker is still a member. It
// refuses with [ErrMissing] or [ErrInvalid].
func (v *Verifier) Verify(ctx context.Context, header http.Header) (*Bearer, error) {
	text, ok := Cut(header.Get("Authorization"))
	if !ok || text == "" {
		return nil, ErrMissing
	}
	token, err := biscuit.Verify(text, v.RoomKey)
	isOwn := err == nil
	if !isOwn && v.OtherKey != nil {
		token, err = biscuit.Verify(text, *v.OtherKey)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	b := &Bearer{community: v.Community, token: token, isOwn: isOwn}
	if err := b.Refresh(ctx); err != nil {
		return nil, err
	}
	return b, nil
}

// Refresh looks again at what can change while a request lasts: revocations, and
// the maker's membership and role. It refuses with [ErrInvalid].
func (b *Bearer) Refresh(ctx context.Context) error {
	actor, role, err := b.maker(ctx)
	if errors.Is(err, ErrNoToken) {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	} else if err != nil {
		return err
	}
	b.Actor, b.Role = actor, role
	return nil
}

// Authorize runs a rule, whose parameters must be bound, over the token, the
// present time(…) and the facts. It refuses with [ErrDenied].
func (b *Bearer) Authorize(rule *biscuit.Program, facts ...biscuit.Fact) error {
	return b.AuthorizeWithin(biscuit.DefaultBudget, rule, facts...)
}

// AuthorizeWithin is Authorize in at most so many steps.
func (b *Bearer) AuthorizeWithin(steps int, rule *biscuit.Program, facts ...biscuit.Fact) error {
	now := biscuit.NewFact("time", biscuit.Date(time.Now()))
	err := b.token.Authorize(rule.With(now).With(facts...), biscuit.Options{Budget: steps})
	if errors.Is(err, biscuit.ErrOverBudget) {
		return fmt.Errorf("%w: %w", ErrDenied, err)
	}
	return err
}

// maker returns whom the token acts as, and their present role, or else
// [ErrNoToken]. A token of the room's own acts as its maker. One under the other
// key acts as the operator.
func (b *Bearer) maker(ctx context.Context) (actor community.Actor, role store.Role, _ error) {
	ids := b.token.Token().RevocationIDs()
	lookUp := func(o *community.Op) (community.Actor, error) {
		revoked, err := anyRevoked(o.Tx, ids)
		if err != nil {
			return actor, err
		} else if revoked {
			return actor, ErrNoToken
		}
		if !b.isOwn {
			role = store.RoleAdmin
			// The log gets the whole ID, since that is what revoking the token takes.
			return community.Actor{Via: fmt.Sprintf("token %x", ids[0]), Token: Ref{Blocks: ids}}, nil
		}
		t, err := tokenByID(o.Tx, ids[0])
		if err != nil {
			return actor, community.IfNotFound(err, ErrNoToken)
		}
		role, err = o.RoleOf(t.Creator)
		if err == nil && role == store.RoleGuest { // the maker left between the two queries
			err = ErrNoToken
		}
		return community.Actor{ID: t.Creator, Via: fmt.Sprint("token #", t.Seq), Token: Ref{t.Seq, ids}}, err
	}
	actor, err := community.View(ctx, b.community, community.Operator(""), community.Anyone, lookUp)
	return actor, role, err
}

// A Ref names a token, without being one. Waiting discharges store it as JSON.
type Ref struct {
	Seq    int64    `json:"token,omitempty"`  // 0 unless the room signed it
	Blocks [][]byte `json:"blocks,omitempty"` // its revocation IDs
}

// Check implements [community.Token].
func (ref Ref) Check(o *community.Op) error {
	if ref.Seq != 0 {
		t, err := tokenBySeq(o.Tx, ref.Seq)
		if err != nil {
			return community.IfNotFound(err, community.ErrCredentialEnded)
		} else if o.IsPast(t.Expires) {
			return community.ErrCredentialEnded
		}
	}
	revoked, err := anyRevoked(o.Tx, ref.Blocks)
	if revoked {
		return community.ErrCredentialEnded
	}
	return err
}
