package public

import (
	"strings"
	"testing"

	"roomsrv/ssb"
)

func TestAnAppCannotMakeUsKeepALongTicket(t *testing.T) {
	claims, ticket := NewClaims(), strings.Repeat("x", maxKeyLength+1)
	claims.add("", ticket, ssb.ID{1})
	if _, isKept := claims.find(ticket); isKept {
		t.Error("it was kept")
	}
}
