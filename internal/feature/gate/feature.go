package gate

import (
	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/server"
)

// Feature is the gate's part of a room.
type Feature struct {
	Tokens   *apitoken.Feature
	Payments *payment.Feature
	Settings
}

// Open implements [server.Feature].
func (f *Feature) Open(env *server.Env) error {
	state := server.Keep(env, "gate", func(env *server.Env) *State {
		meter := payment.NewMeter(env.Community, env.Dir.Store)
		state := NewState(f.Limits, env.Settings, env.Community, meter, env.Log)
		env.Go(state.Run)
		env.OnClose(state)
		return state
	})
	if len(f.Services) == 0 {
		env.OnServe(func() { state.requests.setServices(nil) })
		return nil
	}
	if err := f.LoadFiles(); err != nil {
		return err
	}
	key, err := env.Dir.RandomKey("gate", KeySize)
	if err != nil {
		return err
	}
	s := &pages{Website: env.Website}
	s.gate, err = New(Config{
		Services: f.Services, State: state, Core: env.Settings, Site: env.Site, Key: key, Community: env.Community,
		Tokens: &f.Tokens.Verifier, Seller: f.Payments.Seller, GRPCForm: f.Payments.GRPCForm,
		Metrics: env.Metrics, Log: env.Log, ShowPage: s.showError,
	})
	if err != nil {
		return err
	}
	env.Wrap(s.gate.Before)
	env.OnServe(func() { state.requests.setServices(s.gate.byName) })
	env.OnClose(s.gate)

	for _, service := range f.Services {
		right := apitoken.Right{Kind: apitoken.ServiceRight, Name: service.Name}
		f.Tokens.Offer(apitoken.Offer{Right: right, Need: community.AtLeast(service.Role), Text: "services.right"})
	}
	member, admin := community.SignIn, community.Administer
	s.AddToMenu("services", member, "bans")
	s.Handle("GET /gate/{name}", community.Anyone, s.enterService)
	s.Handle("GET /admin/services", member, s.listServices)
	s.Handle("GET /admin/services/tokens/{seq}/revoke", admin, s.askRevokePaidToken)
	s.Handle("POST /admin/services/tokens/{seq}/revoke", admin, s.revokePaidToken)
	return nil
}
