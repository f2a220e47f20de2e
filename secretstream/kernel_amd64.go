//go:build !purego

package secretstream

import "golang.org/x/sys/cpu"

// vectorKernels returns the kernels that this processor can run, the fastest first.
// GODEBUG=cpu.avx512f=off and cpu.avx2=off each take one away.
func vectorKernels() []*kernel {
	var kernels []*kernel
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL {
		kernels = append(kernels, &kernel{name: "AVX-512", lanes: 16, assembly: xorAVX512})
	}
	if cpu.X86.HasAVX2 {
		kernels = append(kernels, &kernel{name: "AVX2", lanes: 8, assembly: xorAVX2})
	}
	return kernels
}

// These are in kernel_amd64.s, which the program in _asm writes.

//go:noescape
func xorAVX512(dst, src *byte, key *[32]byte, inputs *laneInputs)

//go:noescape
func xorAVX2(dst, src *byte, key *[32]byte, inputs *laneInputs)
