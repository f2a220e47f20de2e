package community

import (
	"context"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// PublicInvite is the code that anyone may claim while the room is open. It is
// the same for all, so that handing it out stores nothing.
const PublicInvite = "public"

// MaxNote is the most characters in the note on an invite or a token.
const MaxNote = 200

const (
	maxUses        = 10_000
	maxOpenInvites = 100 // of one member; the operator has no limit
	// maxJoined stops invites, which in an open room anyone can claim, from
	// filling the disk. A moderator can still add members.
	maxJoined = 200_000
	// listedClaims is how many of those who joined by an invite are listed with it.
	listedClaims = 100
)

// Errors of operations on invites.
var (
	ErrNoInvite = NewError(NotFound, "no_invite", "",
		"this invite is not valid: it was used up or withdrawn, or has expired; ask for a new one")
	ErrBadUses        = NewError(Invalid, "bad_uses", "uses", "an invite has from 1 to %d uses")
	ErrNameForMany    = NewError(Invalid, "name_for_many", "name", "only an invite with one use can have a name")
	ErrTooManyInvites = NewError(Conflict, "too_many_invites", "",
		"you can have at most %d open invites; revoke some first")
	ErrRoomFull = NewError(Conflict, "room_full", "", "this room has %d members, and takes no more by invite")
)

var (
	inviteCreate = RoutineAction("invite.create")
	inviteRevoke = RoutineAction("invite.revoke")
	memberInvite = LastingAction("member.invite") // the actor made the invite that the subject claimed
	memberJoin   = LastingAction("member.join")   // by the public invite
)

// An InviteRequest describes a new invite.
type InviteRequest struct {
	Uses     int
	Lifetime time.Duration // 0 is for ever
	Name     string        // of the person who claims it; only with one use
	Note     string        // for its maker and the moderators
}

// CreateInvite returns a new invite and its code, which is not kept.
func (c *Community) CreateInvite(
	ctx context.Context, actor Actor, req InviteRequest,
) (invite store.Invite, code string, err error) {
	code = secret.New()
	err = c.Update(ctx, actor, Invite, func(o *Op) (err error) {
		invite, err = o.CreateInvite(code, req)
		return err
	})
	return invite, code, err
}

// CreateInvite stores an invite whose code is random bytes in URL-safe base64.
func (o *Op) CreateInvite(code string, req InviteRequest) (invite store.Invite, err error) {
	invite = store.Invite{Creator: o.Actor.ID, Uses: req.Uses, Created: o.Now}
	if invite.Note, err = CleanLine("note", req.Note, MaxNote); err != nil {
		return invite, err
	}
	if req.Uses < 1 || req.Uses > maxUses {
		return invite, ErrBadUses.With(maxUses)
	}
	if invite.Name, err = CleanName(req.Name); err != nil {
		return invite, err
	}
	if invite.Name != "" && req.Uses > 1 {
		return invite, ErrNameForMany
	}
	if invite.Expires, err = ExpiryAfter(req.Lifetime); err != nil {
		return invite, err
	}
	if err := o.checkInviteLimit(1); err != nil {
		return invite, err
	}
	if invite.Seq, err = o.AddInvite(InviteHash(code), invite); err != nil {
		return invite, err
	}
	return invite, o.Record(inviteCreate, nil, inviteName(invite))
}

// checkInviteLimit refuses to give the actor more open invites than a member can have.
func (o *Op) checkInviteLimit(more int) error {
	if o.Actor.ID == nil {
		return nil
	}
	open, err := o.OpenInvites(o.Actor.ID, o.Now, store.Page{})
	if err != nil {
		return err
	}
	if len(open)+more > maxOpenInvites {
		return ErrTooManyInvites.With(maxOpenInvites)
	}
	return nil
}

// InviteHash hashes the bytes of a code rather than its text, as go-ssb-room
// does, so that its links work after an import.
func InviteHash(code string) []byte {
	raw, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(code, "="))
	if err != nil {
		return []byte{}
	}
	return secret.Hash(string(raw))
}

func inviteName(invite store.Invite) string { return fmt.Sprint("#", invite.Seq) }

// Invites is FindInvites for the open invites of one creator, or with nil of all.
func (c *Community) Invites(
	ctx context.Context, actor Actor, creator *ssb.ID, page store.Page,
) ([]store.Invite, error) {
	return c.FindInvites(ctx, actor, store.InviteFilter{Creator: creator, Open: true}, page)
}

// FindInvites returns a page of the invites that match, with what came of each.
// Only a moderator sees others' invites; anyone else finds only their own.
func (c *Community) FindInvites(
	ctx context.Context, actor Actor, filter store.InviteFilter, page store.Page,
) ([]store.Invite, error) {
	return View(ctx, c, actor, SignIn, func(o *Op) ([]store.Invite, error) {
		if !o.May(Moderate) {
			if filter.Creator != nil && !actor.Is(filter.Creator) {
				return nil, ErrForbidden
			}
			filter.Creator = actor.ID
		}
		invites, err := o.Invites(filter, o.Now, page)
		if err != nil {
			return nil, err
		}
		for i := range invites {
			if err := o.addOutcome(&invites[i]); err != nil {
				return nil, err
			}
		}
		return invites, nil
	})
}

func (o *Op) addOutcome(invite *store.Invite) (err error) {
	invite.State = invite.StateAt(o.Now)
	if invite.Used > 0 {
		invite.Claims, err = o.Claims(invite.Seq, listedClaims)
	}
	return err
}

// RevokeInvite withdraws one's own invite, or as a moderator anyone's.
func (c *Community) RevokeInvite(ctx context.Context, actor Actor, seq int64) error {
	return c.Update(ctx, actor, SignIn, func(o *Op) error {
		invite, err := o.InviteBySeq(seq)
		if err != nil {
			return IfNotFound(err, ErrNoInvite)
		}
		if !actor.Is(invite.Creator) && !o.May(Moderate) {
			return ErrForbidden
		}
		if err := o.RevokeInvite(invite); err != nil {
			return IfNotFound(err, ErrNoInvite)
		}
		return o.Record(inviteRevoke, nil, inviteName(invite))
	})
}

// CheckInvite returns [ErrNoInvite] unless code can be claimed.
func (c *Community) CheckInvite(ctx context.Context, code string) error {
	_, err := View(ctx, c, Operator(""), Anyone, func(o *Op) (store.Invite, error) { return o.OpenInvite(code) })
	return err
}

// OpenInvite returns the invite for code, even when it refuses it as used up. The
// public invite is the zero Invite.
func (o *Op) OpenInvite(code string) (store.Invite, error) {
	if code == PublicInvite && JoinFreely.Allows(guest, o.settings.Mode) {
		return store.Invite{}, nil
	}
	invite, err := o.Invite(InviteHash(code))
	if err != nil {
		return invite, IfNotFound(err, ErrNoInvite)
	}
	// An invite is worth no more than its maker's present right to invite.
	role, err := o.RoleOf(invite.Creator)
	if err != nil {
		return invite, err
	}
	if invite.StateAt(o.Now) != store.InviteOpen || !Invite.Allows(role, o.settings.Mode) {
		return invite, ErrNoInvite
	}
	return invite, nil
}

// ClaimInvite makes id a member. For one who already is, it succeeds and changes
// nothing; so does repeating a claim whose answer was lost.
func (c *Community) ClaimInvite(ctx context.Context, code string, id ssb.ID) error {
	return c.Update(ctx, As(id, "invite"), Anyone, func(o *Op) error {
		invite, err := o.OpenInvite(code)
		if err != nil {
			m, _ := o.Member(id) // for a guest it is zero, and matches no invite
			if invite.Seq != 0 && m.Invite == invite.Seq {
				return nil
			}
			return err
		}
		role, err := c.eligible(o, id)
		if err != nil || role != guest {
			return err
		}
		members, err := o.CountMembers(member)
		if err != nil {
			return err
		}
		if members >= maxJoined {
			return ErrRoomFull.With(maxJoined)
		}
		m := store.Member{ID: id, Role: member, Joined: o.Now, InvitedBy: invite.Creator, Invite: invite.Seq}
		m.Name = invite.Name
		if err := o.addMember(m); err != nil {
			return err
		}
		if invite.Seq == 0 {
			return o.Record(memberJoin, &id, "")
		}
		if err := o.UseInvite(invite.Seq, id, o.Now); err != nil {
			return err
		}
		o.Actor.ID = invite.Creator
		return o.Record(memberInvite, &id, inviteName(invite))
	})
}
