package gate_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"roomsrv/internal/config"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/gate"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/store"
)

func TestWhatIsLetInOutlastsTheServersTimeouts(t *testing.T) {
	t.Parallel()
	f := start(t, nil)
	token := f.biscuit(f.Add("alice", store.RoleMember), "services:api")
	key, err := apitoken.LoadKey(f.Dir)
	must(t, err)
	target, err := url.Parse(f.upstream.URL)
	must(t, err)
	core, log, meter := config.New(), slog.New(slog.DiscardHandler), payment.NewMeter(f.Community, f.Dir.Store)
	g, err := gate.New(gate.Config{
		Services: []*gate.Service{{Name: "api", Host: "127.0.0.1", Upstream: target, Role: store.RoleMember}},
		State:    gate.NewState(gate.Limits{Requests: 100, RequestsPerAddress: 100}, core, f.Community, meter, log),
		Core:     core, Site: f.Site, Key: make([]byte, gate.KeySize), Community: f.Community, Metrics: f.Metrics, Log: log,
		Tokens: &apitoken.Verifier{Community: f.Community, RoomKey: key.Public()},
	})
	must(t, err)
	defer g.Close()

	for _, major := range []int{1, 2} {
		t.Run(fmt.Sprint("HTTP", major), func(t *testing.T) {
			// The room's own side waits for a body that never comes, and so is the clock.
			timedOut := make(chan struct{})
			server := httptest.NewUnstartedServer(g.Before(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				close(timedOut)
			})))
			server.EnableHTTP2, server.Config.ReadTimeout, server.Config.WriteTimeout = major == 2, time.Second, time.Second
			server.StartTLS()
			defer server.Close()
			defer server.CloseClientConnections()

			// post returns once the body is being sent.
			post := func(host string) (*io.PipeWriter, <-chan string) {
				body, sender := io.Pipe()
				req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, body)
				must(t, err)
				req.Host, req.Header = host, authorizedBy(token)
				answer := make(chan string, 1)
				go func() {
					resp, err := server.Client().Do(req)
					if err != nil {
						answer <- err.Error()
						return
					}
					defer resp.Body.Close()
					text, _ := io.ReadAll(resp.Body)
					answer <- fmt.Sprint(resp.ProtoMajor, " ", string(text))
				}()
				_, _ = io.WriteString(sender, "early ")
				return sender, answer
			}
			upload, answer := post("127.0.0.1")
			ws, _, err := websocket.Dial(t.Context(), server.URL,
				&websocket.DialOptions{HTTPClient: server.Client(), HTTPHeader: authorizedBy(token)})
			must(t, err)
			defer func() { _ = ws.CloseNow() }()
			clock, _ := post("room.localhost")
			defer clock.Close()
			<-timedOut

			_, _ = io.WriteString(upload, "late")
			upload.Close()
			if got := <-answer; !strings.HasPrefix(got, fmt.Sprint(major, " {")) || !strings.Contains(got, "early late") {
				t.Errorf("the upload was answered with %s", got)
			}
			must(t, ws.Write(t.Context(), websocket.MessageText, []byte("ping")))
			_, _, err = ws.Read(t.Context())
			must(t, err)
		})
	}
}
