package bolt11

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Msat is an amount in millisatoshis.
type Msat uint64

// Sat is one satoshi.
const Sat Msat = 1000

// String returns the amount in satoshis, such as "10 sat" or "0.5 sat".
func (m Msat) String() string {
	if m%Sat == 0 {
		return fmt.Sprintf("%d sat", m/Sat)
	}
	return strings.TrimRight(fmt.Sprintf("%d.%03d", m/Sat, m%Sat), "0") + " sat"
}

// units are the multipliers of a bitcoin. The last one, "p", is missing because it
// is a tenth of a millisatoshi.
var units = map[string]Msat{"": 1e11, "m": 1e8, "u": 1e5, "n": 1e2}

func parseAmount(text string) (Msat, error) {
	if text == "" {
		return 0, nil
	}
	suffix := strings.TrimLeft(text, "0123456789")
	digits := strings.TrimSuffix(text, suffix)
	unit := units[suffix]
	if suffix == "p" {
		var whole bool
		digits, whole = strings.CutSuffix(digits, "0")
		if !whole {
			return 0, fmt.Errorf("amount %.30q is not a whole number of millisatoshis", text)
		}
		unit = 1
	}
	if unit == 0 {
		return 0, fmt.Errorf("amount %.30q has an unknown multiplier", text)
	}
	n, err := strconv.ParseUint(digits, 10, 64)
	if err != nil || n == 0 || Msat(n) > math.MaxInt64/unit {
		return 0, fmt.Errorf("amount %.30q is out of range", text)
	}
	return Msat(n) * unit, nil
}
