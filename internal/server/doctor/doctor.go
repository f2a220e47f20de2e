// Package doctor examines a room from its files and from outside, and says how to
// mend what it finds.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/server/health"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A Finding is the result of one check.
type Finding = health.Finding

func pass(format string, args ...any) Finding {
	return Finding{OK: true, Detail: fmt.Sprintf(format, args...)}
}

func fail(cause error, mend string, args ...any) Finding {
	return health.Failure(cause, fmt.Sprintf(mend, args...))
}

type exam struct {
	config *config.Config

	// Each is filled in by a check, for those that follow.
	dir            *datadir.Dir
	mode           store.Mode
	url, address   string
	daemonFindings []Finding // of the checks that the daemon runs by itself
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
		findings = append(findings, finding)
		if check.isVital && !finding.OK {
			return findings
		}
	}
	for _, theirs := range e.daemonFindings {
		if !slices.ContainsFunc(findings, func(ours Finding) bool { return ours.Check == theirs.Check }) {
			findings = append(findings, theirs)
		}
	}
	return findings
}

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
		return fail(err, "if that cannot be put right, %s", datadir.RestoreAdvice(e.config.Data))
	}
}

// checkPermissions wants all that lies in the directory to have the directory's
// owner, and no secret to be open to others.
func (e *exam) checkPermissions(context.Context) Finding {
	root, err := filepath.EvalSymlinks(e.dir.Path)
	if err != nil {
		return fail(err, "run doctor with sudo")
	}
	chown := "sudo chown -R --reference=" + datadir.ShellWord(root) + " " + datadir.ShellWord(root)
	var top fs.FileInfo
	finding := pass("only the directory's owner can read the keys and the store")
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil // the daemon has just deleted it
		case err != nil:
			return err
		case entry.Name() == "lost+found" || strings.HasPrefix(entry.Name(), ".") && entry.IsDir() && path != root:
			return fs.SkipDir
		}
		info, err := entry.Info()
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case top == nil:
			top = info
		case owner(info) != owner(top):
			finding = health.Failure(fmt.Errorf("%s does not belong to the directory's owner", path), chown)
		case datadir.IsSecret(info.Name()) && info.Mode().IsRegular() && info.Mode()&0o077 != 0:
			finding = fail(fmt.Errorf("%s is open to other users", path), "chmod -R go= %s", datadir.ShellWord(root))
		}
		return nil
	})
	if err != nil {
		return health.Failure(err, chown)
	}
	return finding
}

func owner(info fs.FileInfo) uint32 { return info.Sys().(*syscall.Stat_t).Uid }

func (e *exam) checkDisk(ctx context.Context) Finding {
	return health.Check{Run: e.dir.CheckDisk, Mend: datadir.DiskAdvice(e.dir.Path)}.Examine(ctx)
}

func (e *exam) checkStore(ctx context.Context) Finding {
	restoreAdvice := datadir.RestoreAdvice(e.dir.Path)
	if err := e.dir.CheckStore(ctx); err != nil {
		return health.Failure(err, restoreAdvice)
	}
	tx := e.dir.Store.View(ctx)
	settings, settingsErr := tx.Settings()
	members, membersErr := tx.CountMembers(store.RoleMember)
	url, address, servedErr := tx.Served()
	if err := errors.Join(settingsErr, membersErr, servedErr); err != nil {
		return health.Failure(err, restoreAdvice)
	}
	e.mode, e.url, e.address = settings.Mode, url, address
	return pass("it is sound; members: %d", members)
}

func (e *exam) checkDaemon(ctx context.Context) Finding {
	if err := e.dir.Ask(ctx, datadir.HealthPath, &e.daemonFindings); err != nil {
		return fail(err, "start it with 'roomsrv serve' or 'sudo systemctl restart roomsrv'; "+
			"'journalctl -u roomsrv' says why it stopped; if it does run, give doctor its --data")
	}
	return pass("it runs, and answers commands")
}
