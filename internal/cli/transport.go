package cli

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"roomsrv/internal/server/certs"
)

// AddCAFile gives a command the flag --ca-file.
func AddCAFile(cmd *cobra.Command, caFile *string) {
	cmd.Flags().StringVar(caFile, "ca-file", "",
		"a PEM `FILE` with more certificates to trust, such as a room's tls/self-signed.crt")
}

// NewTransport returns one that trusts the system's authorities, and those in
// caFile if that is not empty.
func NewTransport(caFile string) (*http.Transport, error) {
	roots, err := certs.LoadRoots(caFile)
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	return transport, nil
}

// HintCAFile adds the remedy to an error about an unknown authority.
func HintCAFile(err error) error {
	if errors.As(err, new(x509.UnknownAuthorityError)) {
		return fmt.Errorf("%w\nif the room signs its own certificate, give its tls/self-signed.crt as --ca-file", err)
	}
	return err
}
