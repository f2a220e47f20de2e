package public

import (
	"cmp"
	"errors"
	"net/url"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// showAliasAtRoot serves /NAME. Most such paths are mistyped, and were never meant as an alias.
func (s *pages) showAliasAtRoot(r *website.Request) error {
	err := s.showAlias(r)
	if errors.Is(err, community.ErrNoAlias) {
		return website.ErrNotFound
	}
	return err
}

func (s *pages) showAlias(r *website.Request) error {
	alias, err := s.Community.ResolveAlias(r.Context(), cmp.Or(r.PathValue("name"), s.AliasIn(r.Request)))
	if err != nil {
		return err
	}
	fields := map[string]string{
		"alias":              alias.Name,
		"userId":             alias.Member.String(),
		"roomId":             s.Community.ID().String(),
		"signature":          alias.Signature.String(),
		"multiserverAddress": s.Site.Address,
	}
	if r.WantsJSON() {
		fields["status"] = "successful"
		return r.JSON(fields)
	}
	query := url.Values{}
	for name, value := range fields {
		query.Set(name, value)
	}
	return r.Render("alias", struct {
		website.AppLink
		Name string
		ID   ssb.ID
	}{website.NewAppLink("ssb:experimental?action=consume-alias&" + query.Encode()), alias.Name, alias.Member})
}
