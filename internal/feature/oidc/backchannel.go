package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/community"
	"roomsrv/internal/secret"
)

// errLogoutRejected is not tried again. Many apps answer so for a session that they
// have ended themselves.
var errLogoutRejected = errors.New("the app answered 400 Bad Request")

// logoutClient follows no redirect, so the room posts only to URLs that the operator wrote.
var logoutClient = &http.Client{
	Timeout:       logoutTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// sendLogouts sends back-channel logouts until ctx ends. It polls their queue, since a command
// in another process can add to it.
func (p *provider) sendLogouts(ctx context.Context) {
	for tick := time.Tick(logoutPoll); ; {
		sent, err := p.sendDueLogouts(ctx)
		if err != nil && ctx.Err() == nil {
			p.warn(nil, "the queue of back-channel logouts cannot be read or written", "error", err)
		}
		if err == nil && sent > 0 {
			continue
		}
		select {
		case <-tick:
		case <-ctx.Done():
			return
		}
	}
}

// sendDueLogouts tries a few logouts for each client, all at once, so that an app which
// hangs delays the others by at most logoutTimeout. It returns how many it tried.
func (p *provider) sendDueLogouts(ctx context.Context) (int, error) {
	due, err := view(ctx, p, func(o *community.Op) ([]logout, error) {
		return dueLogouts(o.Tx, o.Now)
	})
	if err != nil || len(due) == 0 {
		return 0, err
	}
	again := make([]bool, len(due))
	var sending sync.WaitGroup
	for i, l := range due {
		sending.Go(func() { again[i] = p.tryLogout(ctx, l) })
	}
	sending.Wait()

	return len(due), p.update(ctx, func(o *community.Op) error {
		for i, l := range due {
			if again[i] {
				err = postponeLogout(o.Tx, l.seq, o.Now.Add(logoutWait(l.tries)))
			} else {
				err = deleteLogout(o.Tx, l.seq)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// logoutWait returns the pause before the next try, given the number of earlier failures.
func logoutWait(failures int) time.Duration {
	const enoughDoublings = 16 // more could overflow
	return min(firstLogoutWait<<min(failures, enoughDoublings), maxLogoutWait)
}

// tryLogout sends a logout, if its client takes them, and reports whether to try it again.
func (p *provider) tryLogout(ctx context.Context, l logout) (again bool) {
	c := p.clients[l.client]
	if c == nil || c.BackchannelLogoutURI == "" {
		return false
	}
	err := p.postLogout(ctx, c, l)
	switch {
	case err == nil:
		return false
	case ctx.Err() != nil:
		return true
	case errors.Is(err, errLogoutRejected):
		p.warn(c, "an app rejected a back-channel logout; its session had ended already, or its own log says why")
		return false
	case l.tries+1 >= maxLogoutTries:
		p.warn(c, "the room has given up on a back-channel logout; end that member's sessions in the app",
			"sub", l.subject, "error", err)
		return false
	default:
		p.warn(c, "a back-channel logout failed, and will be tried again; check the app's backchannel_logout_uri",
			"error", err)
		return true
	}
}

func (p *provider) postLogout(ctx context.Context, c *Client, l logout) error {
	keys, err := p.keys.load()
	if err != nil {
		return err
	}
	expires := time.Now().Add(logoutTokenTTL)
	token, err := keys.sign("logout+jwt",
		oidc.NewLogoutTokenClaims(p.Site.URL, l.subject, oidc.Audience{c.ID}, expires, secret.New(), l.sid, 0))
	if err != nil {
		return err
	}
	form := url.Values{"logout_token": {token}}.Encode()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.BackchannelLogoutURI, strings.NewReader(form))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := logoutClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	switch resp.StatusCode {
	case http.StatusOK, http.StatusNoContent:
		return nil
	case http.StatusBadRequest:
		return errLogoutRejected
	default:
		return fmt.Errorf("the app answered with status %d", resp.StatusCode)
	}
}
