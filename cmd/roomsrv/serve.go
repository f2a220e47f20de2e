package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/config"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/server"
	"roomsrv/internal/server/logging"
	"roomsrv/internal/server/systemd"
)

func (a *app) serveCommand() *cobra.Command {
	cmd := cli.Command("serve", `Run the room

This creates a room if the data directory has none, and runs it until you press
Ctrl-C or send SIGTERM. SIGHUP reloads the settings. If the room has no admin
yet, the command prints a link. Open it to become the first admin.

While the domain is localhost, only this machine can reach the room. A public
domain needs the TCP ports 443 and 8008, and gets its certificate from Let's
Encrypt, whose terms you thereby accept.

Each flag can also be an environment variable, or a key in the --config file. For
example, --listen-ssb is ROOMSRV_LISTEN_SSB, and the key ssb under [listen]. A
flag overrides a variable, and a variable overrides the file. Lists such as
[[service]] can be set only in the file.

Write a TIME like 90s, 72h or 30d, and a SIZE like 4096, 64KiB or 1MiB. Most
rooms need none of the --limits flags.`,
		"roomsrv serve\nroomsrv serve --domain room.example\n"+
			"roomsrv serve --domain room.example --listen-proxy 127.0.0.1:3000", a.serve)
	cmd.Flags().SortFlags = false
	cmd.Flags().AddFlagSet(a.Config.Flags())
	cmd.PersistentPreRunE = func(*cobra.Command, []string) error { return a.loadForServing() }
	return cmd
}

// exitBadSettings is EX_CONFIG of sysexits.h. The systemd unit does not restart after it.
const exitBadSettings = 78

func (a *app) loadForServing() error {
	err := a.Config.Load(a.Getenv)
	if manager := systemd.NewNotifier(a.Getenv); err != nil && manager.IsActive() {
		manager.Failed(err)
		return cli.ExitError{Err: err, Code: exitBadSettings}
	}
	return err
}

func (a *app) loadForReload() (*config.Config, []server.Feature, error) {
	features := newFeatures()
	c, err := a.ReadSettingsAgain(features)
	return c, features, err
}

func (a *app) serve(ctx context.Context, _ []string) error {
	log := logging.New(a.Err, a.Config)
	slog.SetDefault(logging.ForLibraries(log))
	for _, name := range a.Config.StrayVariables(os.Environ()) {
		log.Warn("this variable is not a setting, and has no effect", "name", name)
	}
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	manager := systemd.NewNotifier(a.Getenv)
	s, err := server.Start(ctx, a.Config, a.Features, log)
	if err != nil {
		manager.Failed(err)
		return err
	}
	if s.Dir.IsNew {
		log.Info("made a new room", "data", s.Dir.Path)
	}
	log.Info("the room is running", "version", versionText(), "mode", s.Community.Settings().Mode)
	a.printAddresses(s)
	go paceCollector(ctx)
	return s.Run(ctx, a.loadForReload, hangups, manager)
}

func (a *app) printAddresses(s *server.Server) {
	fmt.Fprintf(a.Out, "\n  Website    %s\n  Address    %s\n  WebSocket  %s\n  Data       %s\n",
		s.Site.URL, s.Site.Address, multiserver.WebSocket(s.Site.URL, s.Community.ID()), s.Dir.Path)
	if l := s.Listeners.Proxy; l != nil {
		fmt.Fprintf(a.Out, "  Proxy to   http://%s\n", l.Addr())
	}
	if l := s.Listeners.Metrics; l != nil {
		fmt.Fprintf(a.Out, "  Metrics    http://%s/metrics\n", l.Addr())
	}
	if s.Certs != nil && s.Certs.SelfSigned != "" {
		fmt.Fprintf(a.Out, "\nThe certificate is self-signed, so your browser will warn you once:\n\n  %s\n", s.Certs.SelfSigned)
	}
	if s.SetupURL != "" {
		fmt.Fprintf(a.Out, "\nThis room has no admin yet. Open this one-time link to become the first:\n\n  %s\n", s.SetupURL)
	}
	fmt.Fprintln(a.Out)
}
