// Package httpauth implements Sign-in with SSB (SSB HTTP Authentication), which
// lets a browser in on the word of an SSB app.
//
// The server has the ID sid and makes the nonce sc. The app has the ID cid, makes
// the nonce cc, and signs all four; that signature is the solution. Either side
// can start:
//
//   - The server shows a [URI] with a challenge from [Server.Begin]. The app calls
//     httpAuth.sendSolution, as [SendSolution] does. The browser learns of it
//     through [Server.Wait], and comes for its session through [Server.Collect].
//   - The app opens a link with cid and cc in the browser. [Server.Request] calls
//     httpAuth.requestSolution on the app, which answers as [Solve] does.
//
// The package knows nothing of HTTP, cookies or storage; those are the caller's.
// A [Server] keeps its challenges and the used nonces in memory only.
// The program in the folder example is a whole site, with a socket for apps,
// cookies and both flows.
//
// # Login CSRF
//
// Anyone can have their own app make a link with cid and cc, and lead a visitor's
// browser to it. If the site calls [Server.Request] at once, the visitor is signed
// in as the attacker, who can later read whatever the visitor enters. So call it at
// once only for a request with "Sec-Fetch-Site: none", which no web page can cause.
// For any other, even one from your own origin, show cid and a button, and call
// Request for that button's POST, behind [net/http.CrossOriginProtection].
package httpauth

import (
	"encoding/base64"
	"errors"
	"fmt"

	"roomsrv/internal/secret"
	"roomsrv/ssb"
)

// Reasons for which a sign-in fails; match them with [errors.Is].
var (
	ErrBadNonce         = errors.New("a nonce must be 32 bytes in base64")
	ErrUnknownChallenge = errors.New("the challenge has expired, was used, or belongs to another browser")
	ErrPending          = errors.New("the app has not answered yet")
	ErrNoAnswer         = errors.New("the app is not connected, or did not answer")
	ErrWrongAnswer      = errors.New("the app's solution is wrong")
	ErrNonceReused      = errors.New("the app's nonce was used before")
	ErrInvalidated      = errors.New("the app has signed out since")
	ErrNotConfirmed     = errors.New("the server refused the solution")
)

type nonce [32]byte

// NewNonce returns a fresh sc or cc.
func NewNonce() string { return base64.StdEncoding.EncodeToString(secret.Bytes(len(nonce{}))) }

// parseNonce returns the bytes, so that another spelling is not another nonce.
func parseNonce(text string) (nonce, error) {
	for _, encoding := range []*base64.Encoding{base64.StdEncoding, base64.URLEncoding} {
		if raw, err := encoding.DecodeString(text); err == nil && len(raw) == len(nonce{}) && len(text) == 44 {
			return nonce(raw), nil
		}
	}
	return nonce{}, ErrBadNonce
}

func signedText(sid, cid ssb.ID, sc, cc string) string {
	return fmt.Sprintf("=http-auth-sign-in:%s:%s:%s:%s", sid, cid, sc, cc)
}
