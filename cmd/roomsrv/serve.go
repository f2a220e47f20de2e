package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"roomsrv/internal/logging"
	"roomsrv/internal/multiserver"
	"roomsrv/internal/server"
)

func (a *app) serveCommand() *cobra.Command {
	cmd := command("serve", "Run the room",
		"roomsrv serve\nroomsrv serve --domain room.example\nroomsrv serve --domain room.example --listen-proxy 127.0.0.1:3000", a.serve)
	cmd.Long = "Run the room, until it is interrupted.\n\n" +
		"Each flag is also a variable, such as ROOMSRV_LISTEN_SSB, and a key in the --config file."
	cmd.Flags().SortFlags = false
	cmd.Flags().AddFlagSet(a.config.Flags())
	return cmd
}

func (a *app) serve(ctx context.Context, _ []string) error {
	log := logging.New(a.err, a.config)
	s, err := server.Start(ctx, a.config, log)
	if err != nil {
		return err
	}
	log.Info("the room is running", "version", versionText(), "mode", s.Community.Settings().Mode)

	fmt.Fprintf(a.out, "\n  Website    %s\n  Address    %s\n  WebSocket  %s\n  Data       %s\n",
		s.Site.URL, s.Site.Address, multiserver.WebSocket(s.Site.URL, s.Community.ID()), s.Dir.Path)
	if l := s.Listeners.Proxy; l != nil {
		fmt.Fprintf(a.out, "  Proxy to   http://%s\n", l.Addr())
	}
	if l := s.Listeners.Metrics; l != nil {
		fmt.Fprintf(a.out, "  Metrics    http://%s/metrics\n", l.Addr())
	}
	if s.Certs != nil && s.Certs.SelfSigned != "" {
		fmt.Fprintf(a.out, "\nThe certificate is self-signed, so your browser will warn you once:\n\n  %s\n", s.Certs.SelfSigned)
	}
	if s.SetupURL != "" {
		fmt.Fprintf(a.out, "\nThis room has no admin yet. Open this one-time link to become the first:\n\n  %s\n", s.SetupURL)
	}
	fmt.Fprintln(a.out)

	<-ctx.Done()
	log.Info("stopping")
	return s.Close()
}
