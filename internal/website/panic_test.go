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
	c := Config{
		Settings: config.New(), Site: community.Site{URL: "https://example.com"}, Metrics: metrics.New(),
		CookieKey: make([]byte, CookieKeySize), Log: slog.New(slog.NewTextHandler(&logged, nil)),
	}
	dir, err := datadir.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer dir.Close()
	if c.Community, err = dir.Community(t.Context(), c.Settings, c.Log); err != nil {
		t.Fatal(err)
	}
	site, err := New(c)
	if err != nil {
		t.Fatal(err)
	}

	w := httptest.NewRecorder()
	site.Handle("GET /boom", community.Anyone, func(*Request) error { panic("inner detail") })
	site.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/boom?token=hush", nil))
	page := w.Body.String()
	isPlain := strings.Contains(page, "Something went wrong") && !strings.Contains(page, "inner detail")
	if w.Code != http.StatusInternalServerError || !isPlain {
		t.Errorf("%d: %s", w.Code, page)
	}
	if log := logged.String(); !strings.Contains(log, "inner detail") || strings.Contains(log, "hush") {
		t.Errorf("the log: %s", log)
	}
}
