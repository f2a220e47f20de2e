package room

import (
	"context"
	"errors"
	"maps"
	"time"

	"roomsrv/db"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

const (
	// maxMessage is far above any call that the room serves.
	maxMessage = 16 << 10
	// listingsPerMinute is low because room.members reads every member.
	listingsPerMinute = 30
	membersPerItem    = 500
)

// methods is the table of calls. The permission beside each is the least that
// gets a call through; an operation of the community checks its own as well.
func (r *Room) methods() muxrpc.Methods {
	anyone, connect, attend := community.Anyone, community.Connect, community.Attend
	methods := muxrpc.Methods{
		"manifest": muxrpc.Sync(r.answer(anyone, r.manifest)),
		"whoami":   muxrpc.Async(r.answer(anyone, r.whoami)),

		"room.metadata": muxrpc.Async(r.answer(anyone, r.metadata)),
		"tunnel.isRoom": muxrpc.Async(r.answer(anyone, r.metadata)),

		"room.ping":   muxrpc.Sync(r.answer(anyone, ping)),
		"tunnel.ping": muxrpc.Sync(r.answer(anyone, ping)),
		"gossip.ping": muxrpc.Duplex(r.stream(anyone, pingPong)),

		// These need community.Attend, which attendLocked checks.
		"room.attendants":  muxrpc.Source(r.stream(connect, r.attendants)),
		"tunnel.endpoints": muxrpc.Source(r.endpoints),
		"tunnel.announce":  muxrpc.Sync(r.answer(connect, r.announce)),
		"tunnel.leave":     muxrpc.Sync(r.answer(connect, r.leave)),

		"room.connect":   muxrpc.Duplex(r.stream(connect, r.connect)),
		"tunnel.connect": muxrpc.Duplex(r.stream(connect, r.connect)),

		"room.members":       muxrpc.Source(r.stream(attend, r.members)),
		"room.listAliases":   muxrpc.Async(r.answer(connect, r.listAliases)),
		"room.registerAlias": muxrpc.Async(r.answer(community.HoldAlias, r.registerAlias)),
		"room.revokeAlias":   muxrpc.Async(r.answer(community.SignIn, r.revokeAlias)),
	}
	maps.Copy(methods, r.Auth.Methods(func(req *muxrpc.Request) (ssb.ID, error) {
		p, err := r.caller(req, anyone)
		if err != nil {
			return ssb.ID{}, err
		}
		return p.id, nil
	}))
	return methods
}

var errNoAliases = errors.New("this room has no aliases, as it is in restricted mode")

// caller returns the peer that made a call, if it may.
func (r *Room) caller(req *muxrpc.Request, need community.Permission) (*peer, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch p := r.peers[req.Conn]; {
	case p == nil:
		return nil, muxrpc.ErrClosed
	case !p.class.calls.Allow(p.address):
		return nil, r.refuse(errCallRate)
	case r.Community.Allows(p.role, need):
		if cost, ok := work[req.Method]; ok {
			p.account.ChargeWork(cost)
		}
		return p, nil
	case p.role == store.RoleGuest:
		return nil, errMembersOnly
	default: // the one thing that a mode takes from a member
		return nil, errNoAliases
	}
}

func (r *Room) answer(need community.Permission, f func(*peer, *muxrpc.Request) (any, error)) muxrpc.AnswerFunc {
	return func(_ context.Context, req *muxrpc.Request) (any, error) {
		p, err := r.caller(req, need)
		if err != nil {
			return nil, err
		}
		return f(p, req)
	}
}

type streamFunc func(*peer, *muxrpc.Request, *muxrpc.Stream) error

func (r *Room) stream(need community.Permission, f streamFunc) muxrpc.StreamFunc {
	return func(req *muxrpc.Request, s *muxrpc.Stream) error {
		p, err := r.caller(req, need)
		if err != nil {
			return err
		}
		return f(p, req, s)
	}
}

// public returns what a peer may know of an operation's error.
func (r *Room) public(err error) error {
	if _, refused := errors.AsType[*community.Error](err); refused || err == nil {
		return err
	}
	if r.ctx.Err() == nil {
		r.Log.Error("a call failed", "error", err)
	}
	if errors.Is(err, db.ErrCannotWrite) {
		return db.ErrCannotWrite
	}
	return errStoreFailure
}

func (r *Room) manifest(*peer, *muxrpc.Request) (any, error) { return r.rpc.Methods.Manifest(), nil }

type identity struct {
	ID ssb.ID `json:"id"`
}

func (r *Room) whoami(*peer, *muxrpc.Request) (any, error) { return identity{r.id}, nil }

func (r *Room) metadata(p *peer, _ *muxrpc.Request) (any, error) {
	features := []string{"tunnel", "room2", "httpAuth", "httpInvite"}
	if r.Community.Allows(store.RoleGuest, community.JoinFreely) {
		features = append(features, "room1")
	}
	if r.Community.Allows(store.RoleMember, community.HoldAlias) {
		features = append(features, "alias")
	}
	name := r.Community.Name(r.Site)
	r.mu.Lock()
	defer r.mu.Unlock()
	return struct {
		Name       string   `json:"name"`
		Membership bool     `json:"membership"`
		Features   []string `json:"features"`
	}{name, p.role != store.RoleGuest, features}, nil
}

func ping(*peer, *muxrpc.Request) (any, error) { return time.Now().UnixMilli(), nil }

// pingPong answers each time with ours, and never sends one unprompted: the app
// would answer that, and the two would go on in a tight loop.
func pingPong(_ *peer, _ *muxrpc.Request, s *muxrpc.Stream) error {
	s.OnMessage(func(muxrpc.Message) error {
		_ = s.TrySend(time.Now().UnixMilli()) // a peer that is far behind can do without
		return nil
	})
	return nil
}

func (r *Room) members(p *peer, _ *muxrpc.Request, s *muxrpc.Stream) error {
	if !r.listings.Allow(p.address) {
		return r.refuse(errCallRate)
	}
	r.running.Go(func() {
		defer s.Close()
		for page := (store.Page{Limit: membersPerItem}); ; {
			members, err := r.Community.MemberKeys(r.ctx, community.As(p.id, "app"), page)
			if err != nil {
				s.CloseWithError(r.public(err))
			}
			p.account.ChargeWork(storeRead + perListedMember*len(members))
			item := make([]identity, len(members))
			for i, m := range members {
				item[i], page.Before = identity{m.ID}, m.Seq
			}
			if len(item) == 0 || s.Send(r.ctx, item) != nil {
				return
			}
		}
	})
	return nil
}

func (r *Room) listAliases(p *peer, req *muxrpc.Request) (any, error) {
	var id ssb.ID
	if err := req.Args(&id); err != nil {
		return nil, err
	}
	names, err := r.Community.AliasesOf(r.ctx, community.As(p.id, "app"), id)
	return names, r.public(err)
}

func (r *Room) registerAlias(p *peer, req *muxrpc.Request) (any, error) {
	var name string
	var sig ssb.Signature
	if err := req.Args(&name, &sig); err != nil {
		return nil, err
	}
	err := r.Community.RegisterAlias(r.ctx, p.id, "app", name, sig)
	return r.Community.AliasURL(r.Site, name), r.public(err)
}

func (r *Room) revokeAlias(p *peer, req *muxrpc.Request) (any, error) {
	var name string
	if err := req.Args(&name); err != nil {
		return nil, err
	}
	return true, r.public(r.Community.ReleaseAlias(r.ctx, p.id, "app", name))
}
