// Command roomsrv runs and manages a Secure Scuttlebutt room.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"roomsrv/internal/config"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal is not caught, and ends the process
	a := &app{in: os.Stdin, out: os.Stdout, err: os.Stderr, getenv: os.Getenv}
	os.Exit(a.run(ctx, os.Args[1:]))
}

// An app is one run of the command.
type app struct {
	in       io.Reader
	out, err io.Writer // results go to out, and all else to err
	getenv   func(string) string

	config *config.Config
	json   bool
}

func (a *app) run(ctx context.Context, args []string) (exitCode int) {
	a.config = config.New()
	root := a.rootCommand()
	root.SetArgs(a.translateOldFlags(args))
	root.SetOut(a.out)
	root.SetErr(a.err)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(a.err, "roomsrv:", err)
		return 1
	}
	return 0
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := group("roomsrv", `A Secure Scuttlebutt room server with Sign-in with SSB

'roomsrv serve' makes a room and runs it. The other commands find that room by
the same --data or --config, and whoever can open its directory may do anything.
They work whether or not it runs, and a running room feels a change at once.`)
	root.Example = `  roomsrv serve                          # try it on this machine
  roomsrv serve --domain room.example    # run a public room
  roomsrv invites create                 # invite someone`
	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	section("Running the room",
		a.serveCommand(), a.infoCommand(), a.doctorCommand(), a.backupCommand(), a.restoreCommand(), a.importCommand())
	section("Managing the community",
		a.membersCommand(), a.invitesCommand(), a.aliasesCommand(), a.bansCommand(), a.noticesCommand(), a.settingsCommand(),
		a.peersCommand(), a.auditCommand())
	section("Signing in", a.loginLinkCommand(), a.passwordLinkCommand(), a.signinCommand(), a.sessionsCommand())
	section("Scripts and other services", a.tokenCommand(), a.fetchCommand(), a.dischargeCommand())
	help := helpCommand(root)
	section("About roomsrv", a.versionCommand(), a.completionCommand(root), help)
	root.SetHelpCommand(help)

	root.SilenceErrors, root.SilenceUsage = true, true
	root.Version = versionText()
	root.SetVersionTemplate("roomsrv {{.Version}}\n")
	root.InitDefaultVersionFlag()
	root.SetUsageTemplate(usageTemplate)
	root.SetFlagErrorFunc(flagError)
	a.addSettings(root.PersistentFlags(), "data", "config")
	root.PersistentPreRunE = func(*cobra.Command, []string) error { return a.config.Load(a.getenv) }
	return root
}
