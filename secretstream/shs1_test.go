package secretstream

import (
	"encoding/hex"
	"os"
	"slices"
	"testing"

	"roomsrv/internal/testutil/testenv"
)

// roleVariable makes the test binary play one side of a handshake over standard
// input and output, as npm's shs1-test expects of the program that it checks.
const roleVariable = "SHS1_TEST_ROLE"

func TestMain(m *testing.M) {
	if role := os.Getenv(roleVariable); role != "" {
		os.Exit(play(role))
	}
	m.Run()
}

func play(role string) (exitCode int) {
	arg := func(i int) []byte {
		raw, _ := hex.DecodeString(os.Args[i])
		return raw
	}
	stdio := readWriter{os.Stdin, os.Stdout}
	var s session
	var err error
	if role == "server" {
		s, err = newIdentity(NetworkKey(arg(1)), arg(2)).serverHandshake(stdio, nil)
	} else {
		s, err = newIdentity(NetworkKey(arg(1)), aliceKey).clientHandshake(stdio, arg(2))
	}
	if err != nil {
		return 1
	}
	_, _ = os.Stdout.Write(slices.Concat(s.out.key[:], s.out.nonce[:], s.in.key[:], s.in.nonce[:]))
	return 0
}

func TestAgainstTheIndependentSuite(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for _, role := range []string{"client", "server"} {
		t.Run(role, func(t *testing.T) {
			cmd := testenv.Node(t, "node_modules/shs1-test/test-"+role+".js", self, "1")
			cmd.Env = append(os.Environ(), roleVariable+"="+role, "GORACE=atexit_sleep_ms=0")
			out, err := cmd.CombinedOutput()
			if err != nil {
				t.Errorf("shs1-test: %v", err)
			}
			t.Logf("%s", out)
		})
	}
}
