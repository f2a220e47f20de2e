package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"roomsrv/internal/server/certs"
)

func addCAFile(cmd *cobra.Command, caFile *string) {
	cmd.Flags().StringVar(caFile, "ca-file", "", "a PEM `FILE` to trust beside the system's, such as a room's tls/self-signed.crt")
}

// newTransport returns one that trusts the system's authorities, and those in
// caFile if that is not empty.
func newTransport(caFile string) (*http.Transport, error) {
	roots, err := certs.LoadRoots(caFile)
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	return transport, nil
}

// hintCAFile adds the remedy to an error about an unknown authority.
func hintCAFile(err error) error {
	if errors.As(err, new(x509.UnknownAuthorityError)) {
		return fmt.Errorf("%w\nif the room signs its own certificate, give its tls/self-signed.crt as --ca-file", err)
	}
	return err
}
