package httpauth_test

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"net"

	"roomsrv/httpauth"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

func Example() {
	serverID := ssb.ID{1}
	_, appKey, _ := ed25519.GenerateKey(nil)
	auth := httpauth.NewServer(httpauth.Config{ID: serverID, Admit: func(context.Context, ssb.ID) error { return nil }})

	// The app connects. A real server learns its ID from the secret handshake.
	near, far := net.Pipe()
	app := muxrpc.NewConn(near, nil)
	defer app.Close()
	methods := auth.Methods(func(*muxrpc.Request) (ssb.ID, error) { return ssb.IDOf(appKey), nil })
	go func() { _ = app.Serve() }()
	go func() { _ = muxrpc.NewConn(far, &muxrpc.Config{Methods: methods}).Serve() }()

	// The browser gets a link, the app answers it, and the browser collects.
	uri := httpauth.URI{Server: serverID, Challenge: auth.Begin(httpauth.Attempt{Browser: "its cookie"})}
	fmt.Println(httpauth.SendSolution(context.Background(), app, appKey, uri))
	fmt.Println(auth.Collect(uri.Challenge, []string{"its cookie"}, func(g httpauth.Grant) error {
		fmt.Println("signed in:", g.ID == ssb.IDOf(appKey))
		return nil
	}))
	// Output:
	// <nil>
	// signed in: true
	// <nil>
}
