package room

import (
	"roomsrv/internal/config"
	"roomsrv/internal/flow"
)

const (
	// leastCallBytes is the budget for calls in each flow.CallPeriod. It pays for
	// the default calls-per-minute, if the calls are short, and grows if that is raised.
	leastCallBytes = 256 << 10
	bytesPerCall   = 256
)

// What an expensive call is charged, beside its own bytes.
const (
	storeRead      = 1 << 10
	storeWrite     = 16 << 10
	presenceChange = 1 << 10 // every subscriber hears of it
)

// work holds the calls that are expensive to serve.
var work = map[string]int{
	"tunnel.announce":                 presenceChange,
	"tunnel.leave":                    presenceChange,
	"room.listAliases":                storeRead,
	"room.registerAlias":              storeWrite,
	"room.revokeAlias":                storeWrite,
	"httpAuth.sendSolution":           2 * storeRead, // and a signature to check
	"httpAuth.invalidateAllSolutions": storeWrite,
}

// perListedMember is what room.members is charged for each member that it reads.
const perListedMember = 8

func flowLimits(l config.Limits) flow.Limits {
	callsPerPeriod := float64(l.CallsPerMinute) * flow.CallPeriod.Minutes()
	return flow.Limits{
		Memory:          int(l.QueueTotal),
		Hold:            int(l.TunnelHold),
		Calls:           max(leastCallBytes, int(min(callsPerPeriod*bytesPerCall, 1<<28))),
		GuestBandwidth:  int(l.GuestBandwidth),
		MemberBandwidth: int(l.MemberBandwidth),
	}
}
