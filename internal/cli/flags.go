package cli

import (
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"roomsrv/internal/config"
)

// AddSettings offers some of the settings as flags.
func (a *App) AddSettings(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		flags.AddFlag(a.Config.Flags().Lookup(name))
	}
}

// WithJSON gives a command the flag --json.
func (a *App) WithJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.JSON, "json", false, "print JSON")
	return cmd
}

// WithForce gives a command the flag --force.
func WithForce(cmd *cobra.Command, force *bool) *cobra.Command {
	cmd.Flags().BoolVar(force, "force", false, "go ahead even if this leaves the room without an admin")
	return cmd
}

// AddTime gives a command a flag that takes a time span, as the settings do.
func AddTime(cmd *cobra.Command, d *time.Duration, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) (err error) {
		*d, err = config.ParseDuration(text)
		return err
	})
}

// AddExpires gives a command the flag --expires.
func AddExpires(cmd *cobra.Command, lifetime *time.Duration) {
	AddTime(cmd, lifetime, "expires", "the `TIME` after which it stops working, such as 72h or 30d (default: never)")
}

// AddNote gives a command the flag --note.
func AddNote(cmd *cobra.Command, note *string) {
	cmd.Flags().StringVar(note, "note", "", "a private note, as `TEXT`, that is shown in the list")
}
