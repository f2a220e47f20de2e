package flymacaroon

import "time"

// Limits on what another party can make us parse or hold.
const (
	maxHeaderSize   = 64 << 10 // bytes of text
	maxTokens       = 32       // in one header
	maxCaveats      = 64       // in one macaroon or ticket
	maxTicketSize   = 2 << 10  // sealed; a third party stores one for each pending request
	maxRequestSize  = 4 << 10  // the largest ticket in base64, with room to spare
	maxResponseSize = 64 << 10
)

// clockSkew is how far a discharge is backdated. Verifiers allow for no skew,
// so one whose clock is behind ours would otherwise refuse a fresh discharge.
const clockSkew = 30 * time.Second

// The client's pace. A person may be deciding, so the wait between polls stays
// short enough for the answer to feel prompt.
const (
	requestTimeout  = 30 * time.Second
	firstPollWait   = 250 * time.Millisecond
	longestPollWait = 4 * time.Second
	maxPollFailures = 10 // in a row: enough to sit out a restart of the third party
)
