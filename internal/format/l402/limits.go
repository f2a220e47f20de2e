package l402

// Limits on what another party can make us parse.
const (
	maxHeaderSize   = 16 << 10 // bytes in one credential or challenge line
	maxMacaroonSize = 4 << 10  // decoded
	maxCaveats      = 32       // in one macaroon
	maxMacaroons    = 8        // different ones in one request
)
