package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/server/doctor"
)

func (a *app) doctorCommand() *cobra.Command {
	cmd := cli.Command("doctor", `Check the room, from its files to its public address

This checks the data directory, the free disk space and the database, and that
the room is running. It then connects to the room's public addresses from this
machine, and asks the room about its backups and certificates.

It prints a line for each check, with advice for each failure. The exit status
is 1 if any check fails.`, "roomsrv doctor",
		func(ctx context.Context, _ []string) error {
			findings := doctor.Examine(ctx, a.Config)
			if err := a.printFindings(findings); err != nil {
				return err
			}
			if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return !f.OK }) {
				return errors.New("the room needs mending")
			}
			return nil
		})
	a.AddSettings(cmd.Flags(), "network-key", "network-key-file")
	return a.WithJSON(cmd)
}

func (a *app) printFindings(findings []doctor.Finding) error {
	if a.JSON {
		return a.PrintJSON(findings)
	}
	var b strings.Builder
	for _, f := range findings {
		detail := cli.Cell(strings.Join(strings.Fields(f.Detail), " "))
		if f.OK {
			fmt.Fprintf(&b, "ok    %-14s  %s\n", f.Check, detail)
		} else {
			fmt.Fprintf(&b, "FAIL  %-14s  %s\n      %-14s  %s\n", f.Check, detail, "to mend it", f.Mend)
		}
	}
	_, err := fmt.Fprint(a.Out, b.String())
	return err
}
