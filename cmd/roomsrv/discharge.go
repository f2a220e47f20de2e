package main

import "github.com/spf13/cobra"

func (a *app) dischargeCommand() *cobra.Command {
	return group("discharge", "Fetch, mint and verify macaroon discharges")
}
