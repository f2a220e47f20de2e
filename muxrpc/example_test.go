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

func ExampleConn_Source() {
	near, far := net.Pipe()
	server := muxrpc.NewConn(far, &muxrpc.Config{Methods: muxrpc.Methods{
		"count": muxrpc.Source(func(_ *muxrpc.Request, s *muxrpc.Stream) error {
			go func() { // Send may wait, and this function must not
				defer s.Close()
				for i := range 3 {
					if s.Send(context.Background(), i) != nil {
						return
					}
				}
			}()
			return nil
		}),
	}})
	client := muxrpc.NewConn(near, nil)
	defer client.Close()
	go func() { _ = server.Serve() }()
	go func() { _ = client.Serve() }()

	ctx := context.Background()
	numbers, err := client.Source(ctx, "count")
	if err != nil {
		fmt.Println(err)
		return
	}
	defer numbers.Close()
	for {
		item, err := numbers.Recv(ctx)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s\n", item.Bytes())
	}
	// Output:
	// 0
	// 1
	// 2
	// EOF
}
