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
package httpauth

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"roomsrv/internal/secret"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// Reasons for which a sign-in fails.
var (
	ErrBadNonce     = errors.New("a nonce must be 32 bytes in base64")
	ErrUnknown      = errors.New("the challenge has expired, was used, or belongs to another browser")
	ErrPending      = errors.New("the app has not answered yet")
	ErrNoAnswer     = errors.New("the app is not connected, or did not answer")
	ErrWrongAnswer  = errors.New("the app's solution is wrong")
	ErrNonceReused  = errors.New("the app's nonce was used before")
	ErrInvalidated  = errors.New("the app has signed out since")
	ErrNotConfirmed = errors.New("the server refused the solution")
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

// Solve returns the solution by which the holder of key signs in to sid. An app
// must ask its user first.
func Solve(key ed25519.PrivateKey, sid ssb.ID, sc, cc string) string {
	return ssb.Sign(key, signedText(sid, ssb.IDOf(key), sc, cc)).String()
}

// A URI is the link that starts a sign-in in an app.
type URI struct {
	Server    ssb.ID // sid
	Challenge string // sc
	Address   string // the server's multiserver address; optional
}

func (u URI) String() string {
	text := "ssb:experimental?action=start-http-auth&sid=" + url.QueryEscape(u.Server.String()) + "&sc=" + url.QueryEscape(u.Challenge)
	if u.Address != "" {
		text += "&multiserverAddress=" + url.QueryEscape(u.Address)
	}
	return text
}

// ParseURI is the reverse of [URI.String].
func ParseURI(text string) (URI, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Scheme != "ssb" || u.Opaque != "experimental" && u.Host != "experimental" || u.Query().Get("action") != "start-http-auth" {
		return URI{}, errors.New("a sign-in link starts with ssb:experimental?action=start-http-auth")
	}
	query := u.Query()
	uri := URI{Challenge: query.Get("sc"), Address: query.Get("multiserverAddress")}
	if uri.Server, err = ssb.ParseID(query.Get("sid")); err != nil {
		return URI{}, fmt.Errorf("the link's sid: %w", err)
	}
	if _, err := parseNonce(uri.Challenge); err != nil {
		return URI{}, fmt.Errorf("the link's sc: %w", err)
	}
	return uri, nil
}

// SendSolution is the app's side of a sign-in that the server started: it solves
// the challenge in uri and sends the solution over conn, which must be a
// connection to that server as the holder of key.
func SendSolution(ctx context.Context, conn *muxrpc.Conn, key ed25519.PrivateKey, uri URI) error {
	cc, accepted := NewNonce(), false
	if err := conn.Call(ctx, &accepted, "httpAuth.sendSolution", uri.Challenge, cc, Solve(key, uri.Server, uri.Challenge, cc)); err != nil {
		return err
	}
	if !accepted {
		return ErrNotConfirmed
	}
	return nil
}
