//go:build linux || darwin

package secretstream

import (
	"os"
	"runtime/debug"
	"syscall"
	"testing"
	"unsafe"
)

// guarded is memory between two pages that fault at any access.
type guarded []byte

func newGuarded(t *testing.T) guarded {
	t.Helper()
	page := os.Getpagesize()
	all, err := syscall.Mmap(-1, 0, 4*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(all) })
	inner := all[page : 3*page]
	if err := syscall.Mprotect(inner, syscall.PROT_READ|syscall.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	copy(inner, randomBytes(1, len(inner)))
	return inner
}

// head and tail return n bytes that touch a guard page.
func (g guarded) head(n int) []byte { return g[:n] }
func (g guarded) tail(n int) []byte { return g[len(g)-n:] }

var edges = []func(guarded, int) []byte{guarded.head, guarded.tail}

func faults(f func()) (faulted bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { _, faulted = recover().(interface{ Addr() uintptr }) }()
	f()
	return false
}

func TestKeyStreamStaysInsideItsBuffers(t *testing.T) {
	dst, src, key := newGuarded(t), newGuarded(t), newGuarded(t)
	onEachKernel(t, func(t *testing.T) {
		for _, edge := range edges {
			for size := range maxBody + 1 {
				if faults(func() { checkXOR(t, edge(dst, size), edge(src, size), (*[32]byte)(edge(key, 32)), 1, 2) }) {
					t.Fatalf("%d bytes: touched a guard page", size)
				}
			}
		}
	})
}

func TestKernelsTouchExactlyTheirArguments(t *testing.T) {
	dst, src, key, inputs := newGuarded(t), newGuarded(t), newGuarded(t), newGuarded(t)
	for _, k := range vectorKernels() {
		run := func(edge func(guarded, int) []byte, dstSize, srcSize int) func() {
			in := (*laneInputs)(unsafe.Pointer(&edge(inputs, int(unsafe.Sizeof(laneInputs{})))[0]))
			return func() { k.assembly(&edge(dst, dstSize)[0], &edge(src, srcSize)[0], (*[32]byte)(edge(key, 32)), in) }
		}
		for _, edge := range edges {
			if faults(run(edge, k.size(), k.size())) {
				t.Errorf("%s touched a guard page", k.name)
			}
		}
		// This shows that the guard pages work.
		if !faults(run(guarded.tail, k.size()-1, k.size())) || !faults(run(guarded.tail, k.size(), k.size()-1)) {
			t.Errorf("%s did not fault on a buffer that is one byte short", k.name)
		}
	}
}
