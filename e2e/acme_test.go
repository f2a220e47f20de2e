package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

const aDay = 86_400

// certificateOf returns the certificate that a visitor to host gets and trusts.
func certificateOf(r *roomtest.Room, host string, roots *x509.CertPool) (*x509.Certificate, error) {
	conn, err := tls.Dial("tcp", r.Listeners.HTTPS.Addr().String(), &tls.Config{ServerName: host, RootCAs: roots})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0], nil
}

func waitForLog(t *testing.T, r *roomtest.Room, text string, times int) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Logf("the room's log:\n%s", r.Log)
		}
	}()
	roomtest.Eventually(t, "the log has "+text, func() bool { return strings.Count(r.Log.String(), text) >= times })
}

func TestACMEServesTheDomainAndAliasesAndNoOtherName(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	r, roots := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort), "--acme-email", "admin@room.test")...), ca.roots()
	waitForLog(t, r, "got a certificate", 1) // before any visitor
	first, err := certificateOf(r, "room.test", roots)
	must(t, err)

	for _, host := range []string{"fern.room.test", "other.test", "fern"} {
		if _, err := certificateOf(r, host, roots); err == nil {
			t.Errorf("%s has a certificate", host)
		}
	}
	r.Alias(r.Add("alice", store.RoleMember), "fern")
	_, err = certificateOf(r, "Fern.room.test", roots)
	must(t, err)

	r.Restart()
	if again, err := certificateOf(r, "room.test", roots); err != nil || !again.Equal(first) {
		t.Errorf("after a restart there is another certificate, or %v", err)
	}
	if n := strings.Count(ca.log.String(), "POST /order-plz"); n != 2 {
		t.Errorf("%d orders, want one for the domain and one for the alias", n)
	}
}

func TestACMEServesAServiceWhoseNameNoAliasCanTake(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	settings := writeSettings(t, "[[service]]\nname = 'wiki'\nhost = 'wiki.room.test'\nrole = 'member'")
	r := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort), "--config", settings)...)
	_, err := certificateOf(r, "wiki.room.test", ca.roots())
	must(t, err)

	alice := r.Add("alice", store.RoleMember)
	signature := ssb.Sign(alice.Key, community.AliasText(r.Community.ID(), alice.ID, "wiki"))
	if err := r.Community.RegisterAlias(t.Context(), alice.ID, "test", "wiki", signature); !errors.Is(err, community.ErrAliasReserved) {
		t.Errorf("registering the service's name as an alias: %v", err)
	}
}

func TestACMERenewsButNotForARevokedAlias(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(9)
	r, roots := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort))...), ca.roots()
	r.Alias(r.Add("alice", store.RoleMember), "fern")
	_, err := certificateOf(r, "fern.room.test", roots)
	must(t, err)
	must(t, r.Community.RevokeAlias(t.Context(), roomtest.Operator, "fern"))
	first, err := certificateOf(r, "room.test", roots)
	must(t, err)

	waitForLog(t, r, `got a certificate" host=room.test`, 3)
	if renewed, err := certificateOf(r, "room.test", roots); err != nil || !renewed.NotAfter.After(first.NotAfter) {
		t.Errorf("the first certificate is still served, or %v", err)
	}
	if n := strings.Count(r.Log.String(), "host=fern."); n != 1 {
		t.Errorf("the alias had %d orders", n)
	}
}

func TestACMELogsAFailureAndTriesAgain(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	r := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort))...)
	waitForLog(t, r, "connection refused", 1)
	ca.start(aDay)
	waitForLog(t, r, "got a certificate", 1)
}

func TestACMELogsWhyAChallengeFailed(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	r := roomtest.Start(t, ca.flags()...) // not on the port where the authority looks
	waitForLog(t, r, "Failed to connect to", 1)
	if _, err := certificateOf(r, "room.test", ca.roots()); err == nil {
		t.Error("there is a certificate")
	}
}

func TestACMEOverPlainHTTP(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	r := roomtest.Start(t, ca.flags("--listen-http", loopback(ca.httpPort))...)
	_, err := certificateOf(r, "room.test", ca.roots())
	must(t, err)
}
