// Command ssb-signin signs a browser in to an SSB room, for someone whose desktop
// app cannot do that itself.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/spf13/pflag"

	"roomsrv/internal/signin"
	"roomsrv/secretstream"
)

// version is set by the linker for a release.
var version = "(devel)"

const usage = `Sign a browser in to an SSB room, with the key of your desktop app

Usage:
  ssb-signin [flags] [LINK]

LINK is the ssb:experimental link on the room's sign-in page; put it in quotes.
Without it, the program asks you to paste it. The browser that shows that page is
then signed in as you, so never answer a link that someone sent you.

Flags:
`

func main() {
	os.Exit(run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (exitCode int) {
	cmd := signin.Command{Network: secretstream.MainNetwork(), In: bufio.NewReader(stdin), Out: stdout, Err: stderr}
	if err := execute(ctx, cmd, args); err != nil {
		fmt.Fprintln(stderr, "ssb-signin:", err)
		exitCode = 1
	}
	// After a double click, Windows closes the window as soon as the program ends.
	if runtime.GOOS == "windows" && len(args) == 0 {
		cmd.Prompt(ctx, "Press Enter to close.")
	}
	return exitCode
}

func execute(ctx context.Context, cmd signin.Command, args []string) error {
	flags := pflag.NewFlagSet("ssb-signin", pflag.ContinueOnError)
	flags.SortFlags = false
	keyFile := flags.String("secret", "", "the `FILE` with your key (default ~/.ssb/secret)")
	flags.BoolVar(&cmd.Yes, "yes", false, signin.YesUsage)
	flags.BoolVar(&cmd.SignOut, "sign-out", false, signin.SignOutUsage)
	flags.Func("network-key", "the `KEY` of a private SSB network, in base64", func(text string) error {
		return cmd.Network.UnmarshalText([]byte(text))
	})
	showVersion := flags.Bool("version", false, "print the version")
	showHelp := flags.BoolP("help", "h", false, "print this text")

	err := flags.Parse(args)
	switch {
	case err != nil:
		return fmt.Errorf("%w\nsee 'ssb-signin --help'", err)
	case *showHelp:
		_, err = fmt.Fprint(cmd.Out, usage, flags.FlagUsagesWrapped(80))
		return err
	case *showVersion:
		_, err = fmt.Fprintln(cmd.Out, "ssb-signin", version)
		return err
	case flags.NArg() > 1:
		return errors.New("give only one link, and put it in quotes")
	}

	if *keyFile == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return fmt.Errorf("%w; name your key with --secret", err)
		}
		*keyFile = filepath.Join(home, ".ssb", "secret")
	}
	cmd.KeyFiles = []string{*keyFile}
	link := flags.Arg(0)
	if link == "" {
		fmt.Fprintln(cmd.Err, "Open the room's sign-in page in your browser, copy its link, and paste it here.")
		link = cmd.Prompt(ctx, "Link: ")
	}
	return cmd.Run(ctx, link)
}
