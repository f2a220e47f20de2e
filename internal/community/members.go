package community

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// Errors of operations on members.
var (
	ErrBadID = NewError(Invalid, "bad_id", "id",
		"that is not an SSB ID, which is @, 44 characters of base64, and .ed25519")
	ErrNotMember = NewError(NotFound, "not_member", "id", "that ID is not a member of this room")
	ErrBanned    = NewError(Forbidden, "banned", "id", "that ID is banned from this room")
	ErrOwnID     = NewError(Invalid, "own_id", "id", "that is the ID of the room itself")
	ErrOutranked = NewError(Forbidden, "outranked", "id", "only an admin may do that to a moderator or an admin")
	ErrLastAdmin = NewError(Conflict, "last_admin", "id",
		"that is the room's last admin; make someone else an admin first")
	ErrBadRole = NewError(Invalid, "bad_role", "role", "the role must be member, moderator or admin")
)

var (
	memberAdd  = LastingAction("member.add")
	memberRole = LastingAction("member.role")
)

// ParseRole reads the name of a member's role. No name at all is RoleGuest, which
// an [Admission] takes for no change.
func ParseRole(text string) (store.Role, error) {
	if text == "" {
		return guest, nil
	}
	var role store.Role
	err := role.UnmarshalText([]byte(text))
	if err != nil || role == guest {
		return guest, ErrBadRole
	}
	return role, nil
}

// Orders are those in which a moderator can list the members, beside the newest first.
var Orders = []store.Order{store.SeenFirst, store.AbsentFirst}

// Members returns a page of the members that match. Only a moderator learns when
// they were last seen.
func (c *Community) Members(
	ctx context.Context, actor Actor, filter store.MemberFilter, page store.Page,
) ([]store.Member, error) {
	filter.Search = strings.Join(strings.Fields(filter.Search), " ")
	return View(ctx, c, actor, Attend, func(o *Op) ([]store.Member, error) {
		if filter.Order != store.NewestFirst {
			err := cmp.Or(o.require(Moderate), checkChoice("sort", filter.Order, Orders))
			if err != nil {
				return nil, err
			}
		}
		members, err := o.Members(filter, page)
		for i := range members {
			o.hideLastSeen(&members[i])
		}
		return members, err
	})
}

// MemberKeys returns a page of all members, with only their Seq and ID.
func (c *Community) MemberKeys(ctx context.Context, actor Actor, page store.Page) ([]store.Member, error) {
	return View(ctx, c, actor, Attend, func(o *Op) ([]store.Member, error) { return o.MemberKeys(page) })
}

// Member returns one member. Only a moderator learns when another was last seen.
func (c *Community) Member(ctx context.Context, actor Actor, id ssb.ID) (store.Member, error) {
	return View(ctx, c, actor, Attend, func(o *Op) (store.Member, error) {
		m, err := o.Member(id)
		o.hideLastSeen(&m)
		return m, IfNotFound(err, ErrNotMember)
	})
}

func (o *Op) hideLastSeen(m *store.Member) {
	if !o.May(Moderate) && !o.Actor.Is(&m.ID) {
		m.LastSeen = time.Time{}
	}
}

// CountMembers returns how many members have at least the given role.
func (c *Community) CountMembers(ctx context.Context, least store.Role) (int, error) {
	return c.store.View(ctx).CountMembers(least)
}

// An Admission asks that a key be a member.
type Admission struct {
	ID ssb.ID
	// Role is the role to give. With RoleGuest, a new member is a plain one and an
	// existing member keeps their role.
	Role store.Role
	// Name is the person's name. With none, they keep the one that they have.
	Name string
}

// An Outcome says what an Admission changed.
type Outcome string

// The outcomes of an Admission.
const (
	Added       Outcome = "added"
	RoleChanged Outcome = "changed" // and perhaps the name too
	Renamed     Outcome = "renamed"
	Unchanged   Outcome = "unchanged"
)

// AddMember makes a key a member. Only an admin may give or take a higher role.
func (c *Community) AddMember(ctx context.Context, actor Actor, a Admission) (outcome Outcome, err error) {
	err = c.Update(ctx, actor, Moderate, func(o *Op) error {
		return o.keepingAnAdmin(false, func() (err error) {
			outcome, err = c.admit(o, a)
			return err
		})
	})
	return outcome, err
}

// An AdmissionError says which of several admissions was refused.
type AdmissionError struct {
	Index int
	Err   error
}

func (e *AdmissionError) Error() string { return fmt.Sprintf("entry %d: %v", e.Index+1, e.Err) }
func (e *AdmissionError) Unwrap() error { return e.Err }

// AddMembers is AddMember for many keys: all of them, or none.
func (c *Community) AddMembers(ctx context.Context, actor Actor, list []Admission) (map[Outcome]int, error) {
	counts := map[Outcome]int{}
	return counts, c.Update(ctx, actor, Moderate, func(o *Op) error {
		admitAll := func() error {
			for i, a := range list {
				outcome, err := c.admit(o, a)
				if err != nil {
					return &AdmissionError{i, err}
				}
				counts[outcome]++
			}
			return nil
		}
		return o.keepingAnAdmin(false, func() error { return o.Bulk(admitAll) })
	})
}

func (c *Community) admit(o *Op, a Admission) (Outcome, error) {
	outcome, err := c.admitInRole(o, a)
	if err != nil || strings.TrimSpace(a.Name) == "" {
		return outcome, err
	}
	renamed, err := o.setName(a.ID, a.Name)
	if renamed && outcome == Unchanged {
		outcome = Renamed
	}
	return outcome, err
}

func (c *Community) admitInRole(o *Op, a Admission) (Outcome, error) {
	current, err := c.eligible(o, a.ID)
	switch {
	case err != nil:
		return "", err
	case current != guest && (a.Role == guest || a.Role == current):
		return Unchanged, nil
	case current != guest:
		return RoleChanged, o.setRole(a.ID, a.Role)
	case a.Role < guest || a.Role > admin:
		return "", ErrBadRole
	case a.Role > member && !o.May(Administer):
		return "", ErrForbidden.At("role")
	case a.Role > member:
		if err := o.RequireFresh(); err != nil {
			return "", err
		}
	}
	role := max(a.Role, member)
	m := store.Member{ID: a.ID, Role: role, Joined: o.Now, InvitedBy: o.Actor.ID}
	if m.Name, err = CleanName(a.Name); err != nil {
		return "", err
	}
	if err := o.addMember(m); err != nil {
		return "", err
	}
	return Added, o.Record(memberAdd, &a.ID, role.String())
}

// eligible returns the present role of a key that may be a member.
func (c *Community) eligible(o *Op, id ssb.ID) (store.Role, error) {
	role, banned, err := o.RoleAndBan(id)
	switch {
	case banned:
		return role, ErrBanned
	case id == c.config.ID:
		return role, ErrOwnID
	}
	return role, err
}

// SetRole changes a member's role. With force, the operator may demote the last
// admin.
func (c *Community) SetRole(ctx context.Context, actor Actor, id ssb.ID, role store.Role, force bool) error {
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		return o.keepingAnAdmin(force, func() error { return o.setRole(id, role) })
	})
}

func (o *Op) setRole(id ssb.ID, role store.Role) error {
	if err := o.require(Administer); err != nil {
		return err
	}
	if role < member || role > admin {
		return ErrBadRole
	}
	current, err := o.RoleOf(&id)
	if err == nil && role > current {
		err = o.RequireFresh()
	}
	if err != nil || current == role {
		return err
	}
	if err := o.SetRole(id, role); err != nil {
		return IfNotFound(err, ErrNotMember)
	}
	return o.Record(memberRole, &id, role.String())
}

// keepingAnAdmin runs f, and refuses if that leaves a room that had an admin
// without one. Only the operator can force it. Whenever there is an admin, the
// links that would make the first one are void.
func (o *Op) keepingAnAdmin(force bool, f func() error) error {
	before, err := o.CountMembers(admin)
	if err != nil {
		return err
	}
	if err := f(); err != nil {
		return err
	}
	after, err := o.CountMembers(admin)
	switch {
	case err != nil:
		return err
	case before == 0 && after > 0:
		return o.DeleteLinks(string(SetupLink), nil)
	case before > 0 && after == 0 && (!force || o.Actor.ID != nil):
		return ErrLastAdmin
	}
	return nil
}
