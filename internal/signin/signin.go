// Package signin answers a room's sign-in link from a terminal, in the place of an
// SSB app. It is what ssb-signin and 'roomsrv signin' share.
package signin

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"
	"unicode"

	"roomsrv/httpauth"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/format/multiserver"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

const timeout = 20 * time.Second // from dialling the room to its answer

// The descriptions of the flags that both programs have.
const (
	YesUsage     = "do not ask first"
	SignOutUsage = "sign out of every browser instead, and suspend your password and passkeys at that room"
)

// A Command is one run of either program.
type Command struct {
	KeyFiles []string // the first that exists is used
	Network  secretstream.NetworkKey
	Yes      bool // do not ask first
	SignOut  bool // call httpAuth.invalidateAllSolutions on the link's room

	In       *bufio.Reader
	Out, Err io.Writer // the result goes to Out, and questions to Err
}

// Run answers a sign-in link.
func (c Command) Run(ctx context.Context, link string) error {
	uri, address, err := parseLink(link)
	if err != nil {
		return err
	}
	key, err := c.loadKey()
	if err != nil {
		return err
	}
	fmt.Fprintf(c.Err, "Room  %s at %s\nYou   %s\n", uri.Server, printable(address.Host), ssb.IDOf(key))
	if err := c.confirm(ctx); err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := address.Dial(ctx, c.Network, key, nil)
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the room hung up: your ID is not a member, or the room is on another SSB network")
	case err != nil:
		return fmt.Errorf("connecting to the room: %s", printable(err.Error()))
	}
	defer conn.Close()
	if c.SignOut {
		return c.signOut(ctx, conn)
	}
	return c.signIn(ctx, conn, key, uri)
}

func parseLink(link string) (uri httpauth.URI, address multiserver.Address, err error) {
	// Someone who is asked to paste the link may add the quotes that a shell needs.
	uri, err = httpauth.ParseURI(strings.Trim(link, "'\" \t\r\n"))
	if err != nil {
		const hint = "copy the whole link from the sign-in page; on a command line, put it in quotes"
		return uri, address, fmt.Errorf("%w\n%s", err, hint)
	}
	address, err = multiserver.Parse(uri.Address)
	if err != nil {
		return uri, address, fmt.Errorf("the link's multiserverAddress: %w", err)
	}
	if address.ID != uri.Server {
		return uri, address, errors.New("the link names one room, but leads to another")
	}
	return uri, address, nil
}

func (c Command) loadKey() (ed25519.PrivateKey, error) {
	for _, path := range c.KeyFiles {
		key, err := keyfile.Load(path)
		if !errors.Is(err, fs.ErrNotExist) {
			return key, err
		}
	}
	return nil, fmt.Errorf("there is no key in %s; name one with --secret", strings.Join(c.KeyFiles, " or "))
}

func (c Command) confirm(ctx context.Context) error {
	if c.Yes {
		return nil
	}
	question, declined := "The browser that shows this link will be signed in as you. Is it yours?", "not signed in"
	if c.SignOut {
		question, declined = "Sign out of every browser, and suspend your password and passkeys?", "not signed out"
	}
	switch strings.ToLower(c.Prompt(ctx, question+" [y/N] ")) {
	case "y", "yes":
		return nil
	default:
		return errors.New(declined)
	}
}

// Prompt returns the next line that is typed, or "" after an interrupt.
func (c Command) Prompt(ctx context.Context, text string) string {
	fmt.Fprint(c.Err, text)
	typed := make(chan string, 1)
	go func() {
		line, _ := c.In.ReadString('\n') // the input may end without one
		typed <- strings.TrimSpace(line)
	}()
	select {
	case line := <-typed:
		return line
	case <-ctx.Done():
		return ""
	}
}

func (c Command) signIn(ctx context.Context, conn *muxrpc.Conn, key ed25519.PrivateKey, uri httpauth.URI) error {
	err := httpauth.SendSolution(ctx, conn, key, uri)
	switch {
	case errors.Is(err, httpauth.ErrNotConfirmed):
		return errors.New("the room refused: the link has expired or was used, or your ID is not a member")
	case err != nil:
		return errors.New(printable(err.Error()))
	}
	_, err = fmt.Fprintln(c.Out, "Signed in. The browser goes on by itself.")
	return err
}

func (c Command) signOut(ctx context.Context, conn *muxrpc.Conn) error {
	var done bool
	err := conn.Call(ctx, &done, "httpAuth.invalidateAllSolutions")
	switch {
	case err != nil:
		return errors.New(printable(err.Error()))
	case !done:
		return errors.New("the room refused to sign you out")
	}
	_, err = fmt.Fprintln(c.Out, "Signed out everywhere. Sign in again to confirm your password and passkeys.")
	return err
}

// printable keeps text from a link or a room from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
