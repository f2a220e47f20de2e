package main

import (
	"bufio"
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
	"roomsrv/internal/signin"
)

func (a *app) signinCommand() *cobra.Command {
	var answer signin.Command
	var keyFile string
	cmd := cli.Command("signin URI", `Sign a browser in with your SSB key, as an SSB app would

URI is the ssb:experimental link on the room's sign-in page. Put it in single
quotes. The browser that shows that page is then signed in as you, so never use
a link that someone sent you. You can run this on any machine that has your key.`,
		"roomsrv signin 'ssb:experimental?action=start-http-auth&sid=…'",
		func(ctx context.Context, args []string) error {
			answer.KeyFiles, answer.Network = a.keyFiles(keyFile), a.Config.NetworkKey
			answer.In, answer.Out, answer.Err = bufio.NewReader(a.In), a.Out, a.Err
			return answer.Run(ctx, args[0])
		})
	cmd.Flags().StringVar(&keyFile, "secret", "",
		"the `FILE` with your key (default: the key that the setup page made, or else ~/.ssb/secret)")
	cmd.Flags().BoolVar(&answer.Yes, "yes", false, signin.YesUsage)
	cmd.Flags().BoolVar(&answer.SignOut, "sign-out", false, signin.SignOutUsage)
	a.AddSettings(cmd.Flags(), "network-key", "network-key-file")
	return cmd
}

// keyFiles returns where to look for the user's key.
func (a *app) keyFiles(named string) []string {
	if named != "" {
		return []string{named}
	}
	return []string{filepath.Join(a.Config.Data, datadir.AdminFile), filepath.Join(a.Getenv("HOME"), ".ssb", "secret")}
}
