// Package biscuit mints, attenuates, verifies and authorizes Biscuit tokens,
// as specified at https://github.com/eclipse-biscuit/biscuit (Datalog 3.0 to
// 3.3, signature payloads 0 and 1).
//
// A token is a chain of signed blocks of Datalog. The first block grants
// rights, and anyone who holds the token can append a block that narrows them.
//
// An issuer calls [Parse] and [Mint]. A holder calls [Decode] and
// [Token.Attenuate] or [Token.Seal]. A server parses its policies once; for
// each request it calls [Verify], looks up [Token.RevocationIDs], adds the
// request's values with [Program.Bind] and [Program.With], and calls
// [Verified.Authorize]. Values enter a program as terms, so they cannot change
// its syntax.
//
// Tokens, programs, terms and keys are immutable and safe for concurrent use.
//
// Because holders write part of the code that a server runs, evaluation is
// paid for from a budget of steps. It reads no clock and starts no goroutine:
// the same inputs give the same verdict on any machine under any load.
//
// Regular expressions have the syntax of package regexp, in which \d, \s and
// \w match ASCII only. A pattern that does not compile is an error rather than
// a mismatch, so that it cannot disarm a "reject if".
package biscuit
