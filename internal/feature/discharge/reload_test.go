package discharge_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestAReloadTakesUpADischargeOnceItsKeyIsThere(t *testing.T) {
	r, keyFile := roomtest.Start(t, "--config", clitest.TempFile(t, "")), filepath.Join(t.TempDir(), "builds.key")
	b := r.SignedIn(r.Add("alice", store.RoleModerator))
	settings := "[[discharge]]\nname = 'builds'\napproval = 'moderator'\nkey_file = '" + keyFile + "'"

	reloadErr := r.ReloadWith(settings)
	c, _, err := r.LoadSettings()
	roomtest.Must(t, err)
	for _, err := range []error{reloadErr, c.LoadFiles()} {
		if err == nil || !strings.Contains(err.Error(), keyFile) {
			t.Errorf("without the key: %v", err)
		}
	}
	b.Get("/admin/approvals").Expect(http.StatusNotFound)

	roomtest.Must(t, os.WriteFile(keyFile, []byte(flymacaroon.NewKey().Base64()), 0o600))
	roomtest.Must(t, r.ReloadWith(settings))
	b.Get("/admin/approvals").Expect(http.StatusOK)
}
