package secretstream_test

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"log"
	"net"

	"roomsrv/secretstream"
)

func Example() {
	serverPublic, serverKey, _ := ed25519.GenerateKey(nil)
	_, clientKey, _ := ed25519.GenerateKey(nil)
	dialled, accepted := net.Pipe()

	go func() {
		conn, err := secretstream.NewServer(secretstream.MainNetwork(), serverKey).Handshake(accepted, nil)
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close()
		fmt.Fprint(conn, "welcome")
	}()

	conn, err := secretstream.Client(dialled, secretstream.MainNetwork(), clientKey, serverPublic)
	if err != nil {
		log.Fatal(err)
	}
	greeting, err := io.ReadAll(conn)
	fmt.Println(string(greeting), err)
	// Output: welcome <nil>
}
