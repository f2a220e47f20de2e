package website

import (
	"cmp"
	"net/url"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (s *server) showAlias(r *request) error {
	alias, err := s.Community.ResolveAlias(r.Context(), cmp.Or(r.PathValue("name"), s.aliasIn(r.Request)))
	if err != nil {
		return err
	}
	facts := map[string]string{
		"alias":              alias.Name,
		"userId":             alias.Member.String(),
		"roomId":             s.Community.ID().String(),
		"signature":          alias.Signature.String(),
		"multiserverAddress": s.Site.Address,
	}
	if r.wantsJSON() {
		facts["status"] = "successful"
		return r.publicJSON(facts)
	}
	query := url.Values{}
	for name, value := range facts {
		query.Set(name, value)
	}
	return r.render("alias", struct {
		appLink
		Name string
		ID   ssb.ID
	}{newAppLink("ssb:experimental?action=consume-alias&" + query.Encode()), alias.Name, alias.Member})
}

func (s *server) listAliases(r *request) error {
	aliases, err := list(r, func(a store.Alias) int64 { return a.Seq }, func(p store.Page) ([]store.Alias, error) {
		return s.Community.Aliases(r.Context(), r.actor(), p)
	})
	if err != nil {
		return err
	}
	return r.render("aliases", aliases)
}

func (s *server) askRevokeAlias(r *request) error {
	return r.ask(question{Key: "aliases.revoke", What: r.PathValue("name"), Back: "/admin/aliases"})
}

func (s *server) revokeAlias(r *request) error {
	if err := s.Community.RevokeAlias(r.Context(), r.actor(), r.PathValue("name")); err != nil {
		return err
	}
	return r.done("/admin/aliases", "alias_revoked")
}
