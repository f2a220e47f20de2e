package ssb_test

import (
	"crypto/ed25519"
	"fmt"

	"roomsrv/ssb"
)

func Example() {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	id, sig := ssb.IDOf(key), ssb.Sign(key, "hello")
	fmt.Println(id, id.Verify("hello", sig), id.Verify("goodbye", sig))
	// Output: @O2onvM62pC1io6jQKm8Nc2UyFXcd4kOmOsBIoYtZ2ik=.ed25519 true false
}
