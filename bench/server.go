//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"roomsrv/internal/format/multiserver"
)

// A server is a room under test, in a process of its own.
type server struct {
	address multiserver.Address
	url     string // ours only
	dir     string
	cmd     *exec.Cmd
}

func startOurs(flags ...string) *server { return startOursIn(os.Environ(), flags...) }

func startOursIn(env []string, flags ...string) *server {
	s := &server{dir: must(os.MkdirTemp("", "bench"))}
	cmd := exec.Command("bin/roomsrv", "serve", "--data", s.dir, "--mode", "open", "--log-level", "warn",
		"--listen-ssb", "127.0.0.1:0", "--listen-https", "127.0.0.1:0")
	cmd.Args, cmd.Env = append(cmd.Args, flags...), env
	s.start(cmd)
	return s
}

func startTheirs() *server {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	check(l.Close())
	s := &server{dir: must(os.MkdirTemp("", "bench"))}
	s.start(exec.Command("node", "e2e/js/ssb-room.js", s.dir, strconv.Itoa(l.Addr().(*net.TCPAddr).Port)))
	return s
}

// start returns when the server has printed its address.
func (s *server) start(cmd *exec.Cmd) {
	s.cmd, cmd.Stderr = cmd, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	words := bufio.NewScanner(must(cmd.StdoutPipe()))
	check(cmd.Start())
	for words.Split(bufio.ScanWords); words.Scan(); {
		if strings.HasPrefix(words.Text(), "https://") {
			s.url = words.Text()
		} else if address, err := multiserver.Parse(words.Text()); err == nil {
			s.address, s.address.Host = address, "127.0.0.1"
			return
		}
	}
	check(errors.New(cmd.String() + " printed no address"))
}

// restart stops a server of ours as a service manager would, and starts it on the same
// SSB port.
func (s *server) restart() {
	check(s.cmd.Process.Signal(syscall.SIGTERM))
	check(s.cmd.Wait())
	cmd := exec.Command(s.cmd.Path, s.cmd.Args[1:]...)
	cmd.Args[slices.Index(cmd.Args, "--listen-ssb")+1] = net.JoinHostPort(s.address.Host, strconv.Itoa(s.address.Port))
	s.start(cmd)
}

func (s *server) stop() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait() // which reports the kill
	check(os.RemoveAll(s.dir))
}

// onBoth returns a measure of each server, each freshly started and alone.
func onBoth[T any](measure func(*server) T) (theirs, ours T) {
	on := func(s *server) T {
		defer s.stop()
		return measure(s)
	}
	return on(startTheirs()), on(startOurs())
}

// run runs a command of ours on the server's room.
func (s *server) run(args ...string) string {
	return strings.TrimSpace(string(must(exec.Command("bin/roomsrv", append(args, "--data", s.dir)...).Output())))
}

func (s *server) proc(file string) string {
	return string(must(os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.cmd.Process.Pid, file))))
}

// cpuSoFar returns the seconds that the server has spent, in user and kernel mode.
func (s *server) cpuSoFar() float64 {
	const ticksPerSecond, utime, stime = 100, 11, 12
	_, afterName, _ := strings.Cut(s.proc("stat"), ") ")
	fields := strings.Fields(afterName)
	return float64(must(strconv.Atoi(fields[utime]))+must(strconv.Atoi(fields[stime]))) / ticksPerSecond
}

// cpu returns the seconds that the server spends during f.
func (s *server) cpu(f func()) float64 {
	before := s.cpuSoFar()
	f()
	time.Sleep(200 * time.Millisecond) // for the work that f has left it
	return s.cpuSoFar() - before
}

// memory returns VmRSS, or its peak VmHWM, in bytes.
func (s *server) memory(field string) float64 {
	_, rest, _ := strings.Cut(s.proc("status"), field+":")
	return 1024 * float64(must(strconv.Atoi(strings.Fields(rest)[0])))
}
