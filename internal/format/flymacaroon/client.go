package flymacaroon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"
)

// A Client gets discharges from third parties. The zero value is usable with
// those that need neither credentials nor a person.
type Client struct {
	// Transport makes the requests; nil means [http.DefaultTransport].
	// Redirects are never followed.
	Transport http.RoundTripper

	// Credentials maps a third party's URL to headers, such as Authorization
	// or Cookie, that identify the caller there. They are sent only to that
	// URL's scheme, host and port, and only for a caveat that names the same.
	Credentials map[string]http.Header

	// Waiting is called before polling begins, with the HTTP or HTTPS URL that a
	// person must open, or "" if there is none. If it is nil, a flow that needs
	// a person fails.
	Waiting func(userURL string)
}

// errUnavailable marks a failure that may be temporary.
var errUnavailable = errors.New("third party is unavailable")

// Fetch returns h with a discharge added for each third-party caveat that has
// none. It polls for as long as a third party says to wait, so ctx should have
// a deadline.
func (c *Client) Fetch(ctx context.Context, h Header) (Header, error) {
	open, err := h.undischarged()
	if err != nil {
		return Header{}, err
	}
	if len(h.tokens)+len(open) > maxTokens {
		return Header{}, fmt.Errorf("%d more discharges would exceed the limit of %d tokens", len(open), maxTokens)
	}
	full := Header{slices.Clone(h.tokens), slices.Clone(h.macaroons)}
	for _, t := range open {
		token, err := c.ask(ctx, t)
		if err != nil {
			return Header{}, fmt.Errorf("ask %q: %w", t.location, err)
		}
		if err := full.add(token); err != nil {
			return Header{}, fmt.Errorf("discharge from %q: %w", t.location, err)
		}
		if len(full.discharges(t.ticket)) == 0 {
			return Header{}, fmt.Errorf("discharge from %q is for another ticket", t.location)
		}
	}
	return full, nil
}

// ask posts a caveat's ticket and follows the answer to a discharge.
func (c *Client) ask(ctx context.Context, t thirdPartyCaveat) (string, error) {
	location, err := parseWebURL(nil, t.location)
	if err != nil {
		return "", err
	}
	body, err := json.Marshal(Request{Ticket: t.ticket})
	if err != nil {
		return "", err
	}
	endpoint := location.JoinPath(Path)
	answer, _, err := c.exchange(ctx, http.MethodPost, location, endpoint, body)
	if err != nil {
		return "", err
	}
	if answer.Discharge != "" {
		return answer.Discharge, nil
	}

	interactive := answer.PollURL == ""
	if interactive {
		if answer.UserInteractive == nil {
			return "", errors.New("answer has neither a discharge nor a URL to poll")
		}
		answer.PollURL = answer.UserInteractive.PollURL
	}
	pollURL, err := parseWebURL(endpoint, answer.PollURL)
	if err != nil {
		return "", fmt.Errorf("poll_url: %w", err)
	}
	if interactive {
		if err := c.sendPerson(endpoint, answer.UserInteractive.UserURL); err != nil {
			return "", err
		}
	} else if c.Waiting != nil {
		c.Waiting("")
	}
	return c.poll(ctx, location, pollURL)
}

func (c *Client) sendPerson(base *url.URL, userURL string) error {
	if c.Waiting == nil {
		return errors.New("a person must approve in a browser, and this client cannot ask one")
	}
	u, err := parseWebURL(base, userURL)
	if err != nil {
		return fmt.Errorf("user_url: %w", err)
	}
	c.Waiting(u.String())
	return nil
}

func (c *Client) poll(ctx context.Context, location, pollURL *url.URL) (string, error) {
	failures := 0
	for wait := firstPollWait; ; wait = min(2*wait, longestPollWait) {
		switch answer, pending, err := c.exchange(ctx, http.MethodGet, location, pollURL, nil); {
		case pending:
			failures = 0
		case errors.Is(err, errUnavailable) && failures+1 < maxPollFailures:
			failures++
		case err != nil:
			return "", fmt.Errorf("poll: %w", err)
		case answer.Discharge == "":
			return "", errors.New("poll ended without a discharge")
		default:
			return answer.Discharge, nil
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return "", fmt.Errorf("poll: %w", context.Cause(ctx))
		}
	}
}

// exchange makes one request to target on behalf of a caveat for location.
// pending reports a poll that has no answer yet.
func (c *Client) exchange(
	ctx context.Context, method string, location, target *url.URL, body []byte,
) (answer Response, pending bool, err error) {
	req, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(body))
	if err != nil {
		return Response{}, false, err
	}
	if sameOrigin(location, target) {
		maps.Copy(req.Header, c.credentials(location))
	}
	if body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	client := http.Client{
		Transport:     c.Transport,
		Timeout:       requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	resp, err := client.Do(req)
	if err != nil {
		// The outer error would print the URL, which for a poll is a secret.
		return Response{}, false, fmt.Errorf("%w: %w", errUnavailable, errors.Unwrap(err))
	}
	defer resp.Body.Close()
	if method == http.MethodGet && resp.StatusCode == http.StatusAccepted {
		return Response{}, true, nil
	}
	answer, err = readResponse(resp)
	return answer, false, err
}

func (c *Client) credentials(location *url.URL) http.Header {
	for text, header := range c.Credentials {
		if u, err := url.Parse(text); err == nil && sameOrigin(u, location) {
			return header
		}
	}
	return nil
}

func readResponse(resp *http.Response) (Response, error) {
	var answer Response
	err := readJSON(resp.Body, maxResponseSize, &answer)
	switch {
	case err == nil && answer.Error != "":
		err = fmt.Errorf("refused: %.300q", answer.Error) // quoted, so that it is safe to print
	case resp.StatusCode >= http.StatusMultipleChoices:
		err = fmt.Errorf("unexpected status %d", resp.StatusCode)
	}
	if resp.StatusCode == http.StatusTooManyRequests || resp.StatusCode >= http.StatusInternalServerError {
		err = fmt.Errorf("%w: %w", errUnavailable, err)
	}
	return answer, err
}
