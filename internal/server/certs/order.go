package certs

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/mholt/acmez/v3/acme"
)

const (
	requestTimeout = 30 * time.Second
	// orderTimeout is long, so that an order whose certificate is issued outlasts a broken network.
	orderTimeout = time.Hour
	// longestCollectPause is where the pauses between attempts at a download stop doubling.
	longestCollectPause = 5 * time.Minute
)

// An order is one attempt to get one certificate, with at most one validation.
type order struct {
	issuer   *issuer
	client   *acme.Client
	throttle *throttle
	account  acme.Account
	state    acme.Order
}

func (i *issuer) newOrder() *order {
	t := &throttle{next: i.transport}
	client := &acme.Client{
		Directory: i.directory, UserAgent: "roomsrv", HTTPClient: &http.Client{Transport: t, Timeout: requestTimeout},
	}
	return &order{issuer: i, client: client, throttle: t}
}

// run returns a certificate for csr, which replaces previous unless that is nil.
func (o *order) run(ctx context.Context, csr *x509.CertificateRequest, previous *x509.Certificate, challengeType string) (
	chain acme.Certificate, leaf *x509.Certificate, err error,
) {
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	if err := o.openAccount(ctx); err != nil {
		return chain, nil, fmt.Errorf("opening an account: %w", err)
	}
	if err := o.place(ctx, identifierOf(csr), previous); err != nil {
		return chain, nil, fmt.Errorf("ordering: %w", err)
	}
	for _, url := range o.state.Authorizations {
		if err := o.prove(ctx, url, challengeType); err != nil {
			return chain, nil, fmt.Errorf("answering the %s challenge: %w", challengeType, err)
		}
	}
	if chain, err = o.collect(ctx, csr); err != nil {
		return chain, nil, fmt.Errorf("fetching the certificate: %w", err)
	}
	leaf, err = parseLeaf(chain.ChainPEM)
	return chain, leaf, err
}

// openAccount looks for the account first, since an external binding may work only once.
func (o *order) openAccount(ctx context.Context) (err error) {
	o.account, err = o.client.GetAccount(ctx, o.issuer.account)
	if !isProblem(err, acme.ProblemTypeAccountDoesNotExist) {
		return err
	}
	o.account = o.issuer.account
	if binding := o.issuer.binding; binding != nil {
		if err := o.account.SetExternalAccountBinding(ctx, o.client, *binding); err != nil {
			return err
		}
	}
	o.account, err = o.client.NewAccount(ctx, o.account)
	if isProblem(err, acme.ProblemTypeExternalAccountRequired) {
		return fmt.Errorf("the authority wants --acme-eab-key-id and --acme-eab-mac-key: %w", err)
	}
	return err
}

func (o *order) place(ctx context.Context, id acme.Identifier, previous *x509.Certificate) error {
	directory, err := o.client.GetDirectory(ctx)
	if err != nil {
		return err
	}
	request := acme.Order{Identifiers: []acme.Identifier{id}}
	if previous != nil && directory.RenewalInfo != "" {
		request.Replaces, _ = acme.ARIUniqueIdentifier(previous) // without it, this is a plain order
	}
	o.state, err = o.client.NewOrder(ctx, o.account, request)
	if request.Replaces != "" && isRefusal(err) && !isProblem(err, acme.ProblemTypeRateLimited) {
		// The certificate was replaced already, or is another account's.
		request.Replaces = ""
		o.state, err = o.client.NewOrder(ctx, o.account, request)
	}
	return err
}

func (o *order) prove(ctx context.Context, url, challengeType string) error {
	authorization, err := o.client.GetAuthorization(ctx, o.account, url)
	if err != nil || authorization.Status == acme.StatusValid {
		return err
	}
	i := slices.IndexFunc(authorization.Challenges, func(c acme.Challenge) bool { return c.Type == challengeType })
	if i < 0 {
		return errors.New("the authority does not offer it")
	}
	challenge := authorization.Challenges[i]
	o.issuer.answers.Store(challenge.Identifier.Value, challenge)
	defer o.issuer.answers.Delete(challenge.Identifier.Value)
	if _, err := o.client.InitiateChallenge(ctx, o.account, challenge); err != nil {
		return err
	}
	_, err = o.client.PollAuthorization(ctx, o.account, authorization)
	return err
}

// collect stays with this order until the authority refuses it: once it is finalized,
// its certificate counts against the limits, whether or not it arrives.
func (o *order) collect(ctx context.Context, csr *x509.CertificateRequest) (acme.Certificate, error) {
	for pause := time.Second; ; pause = min(2*pause, longestCollectPause) {
		chain, err := o.download(ctx, csr)
		if err == nil || isRefusal(err) && o.throttle.retryAfter().IsZero() || o.state.Status == acme.StatusInvalid {
			return chain, err
		}
		o.issuer.log.Warn("the certificate has not arrived; asking for it again",
			"host", identifierOf(csr).Value, "error", err)
		select {
		case <-time.After(max(pause, time.Until(o.throttle.retryAfter()))):
		case <-ctx.Done():
			return chain, err
		}
	}
}

func (o *order) download(ctx context.Context, csr *x509.CertificateRequest) (chain acme.Certificate, err error) {
	o.state, err = o.client.GetOrder(ctx, o.account, o.state)
	if err == nil && o.state.Status == acme.StatusReady {
		o.state, err = o.client.FinalizeOrder(ctx, o.account, o.state, csr.Raw)
	}
	if err != nil {
		return chain, err
	}
	if o.state.Status != acme.StatusValid {
		return chain, fmt.Errorf("the order is %s", o.state.Status)
	}
	chains, err := o.client.GetCertificateChain(ctx, o.account, o.state.Certificate)
	if err != nil {
		return chain, err
	}
	return chains[0], nil // the authority's own choice
}
