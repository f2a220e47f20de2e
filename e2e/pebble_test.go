package e2e

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/dns"

	"roomsrv/internal/config"
	"roomsrv/internal/server/certs"
	"roomsrv/internal/testutil/roomtest"
)

// A pebble is Let's Encrypt's ACME server for tests. Its resolver is the test's
// own, which leads every name to loopback.
type pebble struct {
	tlsPort, httpPort int            // where it looks for the answers to its challenges
	settings          map[string]any // more of its own, to be set before it starts

	t                 *testing.T
	api, management   string
	certFile, keyFile string
	log               *roomtest.Buffer
}

var pebbleBinary = sync.OnceValues(func() ([]byte, error) { return exec.Command("go", "tool", "-n", "pebble").Output() })

// newPebble returns one that is not running yet.
func newPebble(t *testing.T) *pebble {
	p := &pebble{
		t: t, tlsPort: freePort(t), httpPort: freePort(t),
		api: loopback(freePort(t)), management: loopback(freePort(t)), log: new(roomtest.Buffer),
	}
	p.certFile, p.keyFile = makeCertificate(t)
	return p
}

// start runs it, to issue certificates that last for some seconds.
func (p *pebble) start(seconds int) {
	t := p.t
	t.Helper()
	binary, err := pebbleBinary()
	must(t, err)
	all := map[string]any{
		"listenAddress": p.api, "managementListenAddress": p.management, "certificate": p.certFile, "privateKey": p.keyFile,
		"tlsPort": p.tlsPort, "httpPort": p.httpPort, "keyAlgorithm": "ecdsa",
		"profiles": map[string]any{"default": map[string]any{"validityPeriod": seconds}},
	}
	maps.Copy(all, p.settings)
	settings, err := json.Marshal(map[string]any{"pebble": all})
	must(t, err)
	file := filepath.Join(t.TempDir(), "pebble.json")
	must(t, os.WriteFile(file, settings, 0o600))

	cmd := exec.Command(strings.TrimSpace(string(binary)), "-config", file, "-dnsserver", startResolver(t))
	cmd.Env = append(os.Environ(), "PEBBLE_VA_NOSLEEP=1", "PEBBLE_WFE_NONCEREJECT=0", "PEBBLE_AUTHZREUSE=0")
	runServer(t, cmd, p.log, p.api, p.management)
}

// flags are those by which a room gets its certificates here.
func (p *pebble) flags(more ...string) []string {
	return append([]string{"--domain", "room.test", "--acme-directory", "https://" + p.api + "/dir", "--acme-ca-file", p.certFile}, more...)
}

func (p *pebble) orders() int { return strings.Count(p.log.String(), "POST /order-plz") }

// behind puts a proxy before it, and returns the flag that leads a room there. The
// function intercept reports whether it has answered a request itself.
func (p *pebble) behind(intercept func(http.ResponseWriter, *http.Request) bool) (flag string) {
	cert, err := tls.LoadX509KeyPair(p.certFile, p.keyFile)
	must(p.t, err)
	forward := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "https", Host: p.api})
	forward.Transport = pebbleClient.Transport
	proxy := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !intercept(w, r) {
			forward.ServeHTTP(w, r)
		}
	}))
	proxy.TLS = &tls.Config{Certificates: []tls.Certificate{cert}}
	proxy.StartTLS()
	p.t.Cleanup(proxy.Close)
	return "--acme-directory=" + proxy.URL + "/dir"
}

// askToRenew has its renewal information say that a certificate is overdue.
func (p *pebble) askToRenew(cert *x509.Certificate) {
	p.t.Helper()
	request, err := json.Marshal(map[string]string{
		"Certificate": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})),
		"ARIResponse": `{"suggestedWindow": {"start": "2020-01-01T00:00:00Z", "end": "2020-01-02T00:00:00Z"}}`,
	})
	must(p.t, err)
	resp, err := pebbleClient.Post("https://"+p.management+"/set-renewal-info/", "application/json", bytes.NewReader(request))
	must(p.t, err)
	resp.Body.Close()
}

var pebbleClient = http.Client{
	Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true},
}

// roots returns what its certificates are signed by.
func (p *pebble) roots() *x509.CertPool {
	p.t.Helper()
	resp, err := pebbleClient.Get("https://" + p.management + "/roots/0")
	must(p.t, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	must(p.t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	return roots
}

func startResolver(t *testing.T) (address string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { l.Close() })
	go func() {
		_ = dns.ActivateAndServe(l, nil, dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
			answer := new(dns.Msg).SetReply(query)
			if q := query.Question[0]; q.Qtype == dns.TypeA {
				answer.Answer = []dns.RR{&dns.A{Hdr: dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: q.Qclass}, A: net.IPv4(127, 0, 0, 1)}}
			}
			_ = w.WriteMsg(answer)
		}))
	}()
	return l.Addr().String()
}

// makeCertificate returns a self-signed one for localhost and its subdomains.
func makeCertificate(t *testing.T) (certFile, keyFile string) {
	t.Helper()
	source, err := certs.New(config.New(), t.TempDir(), nil, nil)
	must(t, err)
	return source.SelfSigned, strings.TrimSuffix(source.SelfSigned, ".crt") + ".key"
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

var (
	portsMu  sync.Mutex
	nextPort = 20_000 + os.Getpid()%100*100
)

// freePort is for a program that cannot be given port 0. It lies below the ports
// that the kernel hands out, so that no other socket takes it meanwhile.
func freePort(t *testing.T) int {
	t.Helper()
	portsMu.Lock()
	defer portsMu.Unlock()
	for range 100 {
		nextPort++
		if l, err := net.Listen("tcp", loopback(nextPort)); err == nil {
			l.Close()
			return nextPort
		}
	}
	t.Fatal("there is no free port")
	return 0
}

// runServer runs cmd until the test ends, and returns when it listens.
func runServer(t *testing.T, cmd *exec.Cmd, log *roomtest.Buffer, addresses ...string) {
	t.Helper()
	cmd.Stdout, cmd.Stderr = log, log
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		if t.Failed() {
			t.Logf("the log of %s:\n%s", filepath.Base(cmd.Path), log)
		}
	})
	for _, address := range addresses {
		roomtest.Eventually(t, cmd.Path+" listens", func() bool {
			conn, err := net.Dial("tcp", address)
			return err == nil && conn.Close() == nil
		})
	}
}
