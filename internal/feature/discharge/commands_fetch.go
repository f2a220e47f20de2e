package discharge

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/textfile"
)

// fetchTimeout outlasts a request that waits for a member and then for a moderator.
const fetchTimeout = 90 * time.Minute

type fetchFlags struct {
	caFile, roomURL, biscuitFile string
	timeout                      time.Duration
}

func (a *commands) fetchCommand() *cobra.Command {
	f := fetchFlags{timeout: fetchTimeout}
	cmd := cli.Command("fetch TOKEN", `Get the discharges that a token lacks

It prints the token with its discharges, as the value of an Authorization header.
Where a person must approve, it waits for them.`,
		"roomsrv discharge fetch \"$TOKEN\"\n"+
			"roomsrv discharge fetch - --room https://room.example --biscuit-file bot.token < token",
		func(ctx context.Context, args []string) error { return a.fetchDischarges(ctx, args[0], f) })
	cmd.Flags().StringVar(&f.biscuitFile, "biscuit-file", "",
		"a `FILE` with a Biscuit that has the right discharge:NAME; without it, you approve in a browser")
	cmd.Flags().StringVar(&f.roomURL, "room", "",
		"the `URL` of the room that the Biscuit is for; the Biscuit is sent nowhere else")
	cli.AddCAFile(cmd, &f.caFile)
	cli.AddTime(cmd, &f.timeout, "timeout", "the `TIME` after which to give up (default 90m)")
	return cmd
}

func (a *commands) fetchDischarges(ctx context.Context, token string, f fetchFlags) error {
	header, err := cli.ParseToken(a.App, token, flymacaroon.ParseHeader)
	if err != nil {
		return err
	}
	credentials, err := f.credentials()
	if err != nil {
		return err
	}
	transport, err := cli.NewTransport(f.caFile)
	if err != nil {
		return err
	}
	defer transport.CloseIdleConnections()
	client := flymacaroon.Client{
		Transport: transport, Credentials: credentials,
		Waiting: func(userURL string) {
			if userURL != "" {
				fmt.Fprintf(a.Err, "Open this page, and approve the request:\n  %s\n", cli.Cell(userURL))
			}
			fmt.Fprintln(a.Err, "Waiting for approval…")
		},
	}

	ctx, cancel := context.WithTimeoutCause(ctx, f.timeout, fmt.Errorf("no answer within %v", f.timeout))
	defer cancel()
	header, err = client.Fetch(ctx, header)
	return a.Say(cli.HintCAFile(err), "%s", header)
}

func (f fetchFlags) credentials() (map[string]http.Header, error) {
	if (f.biscuitFile == "") != (f.roomURL == "") {
		return nil, errors.New("--biscuit-file and --room go together: the Biscuit is sent to that room alone")
	} else if f.biscuitFile == "" {
		return nil, nil
	}
	if u, err := url.Parse(f.roomURL); err != nil || u.Scheme != "https" || u.Host == "" {
		return nil, fmt.Errorf("--room must be a URL such as https://room.example, and is %q", f.roomURL)
	}
	text, err := textfile.Read(f.biscuitFile)
	if err != nil {
		return nil, err
	}
	if len(strings.Fields(text)) != 1 {
		return nil, fmt.Errorf("%s must hold one Biscuit, as 'roomsrv token create' prints it", f.biscuitFile)
	}
	return map[string]http.Header{f.roomURL: {"Authorization": {"Bearer " + strings.TrimSpace(text)}}}, nil
}
