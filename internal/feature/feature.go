// Package feature lists the optional parts of a room. Each is a folder below this
// one, with its own rules, SQL, settings, pages and commands. The core knows none of
// them: see docs/code/architecture.md.
package feature

import (
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/discharge"
	"roomsrv/internal/feature/gate"
	"roomsrv/internal/feature/jsonrpc"
	"roomsrv/internal/feature/oidc"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/server"
)

// All returns the features of one room, not yet set up. Each comes after those that
// it uses.
func All() []server.Feature {
	tokens := &apitoken.Feature{HasMethod: jsonrpc.HasMethod}
	payments := &payment.Feature{}
	return []server.Feature{
		tokens,
		&jsonrpc.Feature{Tokens: tokens},
		payments,
		&gate.Feature{Tokens: tokens, Payments: payments},
		&discharge.Feature{Tokens: tokens},
		&oidc.Feature{},
	}
}
