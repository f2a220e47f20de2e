//go:build unix

package keyfile

import (
	"os"
	"path/filepath"
	"syscall"
)

// HandOver gives what root has just made to the owner of the directory that it is
// in. Otherwise a command run with sudo would lock a service out of its own files.
func HandOver(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	dir, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	if owner := dir.Sys().(*syscall.Stat_t); owner.Uid != 0 {
		return os.Lchown(path, int(owner.Uid), int(owner.Gid))
	}
	return nil
}
