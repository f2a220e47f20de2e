package oidc

import "time"

// How long things last.
const (
	pendingTTL = 30 * time.Minute // for a member to sign in, after an app has asked
	codeTTL    = time.Minute
	// tokenTTL is that of access and ID tokens. It is short because nothing can take
	// an ID token back.
	tokenTTL       = 15 * time.Minute
	refreshIdleTTL = 30 * 24 * time.Hour // since the last refresh
	refreshTTL     = 90 * 24 * time.Hour // since the member signed in to the app
	logoutTokenTTL = 2 * time.Minute
)

// How much the room holds. Past each number, the oldest is dropped.
const (
	maxPending = 4096 // requests that wait for a sign-in, in all
	// These three count for one member at one app.
	maxCodes   = 20
	maxGrants  = 100
	maxLogouts = 2 * maxGrants
)

// The longest input, in bytes.
const (
	maxState = 2048
	maxNonce = 512
	maxBody  = 16 << 10
)

// Back-channel logout. The pause after a failure doubles each time up to its
// maximum, so the tries span about three days.
const (
	logoutPoll      = time.Second
	logoutTimeout   = 5 * time.Second
	logoutsAtOnce   = 4 // to one app
	firstLogoutWait = 2 * time.Second
	maxLogoutWait   = time.Hour
	maxLogoutTries  = 84
)

// warningsPerMinute bounds each kind of log line that a stranger can cause, for each app.
const warningsPerMinute = 10
