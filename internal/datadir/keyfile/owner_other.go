//go:build !unix

package keyfile

// HandOver has nothing to do on a system without root, such as Windows, where ssb-signin runs.
func HandOver(string) error { return nil }
