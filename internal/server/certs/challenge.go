package certs

import (
	"crypto/tls"
	"errors"
	"io"
	"net/http"

	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"

	"roomsrv/internal/hosts"
)

// answerTLS answers a tls-alpn-01 challenge, on the room's HTTPS port.
func (i *issuer) answerTLS(host string) (*tls.Certificate, error) {
	if challenge, ok := i.answers.Load(host); ok {
		return acmez.TLSALPN01ChallengeCert(challenge.(acme.Challenge))
	}
	return nil, errors.New("no challenge is under way for that host")
}

// answerHTTP answers http-01 challenges, on the room's plain HTTP port.
func (i *issuer) answerHTTP(fallback http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		value, _ := i.answers.Load(hosts.Of(r))
		if challenge, ok := value.(acme.Challenge); ok && r.URL.Path == challenge.HTTP01ResourcePath() {
			_, _ = io.WriteString(w, challenge.KeyAuthorization) // if it is lost, the order fails and says so
			return
		}
		fallback.ServeHTTP(w, r)
	})
}
