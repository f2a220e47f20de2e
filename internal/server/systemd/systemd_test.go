package systemd

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheWatchdogStarvesWhileTheProbeHangs(t *testing.T) {
	name := filepath.Join(t.TempDir(), "s")
	socket, err := net.ListenPacket("unixgram", name)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	env := map[string]string{"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "60000000"}
	n := NewNotifier(func(name string) string { return env[name] })

	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC))) // so that a deadline is not in the real past
		ctx, stop := context.WithCancel(t.Context())
		probes := 0
		go n.FeedWatchdog(ctx, func() {
			probes++
			if probes == 3 {
				<-ctx.Done()
			}
		})
		time.Sleep(time.Hour)
		n.Failed(errors.New("one\nREADY=1"))
		stop()
	})
	for _, want := range []string{"WATCHDOG=1", "WATCHDOG=1", "STATUS=one READY=1"} {
		message := make([]byte, 100)
		size, _, err := socket.ReadFrom(message)
		if got := string(message[:size]); got != want {
			t.Errorf("got %q, want %q: %v", got, want, err)
		}
	}

	env["WATCHDOG_PID"] = "0"
	if NewNotifier(func(name string) string { return env[name] }).watchdog != 0 {
		t.Error("it feeds another process's watchdog")
	}
}
