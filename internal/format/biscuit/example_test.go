package biscuit_test

import (
	"fmt"

	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/testutil/must"
)

func Example() {
	// The issuer grants two rights, and the holder gives one up.
	root := must.Get(biscuit.GenerateKey(biscuit.Ed25519))
	token := must.Get(biscuit.Mint(root, must.Get(biscuit.Parse(`write("invites"); write("bans");`))))
	token = must.Get(token.Attenuate(must.Get(biscuit.Parse(`check if resource("invites");`))))

	// The server parses its policy once, and fills it in for each request.
	policy := must.Get(biscuit.Parse(`allow if write({resource});`))
	verified := must.Get(biscuit.Verify(token.Text(), root.Public()))
	for _, name := range []string{"invites", "bans"} {
		resource := biscuit.String(name)
		request := must.Get(policy.Bind(map[string]biscuit.Term{"resource": resource}))
		request = request.With(biscuit.NewFact("resource", resource))
		fmt.Println(name, verified.Authorize(request, biscuit.Options{}))
	}
	// Output:
	// invites <nil>
	// bans not allowed: failed: check if resource("invites")
}
