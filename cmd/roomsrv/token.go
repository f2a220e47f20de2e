package main

import "github.com/spf13/cobra"

func (a *app) tokenCommand() *cobra.Command {
	return group("token", "Make and manage Biscuit tokens for scripts")
}
