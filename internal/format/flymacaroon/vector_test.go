package flymacaroon

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"testing"
	"time"

	"roomsrv/internal/testutil/must"
)

// Fly's verifier accepts this pair of token and discharge.
const (
	vectorTicket    = "AAAAAAAAAAAAAAAAk+Nt0u1RFcEH+GqOradYUeqIbAzeB27POYW4BJ018ycXfUgX7wO6mBCotWb1Aj/68S2qyA=="
	vectorToken     = "fm2_lJPEA2tpZMQQBAQEBAQEBAQEBAQEBAQEBMKiMXCSC5O0aHR0cHM6Ly9yb29tLmV4YW1wbGXEPAAAAAAAAAAAAAAAAJoK3JeOT2IHqaByXZBguSApXu5BusNLv1G0NfpAvX13BjNTJIv4mVGe3F3GbDrFt8RAAAAAAAAAAAAAAAAAk+Nt0u1RFcEH+GqOradYUeqIbAzeB27POYW4BJ018ycXfUgX7wO6mBCotWb1Aj/68S2qyMQgSeXIlDc2TEyseVC3PYFYsfGcEvRgIWJqfvoB0uLPHrI="
	vectorDischarge = "fm2_lJPEQAAAAAAAAAAAAAAAAJPjbdLtURXBB/hqjq2nWFHqiGwM3gduzzmFuASdNfMnF31IF+8DupgQqLVm9QI/+vEtqsjEEAQEBAQEBAQEBAQEBAQEBATDtGh0dHBzOi8vcm9vbS5leGFtcGxlkgSSzmVT8QDO7msoAMQgGczZzIWPWJB3m8Secc++pqRtPbQC3f/WXZ/vJgzN8qE="
)

const (
	room  = "https://room.example"
	alice = "@FlieaFef19uJ6jhHwv2CSkFrDLYKJd/SuIS71A5Y2as=.ed25519"
)

var (
	service = FirstParty{Location: "1p", KeyID: "kid", RootKey: keyOf(2), SharedKey: keyOf(1)}
	noon    = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
)

func keyOf(b byte) Key { return Key(bytes.Repeat([]byte{b}, KeySize)) }

// vectorEntropy gives box nonces of 00, a discharge key of 03 and macaroon
// nonces of 04.
func vectorEntropy(n int) []byte {
	return bytes.Repeat([]byte{map[int]byte{12: 0, KeySize: 3, nonceRandomSize: 4}[n]}, n)
}

func TestVector(t *testing.T) {
	h := must.Get(service.mint(room, 0, vectorEntropy))
	if got := h.String(); got != "FlyV1 "+vectorToken {
		t.Errorf("header = %s, want %s", got, vectorToken)
	}
	sealed := must.Get(h.undischarged())[0].ticket
	if got := base64.StdEncoding.EncodeToString(sealed); got != vectorTicket {
		t.Errorf("ticket = %s, want %s", got, vectorTicket)
	}
	now, end := time.Unix(1700000000, 0).Add(clockSkew), time.Unix(4000000000, 0)
	got, _ := must.Get(OpenTicket(service.SharedKey, sealed)).discharge(Grant{Location: room, Life: end.Sub(now)}, now, vectorEntropy)
	if got != vectorDischarge {
		t.Errorf("discharge = %s, want %s", got, vectorDischarge)
	}
	claims, err := service.Verify(must.Get(ParseHeader(vectorToken+","+vectorDischarge)), now)
	if err != nil || !claims.Expires.Equal(end) || claims.SSBID != "" {
		t.Errorf("Verify = %+v, %v, want only an expiry at %v", claims, err, end)
	}
}

func TestCaveatSetVector(t *testing.T) {
	set := appendCaveats(nil, maxLife(300), window{time.Unix(1, 0), time.Unix(1700000000, 0)}.caveat())
	if got, want := hex.EncodeToString(set), "9415cd012c049201ce6553f100"; got != want {
		t.Errorf("caveat set = %s, want %s", got, want)
	}
}
