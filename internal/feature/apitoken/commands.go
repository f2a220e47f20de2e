package apitoken

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/format/textfile"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

type commands struct {
	*cli.App
	hasMethod func(name string) bool
}

// Command implements [cli.Commander].
func (f *Feature) Command(app *cli.App) *cobra.Command {
	a := &commands{app, f.HasMethod}
	return cli.Group("token tokens", `Make and manage Biscuit tokens for scripts

A script sends its token as 'Authorization: Bearer TOKEN', either to the room's
API at /rpc or to a service behind the gate. The commands attenuate, inspect and
keygen work without a room.`,
		a.tokenCreate(), a.tokenAttenuate(), a.tokenInspect(), a.tokenList(), a.tokenRevoke(), a.tokenKeygen(),
		cli.Command("public-key", "Print the key that verifies the room's tokens", "roomsrv token public-key",
			a.WithRoom(func(_ context.Context, r *cli.Room, _ []string) error {
				key, err := LoadKey(r.Dir)
				if err != nil {
					return err
				}
				return a.Say(nil, "%s", key.Public())
			})))
}

func (a *commands) tokenCreate() *cobra.Command {
	var req Request
	var keyFile string
	create := a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
		key, err := LoadKey(r.Dir)
		if err != nil {
			return err
		}
		_, text, err := Create(ctx, r.Community, cli.Operator, key, req)
		return a.Say(err, "%s", text)
	})
	cmd := cli.Command("create", `Print a new token, which acts as the operator

The room does not keep the token, so it cannot be shown again. Say what the token
may do with --allow, --permissions or both. The rights are:

  read:room       read:peers      read:audit
  read:members    write:members
  read:invites    write:invites
  read:aliases    write:aliases
  read:bans       write:bans
  read:notices    write:notices
  read:settings   write:settings
  read:sessions   write:sessions
  write:identities  to change usernames and replace keys
  aliases:NAME      to revoke that alias
  services:NAME     to pass the gate to that service
  discharge:NAME    to get that service's discharges

Writing does not include reading. With write:members, a token can make an admin.
In Datalog, write:invites is write("invites"); and services:wiki is
right("wiki", "services");`,
		"roomsrv token create --allow write:invites --expires 30d --note 'invite bot'\nroomsrv token create --permissions permissions.bc",
		func(ctx context.Context, args []string) error {
			switch {
			case len(req.Rights) == 0 && req.Code == nil:
				return errors.New("say what the token may do, as in --allow write:invites, or with --permissions FILE")
			case keyFile != "" && req.Note != "":
				return errors.New("a token signed with --private-key-file is in no list, and so takes no --note")
			case keyFile != "":
				return a.mintWithKeyFile(keyFile, req)
			}
			return create(ctx, args)
		})
	cmd.Flags().StringSliceVar(&req.Rights, "allow", nil, "the `LIST` of rights to give, with commas between them")
	addPermissions(cmd, &req.Code, "a `FILE` of Datalog facts and checks")
	cli.AddExpires(cmd, &req.Lifetime)
	cli.AddNote(cmd, &req.Note)
	cmd.Flags().StringVar(&keyFile, "private-key-file", "",
		"sign with the key in this `FILE` instead of the room's key; the room then does not list the token")
	return cmd
}

func (a *commands) mintWithKeyFile(path string, req Request) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	if _, rest, ok := strings.Cut(text, privateKeyLabel); ok { // all that keygen prints
		text, _, _ = strings.Cut(rest, "\n")
	}
	key, err := biscuit.ParsePrivateKey(strings.TrimSpace(text))
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	token, err := req.Mint(key)
	if err != nil {
		return err
	}
	return a.Say(nil, "%s", token.Text())
}

// addPermissions gives a command the flag --permissions.
func addPermissions(cmd *cobra.Command, code **biscuit.Program, usage string) {
	cmd.Flags().Func("permissions", usage, func(path string) error {
		text, err := textfile.Read(path)
		if err == nil {
			*code, err = biscuit.Parse(text)
		}
		return err
	})
}

func (a *commands) tokenList() *cobra.Command {
	return a.WithJSON(cli.Command("list", "List the tokens that the room has signed, and that still work", "roomsrv token list",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			tokens, err := List(ctx, r.Community, cli.Operator, store.Page{})
			if err != nil {
				return err
			}
			return cli.PrintTable(a.App, tokens, "SEQ\tCREATED\tEXPIRES\tBY\tNOTE\tALLOWS", func(t Token) []any {
				allows := strings.Join(append(t.Rights, strings.Fields(t.Code)...), " ")
				return []any{t.Seq, t.Created, t.Expires, t.Creator, t.Note, allows}
			})
		})))
}

func (a *commands) tokenRevoke() *cobra.Command {
	revoke := a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
		if seq, err := cli.ParseSeq(args[0]); err == nil {
			return a.Say(Revoke(ctx, r.Community, cli.Operator, seq), "Token %d is revoked, and all derived from it.", seq)
		}
		id, err := a.revocationID(args[0])
		if err != nil {
			return err
		}
		return a.Say(RevokeID(ctx, r.Community, cli.Operator, id), "The token is revoked, and all derived from it.")
	})
	return cli.Command("revoke SEQ|TOKEN|HEX", `Revoke a token, and all tokens derived from it

HEX is a revocation ID, as 'roomsrv token inspect' shows them. Revoking a derived
token does not affect the token that it was derived from.`,
		"roomsrv token revoke 3\nroomsrv token revoke - < leaked.token",
		func(ctx context.Context, args []string) error {
			if !datadir.HasRoom(a.Config.Data) { // a new room would revoke it, and the real one would not
				return fmt.Errorf("there is no room in %s; name its directory with --data", a.Config.Data)
			}
			return revoke(ctx, args)
		})
}

// revocationID reads an ID in hexadecimal, or takes it from a token's last block.
func (a *commands) revocationID(arg string) ([]byte, error) {
	const shortest, longest = 64, 72 // an Ed25519 signature, and one of secp256r1
	if arg != "" && strings.Trim(strings.ToLower(arg), "0123456789abcdef") == "" {
		id, err := hex.DecodeString(arg)
		if err != nil || len(id) < shortest || len(id) > longest {
			return nil, errors.New("that is not a whole revocation ID; 'roomsrv token inspect' shows them")
		}
		return id, nil
	}
	token, err := cli.ParseToken(a.App, arg, biscuit.Decode)
	if err != nil {
		return nil, err
	}
	return token.RevocationIDs()[len(token.Blocks())-1], nil
}

// Holdings implements [cli.Holder].
func (f *Feature) Holdings(ctx context.Context, r *cli.Room, member ssb.ID) ([]string, error) {
	tokens, err := listOf(ctx, r.Community, cli.Operator, member)
	var names []string
	for _, t := range tokens {
		names = append(names, "token "+tokenDetail(t))
	}
	return names, err
}
