//go:build !amd64 || purego

package secretstream

func vectorKernels() []*kernel { return nil }
