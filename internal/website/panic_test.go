package website

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/server/metrics"
)

func TestAPanicIsLoggedAndShowsAPlainPage(t *testing.T) {
	var logged strings.Builder
	c := Config{Settings: config.New(), Site: community.Site{URL: "https://example.com"}, Metrics: metrics.New(), Log: slog.New(slog.NewTextHandler(&logged, nil))}
	var err error
	if c.Dir, err = datadir.Open(t.Context(), t.TempDir()); err != nil {
		t.Fatal(err)
	}
	defer c.Dir.Close()
	if c.Community, err = c.Dir.Community(t.Context(), c.Settings, c.Log); err != nil {
		t.Fatal(err)
	}
	site, err := New(c)
	if err != nil {
		t.Fatal(err)
	}

	w := httptest.NewRecorder()
	site.(*server).handler(route{"GET /boom", community.Anyone, func(*request) error { panic("inner detail") }, plain}).
		ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/boom?token=hush", nil))
	if page := w.Body.String(); w.Code != http.StatusInternalServerError || !strings.Contains(page, "Something went wrong") || strings.Contains(page, "inner detail") {
		t.Errorf("%d: %s", w.Code, page)
	}
	if log := logged.String(); !strings.Contains(log, "inner detail") || strings.Contains(log, "hush") {
		t.Errorf("the log: %s", log)
	}
}
