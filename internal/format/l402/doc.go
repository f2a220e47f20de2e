// Package l402 implements L402, formerly LSAT: macaroons that become valid
// when a Lightning invoice is paid.
//
// A server makes an invoice, calls [Issuer.Mint] with its payment hash, and
// sends the resulting [Challenge]. The client reads it with [ParseChallenge],
// pays, and repeats its request with [Challenge.Authorization]. The server
// passes what [ParseCredentials] finds to [Issuer.Verify].
//
// Neither step needs storage or the Lightning node: a token's root key is
// derived from its identifier, and the preimage proves the payment. Counting
// uses and revoking are left to the caller, who must go by [Identifier], since
// a holder can spell one token in many ways.
package l402
