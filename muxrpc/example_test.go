package muxrpc_test

import (
	"context"
	"fmt"
	"net"

	"roomsrv/muxrpc"
)

func Example() {
	near, far := net.Pipe() // between real peers, a secretstream.Conn
	server := muxrpc.NewConn(far, &muxrpc.Config{Methods: muxrpc.Methods{
		"greet.hello": muxrpc.Async(func(_ context.Context, req *muxrpc.Request) (any, error) {
			var name string
			if err := req.Args(&name); err != nil {
				return nil, err
			}
			return "hello, " + name, nil
		}),
	}})
	client := muxrpc.NewConn(near, nil)
	defer client.Close()
	go func() { _ = server.Serve() }()
	go func() { _ = client.Serve() }()

	var greeting string
	err := client.Call(context.Background(), &greeting, "greet.hello", "room")
	fmt.Println(greeting, err)
	// Output: hello, room <nil>
}
