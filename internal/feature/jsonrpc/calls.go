package jsonrpc

import (
	"roomsrv/internal/community"
	"roomsrv/internal/room"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// Parameters that several methods share.
type (
	none struct{}
	byID struct {
		ID ssb.ID `param:"id"`
	}
	bySeq struct {
		Seq int64 `param:"seq"`
	}
	byVersion struct {
		Kind     string      `param:"kind"`
		Language languageTag `param:"language"`
	}
)

type roomInfo struct {
	ID      ssb.ID     `json:"id"`
	Name    string     `json:"name"`
	URL     string     `json:"url"`
	Address string     `json:"multiserverAddress"`
	Mode    store.Mode `json:"mode"`
	Members int        `json:"members"`
	room.Stats
}

func (c call) getRoom(none) (roomInfo, error) {
	members, err := c.Community.CountMembers(c.ctx, store.RoleMember)
	return roomInfo{
		ID: c.Community.ID(), Name: c.Community.Name(c.Site), URL: c.Site.URL, Address: c.Site.Address,
		Mode: c.Community.Settings().Mode, Members: members, Stats: c.Room.Stats(),
	}, err
}

func (c call) listPeers(none) ([]room.Peer, error) { return c.Room.Online(), nil }

func (c call) listAliases(p paging) ([]store.Alias, error) {
	return list(p, func(page store.Page) ([]store.Alias, error) { return c.Community.Aliases(c.ctx, c.Actor, page) })
}

func (c call) revokeAlias(p struct {
	Alias alias `param:"alias"`
}) (bool, error) {
	return true, c.Community.RevokeAlias(c.ctx, c.Actor, string(p.Alias))
}

func (c call) listBans(p paging) ([]store.Ban, error) {
	return list(p, func(page store.Page) ([]store.Ban, error) { return c.Community.Bans(c.ctx, c.Actor, page) })
}

func (c call) addBan(p struct {
	byID
	Reason string `param:"reason?"`
}) (bool, error) {
	return true, c.Community.Ban(c.ctx, c.Actor, p.ID, p.Reason, false)
}

func (c call) removeBan(p byID) (bool, error) { return true, c.Community.Unban(c.ctx, c.Actor, p.ID) }

func (c call) listNotices(none) ([]store.Notice, error) { return c.Community.Notices(), nil }

func (c call) setNotice(p struct {
	byVersion
	Title   string `param:"title?"`
	Content string `param:"content"`
}) (bool, error) {
	notice := store.Notice{Kind: p.Kind, Language: string(p.Language), Title: p.Title, Content: p.Content}
	return true, c.Community.SetNotice(c.ctx, c.Actor, notice, true)
}

func (c call) removeNotice(p byVersion) (bool, error) {
	return true, c.Community.RemoveNotice(c.ctx, c.Actor, p.Kind, string(p.Language))
}

func (c call) getSettings(none) (store.Settings, error) {
	// The settings are read from memory, so no operation checks the role.
	if !c.Community.Allows(c.Role, community.Administer) {
		return store.Settings{}, community.ErrForbidden
	}
	return c.Community.Settings(), nil
}

func (c call) setSettings(p struct {
	Name       *string           `param:"name?"`
	Mode       *store.Mode       `param:"mode?"`
	Language   *string           `param:"language?"`
	AliasStyle *store.AliasStyle `param:"aliasStyle?"`
	Contact    *string           `param:"contact?"`
}) (bool, error) {
	return true, c.Community.ChangeSettings(c.ctx, c.Actor, func(s *store.Settings) {
		setIfGiven(&s.Name, p.Name)
		setIfGiven(&s.Mode, p.Mode)
		setIfGiven(&s.Language, p.Language)
		setIfGiven(&s.AliasStyle, p.AliasStyle)
		setIfGiven(&s.Contact, p.Contact)
	})
}

func (c call) listSessions(p byID) ([]store.Session, error) {
	return c.Community.Sessions(c.ctx, c.Actor, p.ID)
}

func (c call) endSession(p bySeq) (bool, error) {
	return true, c.Community.EndSession(c.ctx, c.Actor, p.Seq)
}

func (c call) endSessions(p byID) (bool, error) {
	return true, c.Community.EndSessions(c.ctx, c.Actor, p.ID)
}

func (c call) listAudit(p struct {
	Subject *ssb.ID `param:"subject?"`
	paging
}) ([]store.Entry, error) {
	return list(p.paging, func(page store.Page) ([]store.Entry, error) {
		return c.Community.Audit(c.ctx, c.Actor, p.Subject, page)
	})
}

func setIfGiven[T any](target, given *T) {
	if given != nil {
		*target = *given
	}
}
