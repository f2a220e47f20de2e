package server

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"roomsrv/internal/hosts"
	"roomsrv/internal/server/certs"
	"roomsrv/internal/store"
)

// hasHost reports whether host is one of the room's own, or a registered alias.
func (s *Server) hasHost(ctx context.Context, host string) bool {
	_, isAlias := s.aliasAt(ctx, host, s.config.Domain)
	return isAlias || slices.Contains(s.settings().Hosts(), host)
}

// aliasAt returns the alias whose subdomain of one of the domains host is.
func (s *Server) aliasAt(ctx context.Context, host string, domains ...string) (alias store.Alias, ok bool) {
	name, parent, _ := strings.Cut(host, ".")
	if !slices.Contains(domains, parent) {
		return alias, false
	}
	alias, err := s.Community.ResolveAlias(ctx, name)
	return alias, err == nil
}

// lookUpHost is the room's [certs.Lookup].
func (s *Server) lookUpHost(ctx context.Context, name string) (certs.Host, bool) {
	switch {
	case slices.Contains(s.settings().Hosts(), name):
		return certs.Host{IsOwn: true}, true
	case slices.Contains(s.formerDomains, name):
		return certs.Host{}, true
	}
	alias, ok := s.aliasAt(ctx, name, append([]string{s.config.Domain}, s.formerDomains...)...)
	return certs.Host{Member: alias.Member.String(), Budget: s.aliasBudget()}, ok
}

// aliasBudget is small in path style, where nobody is sent to a subdomain.
func (s *Server) aliasBudget() certs.Budget {
	const shares, pathTotal, pathPerMember = 6, 6, 2
	total := s.config.Limits.AliasCertificates
	budget := certs.Budget{Total: total, PerMember: max(1, total/shares)}
	if s.Community.Settings().AliasStyle == store.AliasPath {
		return certs.Budget{Total: min(budget.Total, pathTotal), PerMember: min(budget.PerMember, pathPerMember)}
	}
	return budget
}

// recordDomain must come before the new site is stored. A local name was only a trial,
// and a redirect from or to an onion would give away whose it is.
func (s *Server) recordDomain() error {
	last, err := s.Community.LastSite(s.ctx)
	if err != nil {
		return err
	}
	from, to := last.Domain(), s.config.Domain
	if from != "" && from != to && !hosts.IsLocal(from) && !hosts.IsOnion(from) {
		err = s.Dir.Store.Update(s.ctx, func(tx store.Tx) error { return tx.ChangeDomain(from, to) })
	}
	if err == nil && !hosts.IsOnion(to) {
		s.formerDomains, err = s.Dir.Store.View(s.ctx).FormerDomains()
	}
	s.formerDomains = slices.DeleteFunc(s.formerDomains, func(domain string) bool { return domain == to })
	return err
}

// redirectFormerDomains keeps the links working that were handed out under an earlier domain.
func (s *Server) redirectFormerDomains(next http.Handler) http.Handler {
	if len(s.formerDomains) == 0 {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		site := s.successorOf(r.Context(), hosts.Of(r))
		if site == "" || r.URL.Path == "/healthz" {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Cache-Control", "no-store")        // the room may move back
		w.Header().Set("Access-Control-Allow-Origin", "*") // an app in a browser follows only then
		// This status keeps the method and the body, as the claim of an invite needs.
		http.Redirect(w, r, site+"/"+strings.TrimLeft(r.URL.RequestURI(), "/"), http.StatusPermanentRedirect)
	})
}

// successorOf returns the URL that has taken the place of a host, or "".
func (s *Server) successorOf(ctx context.Context, host string) string {
	if slices.Contains(s.settings().Hosts(), host) {
		return ""
	}
	if slices.Contains(s.formerDomains, host) {
		return s.Site.URL
	}
	if alias, ok := s.aliasAt(ctx, host, s.formerDomains...); ok && s.Site.HasDomainName() {
		return s.Site.URLOf(alias.Name + "." + s.config.Domain)
	}
	return ""
}
