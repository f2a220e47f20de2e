// Package systemd tells the service manager how the daemon is, by the protocol of
// sd_notify(3).
package systemd

import (
	"context"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A Notifier does nothing unless a service manager has asked for messages.
type Notifier struct {
	socket   string
	watchdog time.Duration // 0 without one
}

// NewNotifier returns the one that the environment asks for.
func NewNotifier(getenv func(string) string) Notifier {
	n := Notifier{socket: getenv("NOTIFY_SOCKET")}
	if pid := getenv("WATCHDOG_PID"); pid == "" || pid == strconv.Itoa(os.Getpid()) {
		microseconds, _ := strconv.ParseUint(getenv("WATCHDOG_USEC"), 10, 48) // without a number there is no watchdog
		n.watchdog = time.Duration(microseconds) * time.Microsecond
	}
	return n
}

// IsActive reports whether a service manager listens.
func (n Notifier) IsActive() bool { return n.socket != "" }

// Ready ends a start or a reload. The status is shown by 'systemctl status'.
func (n Notifier) Ready(status string) { n.send("READY=1\n" + statusLine(status)) }

// Reloading starts a reload.
func (n Notifier) Reloading() {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // every kernel has this clock
	n.send(fmt.Sprintf("RELOADING=1\nMONOTONIC_USEC=%d", now.Nano()/1000))
}

// Stopping starts an orderly exit.
func (n Notifier) Stopping() { n.send("STOPPING=1") }

// Failed gives the cause of an exit.
func (n Notifier) Failed(cause error) { n.send(statusLine(cause.Error())) }

// FeedWatchdog tells the manager that the daemon is alive each time that probe returns,
// until ctx ends. If probe hangs, the manager restarts the daemon.
func (n Notifier) FeedWatchdog(ctx context.Context, probe func()) {
	if n.watchdog == 0 {
		return
	}
	for tick := time.Tick(n.watchdog / 4); ; {
		select {
		case <-tick:
			probe()
			n.send("WATCHDOG=1")
		case <-ctx.Done():
			return
		}
	}
}

// statusLine keeps a text to one line, since each line of a message is an order.
func statusLine(text string) string {
	return fmt.Sprintf("STATUS=%.800s", strings.Join(strings.Fields(text), " "))
}

// send drops a message that cannot be sent; the manager's own timeouts deal with that.
func (n Notifier) send(message string) {
	if !n.IsActive() {
		return
	}
	conn, err := net.Dial("unixgram", n.socket) // a name that starts with @ is an abstract one
	if err != nil {
		return
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	_, _ = conn.Write([]byte(message))
}
