package discharge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/format/flymacaroon"
)

// commands play the service and the holder of its token, and open no room.
type commands struct{ *cli.App }

// Command implements [cli.Commander].
func (*Feature) Command(app *cli.App) *cobra.Command {
	a := &commands{app}
	return cli.Group("discharge discharges", `Fetch, mint and verify macaroon discharges

A service can mint tokens that count only with a discharge, by which the room
vouches for a member. These commands play that service and the token's holder,
and open no data directory. The room's side is [[discharge]] in its settings.`,
		a.fetchCommand(), a.keygenCommand(), a.mintCommand(), a.verifyCommand())
}

func (a *commands) keygenCommand() *cobra.Command {
	return cli.Command("keygen", `Print a new key to share with a service, or a service's root key

It is 32 bytes in base64, for the key_file of a [[discharge]], or for --key-file
and --root-key-file.`,
		"(umask 077; roomsrv discharge keygen > builds.key)",
		func(context.Context, []string) error { return a.Say(nil, "%s", flymacaroon.NewKey().Base64()) })
}

// firstPartyFlags describe the service that mint and verify stand in for.
type firstPartyFlags struct{ location, keyFile, rootKeyFile string }

func (f *firstPartyFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.keyFile, "key-file", "", "the `FILE` with the key that the service shares with the room")
	cmd.Flags().StringVar(&f.rootKeyFile, "root-key-file", "", "the `FILE` with the key that only the service has")
	cmd.Flags().StringVar(&f.location, "location", "service", "the `NAME` or URL by which the service knows its own tokens")
}

func (f *firstPartyFlags) load() (*flymacaroon.FirstParty, error) {
	if f.keyFile == "" || f.rootKeyFile == "" {
		return nil, errors.New("--key-file and --root-key-file are both needed\n" +
			"'roomsrv discharge keygen' prints a key for each")
	}
	shared, sharedErr := loadKey(f.keyFile)
	root, rootErr := loadKey(f.rootKeyFile)
	if err := errors.Join(sharedErr, rootErr); err != nil {
		return nil, err
	}
	if shared == root {
		return nil, errors.New("the root key must not be the shared one, or the room could mint the service's tokens")
	}
	return &flymacaroon.FirstParty{Location: f.location, RootKey: root, SharedKey: shared}, nil
}

func (a *commands) mintCommand() *cobra.Command {
	var (
		service        firstPartyFlags
		roomURL, keyID string
		maxLife        time.Duration
	)
	cmd := cli.Command("mint", `Print a token that needs the room's discharge, as a service would

It needs --room, --key-file and --root-key-file.`,
		"roomsrv discharge mint --room https://room.example --key-file builds.key --root-key-file root.key",
		func(context.Context, []string) error {
			if roomURL == "" {
				return errors.New("--room is needed; 'roomsrv info' shows the room's URL")
			}
			party, err := service.load()
			if err != nil {
				return err
			}
			party.KeyID = keyID
			header, err := party.Mint(strings.TrimRight(roomURL, "/"), maxLife)
			return a.Say(err, "%s", header)
		})
	cmd.Flags().StringVar(&roomURL, "room", "", "the room's `URL`")
	service.addTo(cmd)
	cmd.Flags().StringVar(&keyID, "key-id", "", "the `NAME` by which the service looks up its root key")
	cli.AddTime(cmd, &maxLife, "max-lifetime", "the longest `TIME` for which a discharge may be valid")
	return cmd
}

func (a *commands) verifyCommand() *cobra.Command {
	var service firstPartyFlags
	cmd := cli.Command("verify TOKEN", `Check a token and its discharges, as a service would

It takes what 'roomsrv discharge fetch' printed, needs --key-file and
--root-key-file, and fails unless the token is valid now.`,
		"roomsrv discharge verify - --key-file builds.key --root-key-file root.key < header",
		func(_ context.Context, args []string) error {
			party, err := service.load()
			if err != nil {
				return err
			}
			header, err := cli.ParseToken(a.App, args[0], flymacaroon.ParseHeader)
			if err != nil {
				return err
			}
			claims, err := party.Verify(header, time.Now())
			if errors.Is(err, flymacaroon.ErrUndischarged) {
				return fmt.Errorf("%w\n'roomsrv discharge fetch' gets it", err)
			} else if err != nil {
				return err
			}
			return a.PrintFields(struct {
				Expires time.Time `json:"expires,omitzero"`
				ID      string    `json:"id,omitempty"`
			}{claims.Expires, claims.SSBID}, "Valid until", claims.Expires, "Attested ID", claims.SSBID)
		})
	service.addTo(cmd)
	return a.WithJSON(cmd)
}
