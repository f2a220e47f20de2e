package payment

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"roomsrv/internal/config"
	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
)

// Settings say how to reach a node, and how to charge through it.
type Settings struct {
	Kind                                 lightning.Kind // empty if there is no node
	URL, TLSCert, MacaroonFile, RuneFile string
	RouteHints                           bool

	InvitePrice bolt11.Msat // 0 if invites are not sold
	GRPCForm    l402.GRPCForm

	InvoicesTotalPerMinute, InvoicesPerMinute int
}

// Define implements [config.Section].
func (l *Settings) Define(t config.Table) {
	t.Section("lightning")
	t.Custom(config.Choice(&l.Kind, lightning.LND, lightning.CLN), "lightning-kind", "",
		"the `KIND` of Lightning node for payments: lnd or cln")
	t.StringVar(&l.URL, "lightning-url", "", "the `URL` of the node's REST interface")
	t.Path(&l.TLSCert, "lightning-tls-cert", "", "a PEM `FILE` with the node's certificate, the only one that is trusted")
	t.Path(&l.MacaroonFile, "lightning-macaroon-file", "", "the `FILE` with a macaroon for lnd")
	t.Path(&l.RuneFile, "lightning-rune-file", "", "a `FILE` with a rune for Core Lightning")
	t.BoolVar(&l.RouteHints, "lightning-route-hints", true,
		"name the node's unannounced channels in invoices, so that they can be paid")
	t.Custom(config.Value(&l.InvitePrice, ParsePrice), "lightning-invite-price-sat", "",
		"the `NUMBER` of satoshis for which anyone can buy an invite")
	t.Custom(config.Value(&l.GRPCForm, parseGRPCForm), "lightning-grpc-status", "13",
		"the `STATUS` that asks a gRPC client to pay: 13, or 402 for clients of the older LSAT")
	t.Count(&l.InvoicesTotalPerMinute, "limits-invoices-total-per-minute", 600,
		"Lightning invoices made in a minute, in total")
	t.Count(&l.InvoicesPerMinute, "limits-invoices-per-minute", 20,
		"Lightning invoices made in a minute for one address")
}

// ParsePrice reads a number of satoshis.
func ParsePrice(text string) (bolt11.Msat, error) {
	sat, err := config.ParseCount(text)
	return bolt11.Msat(sat) * bolt11.Sat, err
}

func parseGRPCForm(text string) (l402.GRPCForm, error) {
	switch text {
	case "13":
		return l402.GRPCInternal, nil
	case "402":
		return l402.GRPC402, nil
	}
	return 0, errors.New("want 13 or 402")
}

// Check implements [config.Section].
func (l *Settings) Check(*config.Config) error {
	switch {
	case l.Kind == "" && l.URL == "" && l.InvitePrice == 0:
		return nil
	case l.Kind == "" || l.URL == "" || l.TLSCert == "":
		return errors.New("[lightning] needs kind, url and tls_cert")
	case l.Kind == lightning.LND && l.MacaroonFile == "":
		return errors.New("[lightning] needs macaroon_file for lnd")
	case l.Kind == lightning.CLN && l.RuneFile == "":
		return errors.New("[lightning] needs rune_file for cln")
	case l.MacaroonFile != "" && l.RuneFile != "":
		return errors.New("[lightning] takes either macaroon_file or rune_file")
	}
	return nil
}

// LoadFiles implements [config.FileLoader].
func (l *Settings) LoadFiles() error {
	if l.Kind == "" {
		return nil
	}
	_, err := l.Node()
	return err
}

// Node reads the node's files, and returns it without contacting it. Kind must be set.
func (l *Settings) Node() (lightning.Node, error) {
	credential, err := os.ReadFile(cmp.Or(l.MacaroonFile, l.RuneFile))
	if err != nil {
		return nil, fmt.Errorf("[lightning]: %w", err)
	}
	node, err := lightning.New(lightning.Config{
		Kind: l.Kind, URL: l.URL, CertificateFile: l.TLSCert, Credential: credential, NoRouteHints: !l.RouteHints,
	})
	if err != nil {
		return nil, fmt.Errorf("[lightning]: %w", err)
	}
	return node, nil
}
