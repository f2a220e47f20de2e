package server_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/datadir"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestFailingBackupsAreShownToAdminsUntilOneWorks(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--config", clitest.TempFile(t, ""))
	admin, moderator := r.SignedIn(r.Add("alice", store.RoleAdmin)), r.SignedIn(r.Add("bob", store.RoleModerator))
	hasNotice := func(b *roomtest.Browser) bool {
		return strings.Contains(b.Get("/admin").Expect(http.StatusOK).Check().Text, "Backups are failing")
	}
	if hasNotice(admin) {
		t.Error("a new room is in trouble")
	}

	must(t, r.ReloadWith("[backup]\ndir = '"+clitest.TempFile(t, "")+"/<b>'"))
	roomtest.Eventually(t, "the admin is told", func() bool { return hasNotice(admin) })
	admin.Get("/admin").Expect(http.StatusOK, "/&lt;b&gt;", "dir under [backup]")
	admin.Get("/admin", "Accept-Language", "de").Expect(http.StatusOK, "Sicherungen").Check()
	if hasNotice(moderator) || roomtest.Metric(r.Metrics, "troubles") != 1 {
		t.Error("a moderator is told, or the metric is not")
	}

	must(t, r.ReloadWith(""))
	roomtest.Eventually(t, "there is a backup, and no notice", func() bool {
		return roomtest.Metric(r.Metrics, "last_backup_timestamp_seconds") > 0 && !hasNotice(admin)
	})
}

func TestDamageAndALostKeyAreSaidAtTheStart(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleAdmin)
	var page, pageSize int64
	const query = "SELECT rootpage, page_size FROM sqlite_schema, pragma_page_size WHERE name = 'invites'"
	must(t, r.Dir.Store.Reader().QueryRowContext(t.Context(), query).Scan(&page, &pageSize))
	must(t, r.Close())

	file, err := os.OpenFile(r.Dir.File(datadir.StoreFile), os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt(make([]byte, pageSize), (page-1)*pageSize)
	must(t, errors.Join(err, file.Close(), os.Remove(r.Dir.File("cookie.key"))))

	r.Restart()
	clitest.WantText(t, r.Log.String(), "check=store", "is damaged", "roomsrv restore", "check=keys", "has lost cookie.key", "tar -xzf")
	broken := r.SignedIn(alice).Get("/admin/invites")
	broken.Expect(http.StatusInternalServerError, "data is damaged", "A key file was lost").Check()
}

func TestANearlyFullDiskIsTrouble(t *testing.T) {
	t.Parallel()
	// Beside a store of two terabytes, which takes no space, every disk is nearly full.
	d := &datadir.Dir{Path: t.TempDir()}
	_, err := d.CheckDisk(t.Context())
	must(t, err)
	file := filepath.Join(d.Path, datadir.StoreFile)
	must(t, errors.Join(os.WriteFile(file, nil, 0o600), os.Truncate(file, 2<<40)))
	if _, err := d.CheckDisk(t.Context()); err == nil || !strings.Contains(err.Error(), "MiB are free") {
		t.Errorf("got %v", err)
	}
}
