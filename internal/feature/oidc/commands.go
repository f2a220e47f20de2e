package oidc

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/cobra"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/secret"
)

var keyRotated = community.LastingAction("oidc.rotate-key")

// Command implements [cli.Commander].
func (f *Feature) Command(a *cli.App) *cobra.Command {
	return cli.Group("oidc", `Let members sign in to other apps, by OpenID Connect

Each app is an [[oidc_client]] in the settings.`, f.newClientCommand(a), rotateKeyCommand(a))
}

// A newClient is what the operator pastes at both ends.
type newClient struct {
	Settings  string `json:"settings"` // for the room, in TOML
	Issuer    string `json:"issuer"`
	Discovery string `json:"discovery"`
	ID        string `json:"id"`
	Secret    string `json:"secret,omitempty"`
}

func (f *Feature) newClientCommand(a *cli.App) *cobra.Command {
	var c Client
	var isPublic bool
	create := a.WithRoom(func(_ context.Context, r *cli.Room, _ []string) error {
		made, err := makeClient(r, c, isPublic)
		if err != nil {
			return err
		}
		return printClient(a, made)
	})
	cmd := cli.Command("new-client NAME", `Print the settings and the secret for a new app

NAME becomes its client ID. The secret is saved in the data directory, where
backups hold it. The app works once you have added the printed settings to the
room's settings file and run 'roomsrv reload'. For several URLs, repeat the flag.`,
		`roomsrv oidc new-client forge --name "Our forge" --redirect-uris https://forge.example/callback`,
		func(ctx context.Context, args []string) (err error) {
			c.ID, err = parseID(args[0])
			switch {
			case err != nil:
				return fmt.Errorf("%.70q: %w", args[0], err)
			case len(c.RedirectURIs) == 0:
				return errors.New("--redirect-uris is missing\n" +
					"the app shows that URL in its settings, often as its callback URL")
			case slices.ContainsFunc(f.clients, func(other *Client) bool { return other.ID == c.ID }):
				return fmt.Errorf("the settings have an [[oidc_client]] with the id %q already", c.ID)
			}
			return create(ctx, args)
		})
	c.defineOptions(config.Table{FlagSet: cmd.Flags()})
	cmd.Flags().BoolVar(&isPublic, "public", false,
		"make no secret, for an app that runs in a browser or on a member's device")
	return a.WithJSON(cmd)
}

func makeClient(r *cli.Room, c Client, isPublic bool) (newClient, error) {
	made := newClient{Issuer: r.Site.URL, Discovery: r.Site.URL + oidc.DiscoveryEndpoint, ID: c.ID}
	if !isPublic {
		made.Secret, c.SecretFile = secret.New(), r.Dir.File("oidc-client-"+c.ID+datadir.KeySuffix)
		err := keyfile.WriteNew(c.SecretFile, []byte(made.Secret+"\n"))
		if errors.Is(err, fs.ErrExist) {
			return made, fmt.Errorf("%s holds a secret for this client already\n"+
				"delete that file to make a new secret", c.SecretFile)
		} else if err != nil {
			return made, err
		}
	}
	settings, err := toml.Marshal(map[string][]Client{"oidc_client": {c}})
	made.Settings = string(settings)
	return made, err
}

func printClient(a *cli.App, made newClient) error {
	if a.JSON {
		return a.PrintJSON(made)
	}
	fmt.Fprint(a.Out, "Add this to the end of the room's settings file, and run 'roomsrv reload'.\n"+
		"If the room has no settings file yet, make one and restart with --config FILE.\n\n")
	fmt.Fprintf(a.Out, "%s\nEnter this in the app:\n\n", made.Settings)
	return a.PrintFields(made, "Issuer", made.Issuer, "Discovery URL", made.Discovery,
		"Client ID", made.ID, "Client secret", made.Secret, "Scopes", "openid profile email groups")
}

func rotateKeyCommand(a *cli.App) *cobra.Command {
	var dropOld bool
	cmd := cli.Command("rotate-key", `Replace the key that signs ID tokens

Apps fetch the new key by themselves, and nobody is signed out. The room goes on
publishing the old key until the next rotation, so that tokens which it has
signed can still be verified.`,
		"roomsrv oidc rotate-key\nroomsrv oidc rotate-key --drop-old",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			keys := keyStore{path: r.Dir.File(keyFile)}
			// The transaction also keeps two rotations from running at once.
			err := r.Update(ctx, cli.Operator, community.Administer, func(o *community.Op) error {
				if err := o.Record(keyRotated, nil, ""); err != nil {
					return err
				}
				return keys.rotate(!dropOld)
			})
			return a.Say(err, "The room now signs with a new key. Make a new backup, so that it holds that key.")
		}))
	cmd.Flags().BoolVar(&dropOld, "drop-old", false,
		"stop publishing the old key at once, because someone else may have it")
	return cmd
}
