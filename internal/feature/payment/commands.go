package payment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/feature/payment/fetch"
	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
)

// answerTimeout bounds the wait for an answer to begin. The body may be a stream.
const answerTimeout = time.Minute

type requestFlags struct {
	maxPrice, maxFee                             uint32 // satoshis
	method, bodyFile, caFile, tokenDir, preimage string
	headers                                      []string
}

type commands struct {
	*cli.App
	settings *Settings
}

// Command implements [cli.Commander].
func (f *Feature) Command(app *cli.App) *cobra.Command {
	a := &commands{app, &f.Settings}
	return a.fetchCommand()
}

func (a *commands) fetchCommand() *cobra.Command {
	var f requestFlags
	cmd := cli.Command("fetch URL", `Print a URL's content, and pay for it by L402 if need be

URL must start with https://. The node in the Lightning settings pays. Without a
node, fetch shows the invoice and asks for its preimage. It keeps the token that
it has paid for, and uses it again. Any status but 2xx is an error, even a
redirect.`,
		"roomsrv fetch https://api.room.example/weather --max-price 10\n"+
			"roomsrv fetch https://room.example/invite/buy --max-price 500",
		func(ctx context.Context, args []string) error {
			err := a.fetch(ctx, args[0], f)
			if errors.Is(err, lightning.ErrNoRoute) {
				err = fmt.Errorf("%w\nrouting may cost more than %d sat; allow more with --max-fee", err, f.maxFee)
			}
			if errors.Is(err, fetch.ErrUndecided) {
				return fmt.Errorf("%w\nif it gets paid, run this again with --preimage and the proof from your wallet or node", err)
			}
			return cli.HintCAFile(err)
		})
	flags := cmd.Flags()
	flags.Uint32Var(&f.maxPrice, "max-price", 0, "the `NUMBER` of satoshis that it may cost (default: pay nothing)")
	flags.Uint32Var(&f.maxFee, "max-fee", 1, "the `NUMBER` of satoshis that routing may cost on top")
	flags.StringVar(&f.method, "method", "", "the request's `METHOD` (default: GET, or POST with --body-file)")
	flags.StringVar(&f.bodyFile, "body-file", "", "a `FILE` to send")
	flags.StringArrayVar(&f.headers, "header", nil, "a `LINE` such as 'Accept: text/plain'; may be repeated")
	cli.AddCAFile(cmd, &f.caFile)
	flags.StringVar(&f.tokenDir, "token-dir", "", "the `DIR` for paid tokens (default: ~/.local/state/roomsrv/tokens)")
	flags.StringVar(&f.preimage, "preimage", "", "the proof, in `HEX`, that an invoice of an earlier run was paid")
	a.AddSettings(flags,
		"lightning-kind", "lightning-url", "lightning-tls-cert", "lightning-macaroon-file", "lightning-rune-file")
	return cmd
}

func (a *commands) fetch(ctx context.Context, target string, f requestFlags) error {
	req, body, err := f.request(ctx, target)
	if err != nil {
		return err
	}
	transport, err := f.transport(req.URL)
	if err != nil {
		return err
	}
	defer transport.CloseIdleConnections()
	client := &fetch.Client{Transport: transport, MaxPrice: bolt11.Msat(f.maxPrice) * bolt11.Sat, Pay: a.payByHand}
	client.Dir, err = a.tokenDir(f.tokenDir)
	if err != nil {
		return err
	}
	if a.settings.Kind != "" {
		client.Pay = func(ctx context.Context, invoice lightning.Invoice) ([32]byte, error) {
			return a.payByNode(ctx, invoice, bolt11.Msat(f.maxFee)*bolt11.Sat)
		}
		client.LookUp = a.lookUpPayment
	}
	if f.preimage != "" {
		preimage, err := l402.ParsePreimage(f.preimage)
		if err != nil {
			return err
		}
		if err := client.Prove(req.URL, preimage); err != nil {
			return err
		}
	}

	resp, err := client.Do(req, body)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		text, _ := io.ReadAll(io.LimitReader(resp.Body, 300)) // the status says enough without it
		firstLine, _, _ := strings.Cut(string(text), "\n")
		detail := cmp.Or(resp.Header.Get("Location"), firstLine)
		return fmt.Errorf("the server answered %d: %s", resp.StatusCode, cli.Cell(detail))
	}
	_, err = io.Copy(a.Out, resp.Body)
	return err
}

func (f requestFlags) request(ctx context.Context, target string) (req *http.Request, body []byte, err error) {
	method := http.MethodGet
	if f.bodyFile != "" {
		method = http.MethodPost
		body, err = os.ReadFile(f.bodyFile)
		if err != nil {
			return nil, nil, err
		}
	}
	req, err = http.NewRequestWithContext(ctx, cmp.Or(strings.ToUpper(f.method), method), target, nil)
	if err != nil {
		return nil, nil, err
	}
	for _, line := range f.headers {
		name, value, ok := strings.Cut(line, ":")
		if !ok {
			return nil, nil, fmt.Errorf("--header %.40q: want a name, a colon and a value", line)
		}
		req.Header.Add(name, strings.TrimSpace(value))
	}
	return req, body, nil
}

func (f requestFlags) transport(site *url.URL) (*http.Transport, error) {
	t, err := cli.NewTransport(f.caFile)
	if err != nil {
		return nil, err
	}
	t.ResponseHeaderTimeout = answerTimeout
	// Browsers and curl know these names, and many resolvers do not.
	if dial := t.DialContext; strings.HasSuffix(site.Hostname(), ".localhost") {
		t.Proxy, t.DialContext = nil, func(ctx context.Context, network, address string) (net.Conn, error) {
			return dial(ctx, network, strings.Replace(address, site.Hostname(), "localhost", 1))
		}
	}
	return t, nil
}

func (a *commands) tokenDir(flag string) (string, error) {
	switch state, home := a.Getenv("XDG_STATE_HOME"), a.Getenv("HOME"); {
	case flag != "":
		return flag, nil
	case state == "" && home == "":
		return "", errors.New("there is no home directory for paid tokens; name another with --token-dir")
	default:
		return filepath.Join(cmp.Or(state, filepath.Join(home, ".local", "state")), "roomsrv", "tokens"), nil
	}
}

func (a *commands) payByNode(ctx context.Context, invoice lightning.Invoice, maxFee bolt11.Msat) ([32]byte, error) {
	node, err := a.settings.Node()
	if err != nil {
		return [32]byte{}, fmt.Errorf("%w: %w", lightning.ErrPaymentFailed, err)
	}
	preimage, err := node.Pay(ctx, invoice.Text, maxFee)
	if err == nil {
		fmt.Fprintf(a.Err, "Paid %v.\n", invoice.Amount)
	}
	return preimage, err
}

func (a *commands) lookUpPayment(ctx context.Context, paymentHash [32]byte) ([32]byte, error) {
	node, err := a.settings.Node()
	if err != nil {
		return [32]byte{}, err
	}
	return node.LookupPayment(ctx, paymentHash)
}

func (a *commands) payByHand(ctx context.Context, invoice lightning.Invoice) ([32]byte, error) {
	fmt.Fprintf(a.Err, "Pay %v with your wallet, by %s:\n\n  %s\n\n",
		invoice.Amount, cli.Cell(invoice.Expires), invoice.Text)
	return l402.ParsePreimage(a.Prompt(ctx, "Preimage: "))
}
