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
	cmd := cli.Command("signin URI", `Answer a sign-in page, as an SSB app would

URI is the ssb:experimental link on that page; put it in single quotes. The
browser that shows the page is then signed in as you, so never answer a link that
someone sent you. It works from any machine that has your key.`,
		"roomsrv signin 'ssb:experimental?action=start-http-auth&sid=…'",
		func(ctx context.Context, args []string) error {
			answer.KeyFiles, answer.Network = a.keyFiles(keyFile), a.Config.NetworkKey
			answer.In, answer.Out, answer.Err = bufio.NewReader(a.In), a.Out, a.Err
			return answer.Run(ctx, args[0])
		})
	cmd.Flags().StringVar(&keyFile, "secret", "",
		"the `FILE` with your key; without it, the one that the setup page made, or else ~/.ssb/secret")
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
