// Command roomsrv runs and manages a Secure Scuttlebutt room.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/feature"
)

// newFeatures is called again for each reload.
var newFeatures = feature.All

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal is not caught, and ends the process
	base := &cli.App{In: os.Stdin, Out: os.Stdout, Err: os.Stderr, Getenv: os.Getenv, Features: newFeatures()}
	os.Exit(run(ctx, base, os.Args[1:]))
}

// app has the core's commands as its methods.
type app struct{ *cli.App }

func run(ctx context.Context, base *cli.App, args []string) (exitCode int) {
	a := &app{base}
	root := a.rootCommand()
	return a.Execute(ctx, root, a.translateOldFlags(args))
}

func (a *app) rootCommand() *cobra.Command {
	root := a.Root(`A Secure Scuttlebutt room server with Sign-in with SSB

'roomsrv serve' creates a room and runs it. Give the other commands the same
--data or --config, so that they find that room. They need no password: anyone
who can open the data directory may run them. Most work whether or not the room
is running, and a running room applies their changes at once.`)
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
		a.serveCommand(), a.reloadCommand(), a.checkCommand(), a.infoCommand(), a.doctorCommand(),
		a.backupCommand(), a.restoreCommand(), a.importCommand())
	section("Managing the community",
		a.membersCommand(), a.invitesCommand(), a.aliasesCommand(), a.bansCommand(), a.noticesCommand(),
		a.settingsCommand(), a.peersCommand(), a.auditCommand())
	section("Signing in",
		a.welcomeLinkCommand(), a.loginLinkCommand(), a.passwordLinkCommand(), a.signinCommand(), a.sessionsCommand())
	section("Scripts and other services", a.FeatureCommands()...)
	help := helpCommand(root)
	section("About roomsrv", a.versionCommand(), a.completionCommand(root), a.manualCommand(root), help)
	root.SetHelpCommand(help)

	root.Version = versionText()
	root.SetVersionTemplate("roomsrv {{.Version}}\n")
	root.InitDefaultVersionFlag()
	return root
}
