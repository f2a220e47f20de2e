package cli

import (
	"context"

	"roomsrv/ssb"
)

// A Holder is a feature in which members have something that ends with their
// membership, such as tokens.
type Holder interface {
	// Holdings names each thing that a member has, as in "token #3".
	Holdings(ctx context.Context, r *Room, member ssb.ID) ([]string, error)
}

// Holdings returns what a member has in all features.
func (a *App) Holdings(ctx context.Context, r *Room, member ssb.ID) ([]string, error) {
	var all []string
	for _, f := range a.Features {
		if holder, ok := f.(Holder); ok {
			some, err := holder.Holdings(ctx, r, member)
			if err != nil {
				return nil, err
			}
			all = append(all, some...)
		}
	}
	return all, nil
}
