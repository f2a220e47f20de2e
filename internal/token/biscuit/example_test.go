package biscuit_test

import (
	"fmt"
	"log"

	"roomsrv/internal/token/biscuit"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func Example() {
	// The issuer grants two rights, and the holder gives one up.
	root := must(biscuit.GenerateKey(biscuit.Ed25519))
	token := must(biscuit.Mint(root, must(biscuit.Parse(`write("invites"); write("bans");`))))
	token = must(token.Attenuate(must(biscuit.Parse(`check if resource("invites");`))))

	// The server parses its policy once, and fills it in for each request.
	policy := must(biscuit.Parse(`allow if write({resource});`))
	verified := must(biscuit.Verify(token.Text(), root.Public()))
	for _, name := range []string{"invites", "bans"} {
		resource := biscuit.String(name)
		request := must(policy.Bind(map[string]biscuit.Term{"resource": resource}))
		request = request.With(biscuit.NewFact("resource", resource))
		fmt.Println(name, verified.Authorize(request, biscuit.Options{}))
	}
	// Output:
	// invites <nil>
	// bans not allowed: failed: check if resource("invites")
}
