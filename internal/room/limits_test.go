package room_test

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"roomsrv/internal/config"
)

func TestTheManualHasEveryLimitWithItsDefault(t *testing.T) {
	manual, err := os.ReadFile("../../docs/reference/limits.md")
	must(t, err)
	gate, err := os.ReadFile("../../docs/connecting/gate.md")
	must(t, err)
	config.New().Flags().VisitAll(func(f *pflag.Flag) {
		name, isLimit := strings.CutPrefix(f.Name, "limits-")
		row := "| " + f.DefValue + " | `" + name + "` |"
		if isLimit && name != "count-loopback" && !strings.Contains(string(manual)+string(gate), row) {
			t.Errorf("the manual has no row with %s", row)
		}
	})
}
