package admin

import (
	"cmp"
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) beginPasskey(r *website.Request) error {
	// Refused later, the passkey would stay on the member's device and never work.
	if err := community.CheckFresh(*r.Session); err != nil {
		return err
	}
	return s.passkeys.BeginRegistration(r, r.Session.Member)
}

func (s *pages) addPasskey(r *website.Request) error {
	passkey, err := s.passkeys.FinishRegistration(r, r.Session.Member)
	if err == nil {
		err = s.Community.AddPasskey(r.Context(), *r.Session, passkey)
	}
	if err != nil {
		return r.Redo(err, s.showAccount)
	}
	return r.Done("/admin/account", "passkey_added")
}

func (s *pages) askRemovePasskey(r *website.Request) error {
	methods, err := s.Community.SignInMethods(r.Context(), r.Session.Member)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(methods.Passkeys, func(p store.Passkey) bool { return p.Seq == r.PathSeq() })
	if i < 0 {
		return community.ErrNoPasskey
	}
	name := passkeyName(r, methods.Passkeys[i])
	return r.Ask(website.Question{Key: "passkeys.remove", What: name, Back: "/admin/account"})
}

func (s *pages) removePasskey(r *website.Request) error {
	if err := s.Community.RemovePasskey(r.Context(), *r.Session, r.PathSeq()); err != nil {
		return r.Redo(err, s.showAccount)
	}
	return r.Done("/admin/account", "passkey_removed")
}

func passkeyName(r *website.Request, p store.Passkey) string {
	return r.T("passkeys.name", cmp.Or(p.Browser, r.T("account.unknown_browser")))
}
