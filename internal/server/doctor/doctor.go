// Package doctor examines a room from its files and from outside, and says how to
// mend what it finds.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	Mend   string `json:"mend,omitempty"` // what to do, unless it is OK
}

func pass(format string, args ...any) Finding {
	return Finding{OK: true, Detail: fmt.Sprintf(format, args...)}
}

func fail(cause error, mend string, args ...any) Finding {
	return Finding{Detail: cause.Error(), Mend: fmt.Sprintf(mend, args...)}
}

type exam struct {
	config *config.Config

	// Each is filled in by a check, for those that follow.
	dir          *datadir.Dir
	mode         store.Mode
	url, address string
}

// Examine runs the checks. It stops at a failure that would fail all the rest.
func Examine(ctx context.Context, c *config.Config) (findings []Finding) {
	e := &exam{config: c}
	defer func() {
		if e.dir != nil {
			e.dir.Close()
		}
	}()
	for _, check := range []struct {
		name    string
		run     func(context.Context) Finding
		isVital bool
	}{
		{"data directory", e.checkRoom, true},
		{"permissions", e.checkPermissions, false},
		{"disk", e.checkDisk, false},
		{"store", e.checkStore, true},
		{"daemon", e.checkDaemon, true},
		{"handshake", e.checkHandshake, false},
		{"certificate", e.checkCertificate, false},
		{"https", e.checkWebsite, false},
	} {
		finding := check.run(ctx)
		finding.Check = check.name
		if findings = append(findings, finding); check.isVital && !finding.OK {
			break
		}
	}
	return findings
}

const restoreAdvice = "stop the room, move the directory away, and run: roomsrv restore FILE"

func (e *exam) checkRoom(ctx context.Context) Finding {
	var err error
	switch e.dir, err = datadir.OpenExisting(ctx, e.config.Data); {
	case err == nil:
		return pass("%s holds the room %s", e.dir.Path, ssb.IDOf(e.dir.Key))
	case errors.Is(err, fs.ErrPermission):
		return fail(err, "run doctor with sudo")
	case !datadir.HasRoom(e.config.Data):
		return fail(err, "give doctor the --data or --config that serve has; a new room is made by: roomsrv serve")
	default:
		return fail(err, "if that cannot be put right, "+restoreAdvice)
	}
}

// checkPermissions wants all that lies in the directory to have the directory's
// owner, and no secret to be open to others.
func (e *exam) checkPermissions(context.Context) Finding {
	root, err := filepath.EvalSymlinks(e.dir.Path)
	if err != nil {
		return fail(err, "run doctor with sudo")
	}
	var top fs.FileInfo
	finding := pass("only the directory's owner can read the keys and the store")
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		} else if entry.Name() == "lost+found" {
			return fs.SkipDir
		}
		info, err := entry.Info()
		switch {
		case err != nil:
			return err
		case top == nil:
			top = info
		case owner(info) != owner(top):
			finding = fail(fmt.Errorf("%s does not belong to the directory's owner", path), "sudo chown -R --reference=%[1]s %[1]s", root)
		case datadir.IsSecret(info.Name()) && info.Mode().IsRegular() && info.Mode()&0o077 != 0:
			finding = fail(fmt.Errorf("%s is open to other users", path), "chmod -R go= %s", root)
		}
		return nil
	})
	if err != nil {
		return fail(err, "sudo chown -R --reference=%[1]s %[1]s", root)
	}
	return finding
}

func owner(info fs.FileInfo) uint32 { return info.Sys().(*syscall.Stat_t).Uid }

func (e *exam) checkDisk(context.Context) Finding {
	const leastMiB = 50
	var disk unix.Statfs_t
	if err := errors.Join(unix.Access(e.dir.Path, unix.W_OK), unix.Statfs(e.dir.Path, &disk)); err != nil {
		return fail(fmt.Errorf("%s cannot be written: %w", e.dir.Path, err), "mount it for writing, and run: chmod u+w %s", e.dir.Path)
	}
	free := disk.Bavail * uint64(disk.Bsize) >> 20
	if free < leastMiB {
		return fail(fmt.Errorf("only %d MiB are free", free), "make space on the disk of %s", e.dir.Path)
	}
	return pass("%d MiB are free", free)
}

func (e *exam) checkStore(ctx context.Context) Finding {
	if err := e.dir.Store.Check(ctx); err != nil {
		return fail(err, restoreAdvice)
	}
	tx := e.dir.Store.View(ctx)
	settings, settingsErr := tx.Settings()
	members, membersErr := tx.CountMembers(store.RoleMember)
	url, address, servedErr := tx.Served()
	if err := errors.Join(settingsErr, membersErr, servedErr); err != nil {
		return fail(err, restoreAdvice)
	}
	e.mode, e.url, e.address = settings.Mode, url, address
	return pass("it is sound; members: %d", members)
}

func (e *exam) checkDaemon(ctx context.Context) Finding {
	if err := e.dir.Ask(ctx, datadir.SyncPath, new(bool)); err != nil {
		return fail(err, "start it with 'roomsrv serve' or 'sudo systemctl restart roomsrv'; 'journalctl -u roomsrv' says why it stopped; if it does run, give doctor its --data")
	}
	return pass("it runs, and answers commands")
}
