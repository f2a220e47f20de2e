package httpauth

import (
	"context"
	"crypto/ed25519"

	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// Solve returns the solution by which the holder of key signs in to sid. An app
// must answer httpAuth.requestSolution only for a cc that it made for that server,
// and take sid from the handshake. It panics for the same keys as [ssb.IDOf].
func Solve(key ed25519.PrivateKey, sid ssb.ID, sc, cc string) string {
	return ssb.Sign(key, signedText(sid, ssb.IDOf(key), sc, cc)).String()
}

// SendSolution is the app's side of a sign-in that the server started: it solves
// the challenge in uri and sends the solution over conn, which must be a
// connection to that server as the holder of key. An app must show its user
// [URI.Server] and ask first, since anyone can send them a link.
//
// The error is [ErrNotConfirmed], or one from [muxrpc.Conn.Call].
func SendSolution(ctx context.Context, conn *muxrpc.Conn, key ed25519.PrivateKey, uri URI) error {
	cc := NewNonce()
	sol := Solve(key, uri.Server, uri.Challenge, cc)
	var accepted bool
	if err := conn.Call(ctx, &accepted, "httpAuth.sendSolution", uri.Challenge, cc, sol); err != nil {
		return err
	}
	if !accepted {
		return ErrNotConfirmed
	}
	return nil
}
