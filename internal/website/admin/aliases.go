package admin

import (
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) listAliases(r *website.Request) error {
	aliases, err := website.List(r, func(a store.Alias) int64 { return a.Seq }, func(p store.Page) ([]store.Alias, error) {
		return s.Community.Aliases(r.Context(), r.Actor(), p)
	})
	if err != nil {
		return err
	}
	return r.Render("aliases", aliases)
}

func (s *pages) askRevokeAlias(r *website.Request) error {
	return r.Ask(website.Question{Key: "aliases.revoke", What: r.PathValue("name"), Back: "/admin/aliases"})
}

func (s *pages) revokeAlias(r *website.Request) error {
	if err := s.Community.RevokeAlias(r.Context(), r.Actor(), r.PathValue("name")); err != nil {
		return err
	}
	return r.Done("/admin/aliases", "alias_revoked")
}
