// Package payment takes Lightning payments, for invites and for the gate's L402
// tokens, and counts the uses of those tokens.
//
// Nothing is stored for an offer until it is paid. What the buyer is handed
// carries the terms under the room's key, so a visitor can make the room ask its
// node for an invoice, at a limited rate, and no more.
package payment

import (
	"roomsrv/internal/community"
	"roomsrv/internal/server"
	"roomsrv/internal/server/health"
	"roomsrv/internal/website"
)

// Feature is the payments' part of a room.
type Feature struct {
	Settings
	// Seller is nil until the feature is open, and without a Lightning node.
	Seller *Seller
}

// Open implements [server.Feature].
func (f *Feature) Open(env *server.Env) (err error) {
	if f.Kind != "" {
		f.Seller, err = newSeller(env, f.Settings)
		if err != nil {
			return err
		}
		env.AddCheck(health.Check{
			Name: "lightning", Run: f.Seller.checkNode,
			Mend: "start and unlock the node, or correct the settings under [lightning] and reload",
		})
	}
	s, anyone := &pages{env.Website, f.Seller}, community.Anyone
	s.AddPart("home.join", s.offerOnHomePage)
	s.Handle("GET /join/buy", anyone, s.withSeller(s.showOffer))
	s.Handle("POST /join/buy", anyone, s.withSeller(s.placeOrder), website.Attempt)
	s.Handle("GET /join/order", anyone, s.withSeller(s.showOrder), website.Attempt)
	s.Handle("POST /join/order", anyone, s.withSeller(s.provePayment), website.Attempt)
	s.Handle("GET /join/order/wait", anyone, s.withSeller(s.streamOrder))
	s.Handle("GET /invite/buy", anyone, s.withSeller(s.sellByL402), website.Attempt, website.ForApps, website.InJSON)
	s.Handle("POST /invite/buy", anyone, s.withSeller(s.sellByL402), website.Attempt, website.ForApps, website.InJSON)
	s.Handle("OPTIONS /invite/buy", anyone, s.withSeller(allowL402Clients), website.ForApps)
	return nil
}
