package main

import (
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"roomsrv/internal/config"
)

// addSettings offers some of the settings as flags.
func (a *app) addSettings(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		flags.AddFlag(a.config.Flags().Lookup(name))
	}
}

// withJSON gives a command the flag --json.
func (a *app) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return cmd
}

// withForce gives a command the flag --force.
func withForce(cmd *cobra.Command, force *bool) *cobra.Command {
	cmd.Flags().BoolVar(force, "force", false, "do it even to the last admin")
	return cmd
}

// addTime gives a command a flag that takes a time span, as the settings do.
func addTime(cmd *cobra.Command, d *time.Duration, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) (err error) {
		*d, err = config.ParseDuration(text)
		return err
	})
}

func addExpires(cmd *cobra.Command, lifetime *time.Duration) {
	addTime(cmd, lifetime, "expires", "the `TIME` after which it stops working, such as 72h or 30d; without it, never")
}

func addNote(cmd *cobra.Command, note *string) {
	cmd.Flags().StringVar(note, "note", "", "a `TEXT` by which to know it in the list")
}
