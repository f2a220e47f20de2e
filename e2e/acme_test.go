package e2e

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

const aDay = 86_400

// certificateOf returns the certificate that a visitor to host gets and trusts.
func certificateOf(r *roomtest.Room, host string, roots *x509.CertPool) (*x509.Certificate, error) {
	return certificateAt(r.Listeners.HTTPS.Addr().String(), host, roots)
}

func certificateAt(address, host string, roots *x509.CertPool) (*x509.Certificate, error) {
	conn, err := tls.Dial("tcp", address, &tls.Config{ServerName: host, RootCAs: roots})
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
	if n := ca.orders(); n != 2 {
		t.Errorf("%d orders, want one for the domain and one for the alias", n)
	}
	if days := roomtest.Metric(r.Metrics, "certificate_days_left"); days < 0.9 || days > 1 {
		t.Errorf("the metric has %v days left", days)
	}
}

func TestACMEServesAServiceWhoseNameNoAliasCanTake(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	r := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort), "--config", writeSettings(t, ""))...)
	must(t, r.ReloadWith("[[service]]\nname = 'wiki'\nhost = 'wiki.room.test'\nrole = 'member'"))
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
	_, err := r.Reload(r.LoadSettings) // which ends the minute's pause
	must(t, err)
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
	r.Health.RunAll(t.Context())
	troubles := r.Health.Troubles()
	if len(troubles) != 1 || !strings.Contains(troubles[0].Detail, "Failed to connect to") || ca.orders() != 1 {
		t.Errorf("after %d orders, the troubles are %v", ca.orders(), troubles)
	}
}

func TestACMEBacksOffWhileItCannotStoreACertificate(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	r := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort))...)
	waitForLog(t, r, "connection refused", 1)
	folders, err := filepath.Glob(r.Dir.File("tls/*"))
	must(t, err)
	obstacle := filepath.Join(folders[0], "certificates")
	must(t, os.Symlink("missing", obstacle))
	ca.start(aDay)

	_, err = r.Reload(r.LoadSettings)
	must(t, err)
	waitForLog(t, r, "cannot store a certificate", 1)
	_, err = r.Certs.Check(t.Context())
	if err == nil || !regexp.MustCompile(`next attempt in (10m|[5-9]m)`).MatchString(err.Error()) {
		t.Errorf("the second failure in a row must pause for ten minutes: %v", err)
	}

	must(t, os.Remove(obstacle))
	_, err = r.Reload(r.LoadSettings)
	must(t, err)
	roomtest.Eventually(t, "the failures are forgotten", func() bool {
		orders, err := os.ReadFile(filepath.Join(folders[0], "orders.json"))
		return err == nil && !bytes.Contains(orders, []byte("room.test"))
	})
}

func TestACMEOverPlainHTTP(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	r := roomtest.Start(t, ca.flags("--listen-http", loopback(ca.httpPort))...)
	_, err := certificateOf(r, "room.test", ca.roots())
	must(t, err)
}

func TestACMEWaitsForRetryAfterEvenAcrossARestart(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	var orders atomic.Int32
	limited := ca.behind(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != "/order-plz" {
			return false
		}
		orders.Add(1)
		w.Header().Set("Retry-After", "7200")
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(http.StatusTooManyRequests)
		_, _ = io.WriteString(w, `{"type": "urn:ietf:params:acme:error:rateLimited", "detail": "too many"}`)
		return true
	})
	r := roomtest.Start(t, ca.flags(limited)...)
	waitForLog(t, r, "too many", 1)
	r.Restart()
	if _, err := certificateOf(r, "room.test", ca.roots()); err == nil {
		t.Error("there is a certificate")
	}
	_, err := r.Certs.Check(t.Context())
	if err == nil || !regexp.MustCompile(`next attempt in (2h0m0s|1h5)`).MatchString(err.Error()) || orders.Load() != 1 {
		t.Errorf("after %d orders: %v", orders.Load(), err)
	}
}

func TestACMEStaysWithItsOrderWhenTheDownloadIsCut(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	var downloads atomic.Int32
	cutting := ca.behind(func(w http.ResponseWriter, r *http.Request) bool {
		if !strings.HasPrefix(r.URL.Path, "/certZ/") || downloads.Add(1) > 2 {
			return false
		}
		w.Header().Set("Content-Length", "2000")
		_, _ = io.WriteString(w, "-----BEGIN")
		return true
	})
	r := roomtest.Start(t, ca.flags(cutting, "--listen-https", loopback(ca.tlsPort))...)
	waitForLog(t, r, "got a certificate", 1)
	if ca.orders() != 1 || downloads.Load() != 3 {
		t.Errorf("%d orders and %d downloads", ca.orders(), downloads.Load())
	}
}

func TestACMEWithAnExternalAccountAndNoOCSP(t *testing.T) {
	t.Parallel()
	var asked atomic.Bool
	responder := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { asked.Store(true) }))
	defer responder.Close()
	key, ca := bytes.Repeat([]byte{0xfb}, 32), newPebble(t)
	ca.settings = map[string]any{
		"ocspResponderURL": responder.URL, "externalAccountBindingRequired": true,
		"externalAccountMACKeys": map[string]string{"ours": base64.RawURLEncoding.EncodeToString(key)},
	}
	ca.start(aDay)
	r := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort))...)
	waitForLog(t, r, "wants --acme-eab-key-id", 1)

	r.Restart("--acme-eab-key-id", "ours", "--acme-eab-mac-key", base64.StdEncoding.EncodeToString(key))
	roots := ca.roots()
	roomtest.Eventually(t, "there is a certificate", func() bool {
		cert, err := certificateOf(r, "room.test", roots)
		return err == nil && len(cert.OCSPServer) == 1
	})
	if asked.Load() {
		t.Error("the room has asked for OCSP")
	}
}

func TestACMELeavesTheDomainItsCertificatesWhateverAMemberDoes(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	ca.start(aDay)
	r, roots := roomtest.Start(t, ca.flags("--listen-https", loopback(ca.tlsPort))...), ca.roots()
	alice, bob := r.Add("alice", store.RoleMember), r.Add("bob", store.RoleMember)
	next := 0
	wantCertificates := func(p roomtest.Person, tries, want int) {
		t.Helper()
		got := 0
		for range tries {
			next++
			name := "fern" + strconv.Itoa(next)
			r.Alias(p, name)
			if _, err := certificateOf(r, name+".room.test", roots); err == nil {
				got++
			}
			must(t, r.Community.RevokeAlias(t.Context(), roomtest.Operator, name))
		}
		if got != want {
			t.Errorf("%d aliases got a certificate, want %d", got, want)
		}
	}
	wantCertificates(alice, 49, 2)
	r.Restart()
	wantCertificates(alice, 1, 0)
	wantCertificates(bob, 1, 1)
	r.Restart("--alias-style", "subdomain")
	wantCertificates(alice, 5, 3)
	if ca.orders() != 7 {
		t.Errorf("%d orders, want the domain's and six more", ca.orders())
	}
}
