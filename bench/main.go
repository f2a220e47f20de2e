//go:build linux

// Command bench measures the built roomsrv beside npm's ssb-room, on loopback and
// under the same load, by each server's own CPU time and resident memory. It needs
// Linux. Run it with `make bench`; arguments pick measures by name.
package main

import (
	"fmt"
	"log"
	"os"
	"slices"
)

var measures = []struct {
	name string
	run  func()
}{
	{"relay", compareRelay},
	{"connect", compareConnects},
	{"idle", compareIdle},
	{"frozen", compareFrozen},
	{"attendants", scaleAttendants},
	{"signin", scaleSignIns},
	{"members", scaleMembersPage},
	{"delay", scaleDelay},
	{"ceiling", findCeiling},
	{"slow-guest", isolateSlowGuest},
	{"flooded", isolateFloodedMember},
	{"calls", isolateCalls},
	{"presence", isolatePresence},
	{"transfers", isolateTransfers},
	{"guests", isolateMemory},
}

func main() {
	log.SetFlags(0)
	var names []string
	for _, m := range measures {
		names = append(names, m.name)
	}
	for _, arg := range os.Args[1:] {
		if !slices.Contains(names, arg) {
			log.Fatalf("%q is not one of %v", arg, names)
		}
	}
	for _, m := range measures {
		if len(os.Args) == 1 || slices.Contains(os.Args, m.name) {
			m.run()
		}
	}
}

// check ends the run, since a measure that has gone wrong is worth nothing. The
// servers die with it.
func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

const (
	kib = 1 << 10
	mib = 1 << 20
	gib = 1 << 30
)

func compare(what, unit string, theirs, ours float64) {
	fmt.Printf("%-58s ssb-room %7.2f %-3s  roomsrv %6.2f %-3s  %5.1f times less\n", what, theirs, unit, ours, unit, theirs/ours)
}
