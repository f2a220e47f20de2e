package flymacaroon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// Path is where, below its location, a third party takes a POST of a [Request].
const Path = "/.well-known/macfly/3p"

// A Request asks a third party for a discharge.
type Request struct {
	Ticket []byte `json:"ticket"` // sealed
}

// ReadRequest reads a request body of at most 4 KiB.
func ReadRequest(body io.Reader) (Request, error) {
	var req Request
	if err := readJSON(body, maxRequestSize, &req); err != nil {
		return Request{}, fmt.Errorf("read request: %w", err)
	}
	if len(req.Ticket) == 0 {
		return Request{}, errors.New("request has no ticket")
	}
	return req, nil
}

// A Response answers a [Request] or a poll, and has one field set.
//
// A request is answered with status 201, or with Error and a fitting status. A
// poll is answered with an empty 202 while it is pending, and then once with
// 200 and Discharge or Error. URLs should be absolute: Fly's client, unlike
// [Client], follows no others.
type Response struct {
	Error           string           `json:"error,omitempty"`
	Discharge       string           `json:"discharge,omitempty"`
	PollURL         string           `json:"poll_url,omitempty"`
	UserInteractive *UserInteractive `json:"user_interactive,omitempty"`
}

// UserInteractive asks the client to send its user to one URL and to poll
// another for the outcome.
type UserInteractive struct {
	UserURL string `json:"user_url"`
	PollURL string `json:"poll_url"`
}

func readJSON(r io.Reader, limit int, v any) error {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return err
	}
	if len(data) > limit {
		return fmt.Errorf("body is larger than the limit of %d bytes", limit)
	}
	if err := json.Unmarshal(data, v); err != nil {
		return fmt.Errorf("body is not the expected JSON: %w", err)
	}
	return nil
}
