package apitoken

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/format/biscuit"
)

// The commands in this file are for whoever holds a token, and open no room.

func (a *commands) tokenAttenuate() *cobra.Command {
	var (
		code     = new(biscuit.Program)
		methods  []string
		lifetime time.Duration
		seal     bool
	)
	cmd := cli.Command("attenuate TOKEN", `Derive a token with fewer rights from another token

The new token can do at most what the original can. The original keeps working.`,
		"roomsrv token attenuate - --method create_invite --expires 1h < bot.token\nroomsrv token attenuate \"$TOKEN\" --permissions checks.bc --seal",
		func(_ context.Context, args []string) error {
			token, err := cli.ParseToken(a.App, args[0], biscuit.Decode)
			if err != nil {
				return err
			}
			block, err := a.narrow(code, methods, lifetime)
			switch {
			case err != nil:
			case block.String() != "":
				token, err = token.Attenuate(block)
			case !seal:
				err = errors.New("say how to narrow the token, with --method, --expires, --permissions or --seal")
			}
			if err == nil && seal {
				token, err = token.Seal()
			}
			if err != nil {
				return err
			}
			return a.Say(nil, "%s", token.Text())
		})
	cmd.Flags().StringSliceVar(&methods, "method", nil, "allow only this `LIST` of JSON-RPC methods")
	addPermissions(cmd, &code, "a `FILE` of Datalog checks that each request must pass")
	cli.AddExpires(cmd, &lifetime)
	cmd.Flags().BoolVar(&seal, "seal", false, "prevent further tokens from being derived from the new token")
	return cmd
}

// narrow adds the checks for some methods and a lifetime to code, where given.
func (a *commands) narrow(code *biscuit.Program, methods []string, lifetime time.Duration) (*biscuit.Program, error) {
	var names []biscuit.Term
	for _, name := range methods {
		if !a.hasMethod(name) {
			return nil, fmt.Errorf("there is no method %q; docs/connecting/api.md lists them", name)
		}
		names = append(names, biscuit.String(name))
	}
	if len(names) > 0 {
		code = code.Require("method", names...)
	}
	if lifetime > 0 {
		code = code.Until(time.Now().Add(lifetime).Add(time.Second - 1))
	}
	return code, nil
}

// An inspection is what a token says of itself.
type inspection struct {
	Verified bool             `json:"verified"`
	Sealed   bool             `json:"sealed"`
	Blocks   []inspectedBlock `json:"blocks"`
}

type inspectedBlock struct {
	Code         string `json:"code"`
	RevocationID string `json:"revocationId"`
	ThirdParty   string `json:"thirdParty,omitempty"`
}

func inspect(token *biscuit.Token) inspection {
	in, ids := inspection{Sealed: token.Sealed()}, token.RevocationIDs()
	for i, block := range token.Blocks() {
		b := inspectedBlock{Code: strings.TrimSpace(block.Code.String()), RevocationID: hex.EncodeToString(ids[i])}
		if block.ThirdParty != (biscuit.PublicKey{}) {
			b.ThirdParty = block.ThirdParty.String()
		}
		in.Blocks = append(in.Blocks, b)
	}
	return in
}

func (in inspection) String() string {
	var text strings.Builder
	for i, b := range in.Blocks {
		fmt.Fprintf(&text, "// Block %d, revocation ID %s\n", i, b.RevocationID)
		if b.ThirdParty != "" {
			fmt.Fprintf(&text, "// Signed by the third party %s\n", b.ThirdParty)
		}
		fmt.Fprintf(&text, "%s\n\n", b.Code)
	}
	if in.Sealed {
		text.WriteString("// The token is sealed.\n")
	}
	if in.Verified {
		return text.String() + "// Its signatures are genuine."
	}
	return text.String() + "// Its signatures were not checked; --public-key does that."
}

func (a *commands) tokenInspect() *cobra.Command {
	var key *biscuit.PublicKey
	cmd := cli.Command("inspect TOKEN", "Show a token's Datalog and revocation IDs",
		"roomsrv token inspect - --public-key \"$(roomsrv token public-key)\" < bot.token",
		func(_ context.Context, args []string) error {
			token, err := cli.ParseToken(a.App, args[0], biscuit.Decode)
			if err == nil && key != nil {
				_, err = biscuit.Verify(token.Text(), *key)
			}
			if err != nil {
				return err
			}
			in := inspect(token)
			in.Verified = key != nil
			if a.JSON {
				return a.PrintJSON(in)
			}
			return a.Say(nil, "%s", in)
		})
	cmd.Flags().Func("public-key", "fail unless the token was signed by this `KEY`, given as ed25519/HEX", func(text string) error {
		parsed, err := biscuit.ParsePublicKey(text)
		key = &parsed
		return err
	})
	return a.WithJSON(cmd)
}

const privateKeyLabel = "Private key: "

func (a *commands) tokenKeygen() *cobra.Command {
	return cli.Command("keygen", `Print a new pair of keys, for signing tokens away from the room

Save the output in a file, and give that file to 'roomsrv token create' as
--private-key-file. To make a room trust those tokens, start it with the public
key as --rpc-biscuit-public-key.`, "(umask 077; roomsrv token keygen > signer.txt)",
		func(context.Context, []string) error {
			key, err := biscuit.GenerateKey(biscuit.Ed25519)
			if err != nil {
				return err
			}
			return a.Say(nil, "%s%s\nPublic key: %s", privateKeyLabel, key.Text(), key.Public())
		})
}
