package certs

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/acme"

	"roomsrv/internal/config"
)

// The ways of proving to an authority that a host is ours.
const (
	byTLS  = "tls-alpn-01" // on port 443
	byHTTP = "http-01"     // on port 80
)

// orderTimeout is long, since the client waits out an authority that is busy.
const orderTimeout = 3 * time.Minute

// An authority is the room's account with an ACME server.
type authority struct {
	client  *acme.Client
	account acme.Account

	registering sync.Mutex
	registered  bool

	// The answers to the challenges under way.
	tlsAnswers  sync.Map // host → *tls.Certificate
	httpAnswers sync.Map // path → string
}

func newAuthority(c *config.Config, directory, keyFile string) (*authority, error) {
	roots, err := LoadRoots(c.ACME.CAFile)
	if err != nil {
		return nil, err
	}
	key, err := loadOrCreateKey(keyFile)
	if err != nil {
		return nil, err
	}
	a := &authority{client: &acme.Client{
		Key: key, DirectoryURL: directory, UserAgent: "roomsrv",
		HTTPClient: &http.Client{Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true,
		}},
	}}
	if c.ACME.Email != "" {
		a.account.Contact = []string{"mailto:" + c.ACME.Email}
	}
	return a, nil
}

// order returns a new key for host, and its certificate chain, in PEM.
func (a *authority) order(ctx context.Context, host, challengeType string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	if err := a.register(ctx); err != nil {
		return nil, fmt.Errorf("opening an account: %w", err)
	}
	order, err := a.client.AuthorizeOrder(ctx, acme.DomainIDs(host))
	if err != nil {
		return nil, fmt.Errorf("ordering: %w", err)
	}
	for _, url := range order.AuthzURLs {
		if err := a.prove(ctx, url, host, challengeType); err != nil {
			return nil, fmt.Errorf("answering the %s challenge: %w", challengeType, err)
		}
	}
	if _, err := a.client.WaitOrder(ctx, order.URI); err != nil {
		return nil, fmt.Errorf("waiting for the order: %w", err)
	}

	key, err := newKey()
	if err != nil {
		return nil, err
	}
	request, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: []string{host}}, key)
	if err != nil {
		return nil, err
	}
	chain, _, err := a.client.CreateCertFromOrder(ctx, order, request, true)
	if err != nil {
		return nil, fmt.Errorf("fetching the certificate: %w", err)
	}
	text, err := encodeKey(key)
	return append(text, encodeChain(chain...)...), err
}

func (a *authority) register(ctx context.Context) error {
	a.registering.Lock()
	defer a.registering.Unlock()
	if a.registered {
		return nil
	}
	_, err := a.client.Register(ctx, &a.account, acme.AcceptTOS)
	if a.registered = err == nil || errors.Is(err, acme.ErrAccountAlreadyExists); a.registered {
		return nil
	}
	return err
}

func (a *authority) prove(ctx context.Context, url, host, challengeType string) error {
	authorization, err := a.client.GetAuthorization(ctx, url)
	if err != nil || authorization.Status == acme.StatusValid {
		return err
	}
	i := slices.IndexFunc(authorization.Challenges, func(c *acme.Challenge) bool { return c.Type == challengeType })
	if i < 0 {
		return errors.New("the authority does not offer it")
	}
	challenge := authorization.Challenges[i]

	if challengeType == byHTTP {
		answer, err := a.client.HTTP01ChallengeResponse(challenge.Token)
		if err != nil {
			return err
		}
		path := a.client.HTTP01ChallengePath(challenge.Token)
		a.httpAnswers.Store(path, answer)
		defer a.httpAnswers.Delete(path)
	} else {
		answer, err := a.client.TLSALPN01ChallengeCert(challenge.Token, host)
		if err != nil {
			return err
		}
		a.tlsAnswers.Store(host, &answer)
		defer a.tlsAnswers.Delete(host)
	}
	if _, err := a.client.Accept(ctx, challenge); err != nil {
		return err
	}
	_, err = a.client.WaitAuthorization(ctx, url)
	return err
}

func (a *authority) answerTLS(host string) (*tls.Certificate, error) {
	if answer, ok := a.tlsAnswers.Load(host); ok {
		return answer.(*tls.Certificate), nil
	}
	return nil, errors.New("no challenge is under way for that host")
}

func (a *authority) answerHTTP(fallback http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if answer, ok := a.httpAnswers.Load(r.URL.Path); ok {
			_, _ = io.WriteString(w, answer.(string)) // if it is lost, the order fails and says so
			return
		}
		fallback.ServeHTTP(w, r)
	})
}
