package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roomsrv/httpauth"
	"roomsrv/internal/datadir"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/format/multiserver"
	"roomsrv/ssb"
)

const signinTimeout = 20 * time.Second

func (a *app) signinCommand() *cobra.Command {
	var secretFile string
	var yes bool
	cmd := command("signin URI", `Answer a sign-in page, as an SSB app would

URI is the ssb:experimental link on that page; put it in single quotes. The
browser that shows the page is then signed in as you, so never answer a link that
someone sent you. It works from any machine that has your key.`,
		"roomsrv signin 'ssb:experimental?action=start-http-auth&sid=…'",
		func(ctx context.Context, args []string) error { return a.signin(ctx, args[0], secretFile, yes) })
	cmd.Flags().StringVar(&secretFile, "secret", "",
		"the `FILE` with your key; without it, the one that the setup page made, or else ~/.ssb/secret")
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask first")
	a.addSettings(cmd.Flags(), "network-key", "network-key-file")
	return cmd
}

func (a *app) signin(ctx context.Context, text, secretFile string, yes bool) error {
	uri, err := httpauth.ParseURI(text)
	if err != nil {
		return fmt.Errorf("%w\ncopy the whole link from the sign-in page, and put it in single quotes", err)
	}
	address, err := multiserver.Parse(uri.Address)
	if err != nil {
		return fmt.Errorf("the link's multiserverAddress: %w", err)
	}
	if address.ID != uri.Server {
		return errors.New("the link names one room, but leads to another")
	}
	key, err := a.findKey(secretFile)
	if err != nil {
		return err
	}

	fmt.Fprintf(a.err, "Room  %s at %s\nYou   %s\n", uri.Server, cell(address.Host), ssb.IDOf(key))
	if !yes && !a.confirm(ctx, "The browser that shows this link will be signed in as you. Is it yours?") {
		return errors.New("not signed in")
	}

	ctx, cancel := context.WithTimeout(ctx, signinTimeout)
	defer cancel()
	conn, err := address.Dial(ctx, a.config.NetworkKey, key, nil)
	if err != nil {
		return fmt.Errorf("connecting to the room: %w", err)
	}
	defer conn.Close()
	if err = httpauth.SendSolution(ctx, conn, key, uri); errors.Is(err, httpauth.ErrNotConfirmed) {
		return errors.New("the room refused: the link has expired or was used, or your ID is not a member")
	} else if err != nil {
		return errors.New(cell(err))
	}
	return a.say(nil, "Signed in. The browser goes on by itself.")
}

func (a *app) findKey(secretFile string) (ed25519.PrivateKey, error) {
	if secretFile != "" {
		return keyfile.Load(secretFile)
	}
	places := []string{filepath.Join(a.config.Data, datadir.AdminFile), filepath.Join(a.getenv("HOME"), ".ssb", "secret")}
	for _, path := range places {
		if key, err := keyfile.Load(path); !errors.Is(err, fs.ErrNotExist) {
			return key, err
		}
	}
	return nil, fmt.Errorf("there is no key in %s; name one with --secret", strings.Join(places, " or "))
}
