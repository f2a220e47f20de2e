package flymacaroon

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/secret"
	"roomsrv/internal/testutil/must"
)

// A reply is a scripted response. Status 0 stands for a broken connection.
type reply struct {
	status int
	body   string
}

var (
	granted = reply{200, `{"discharge":"` + vectorDischarge + `"}`}
	pending = reply{202, ""}
	toPoll  = reply{201, `{"poll_url":"/poll/secret"}`}
)

// A script is a transport that gives its replies in order, repeating the last,
// and never touches the network.
type script struct {
	replies  []reply
	requests []*http.Request
	times    []time.Time
}

func (s *script) RoundTrip(req *http.Request) (*http.Response, error) {
	r := s.replies[min(len(s.requests), len(s.replies)-1)]
	s.requests, s.times = append(s.requests, req), append(s.times, time.Now())
	if r.status == 0 {
		return nil, io.ErrUnexpectedEOF
	}
	header := http.Header{"Location": {"/elsewhere"}}
	return &http.Response{StatusCode: r.status, Header: header, Body: io.NopCloser(strings.NewReader(r.body))}, nil
}

func fetchVector(ctx context.Context, c *Client) (Header, error) {
	return c.Fetch(ctx, must.Get(ParseHeader(vectorToken)))
}

func TestFetchOverHTTP(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /base"+Path, func(w http.ResponseWriter, r *http.Request) {
		ticket := must.Get(OpenTicket(service.SharedKey, must.Get(ReadRequest(r.Body)).Ticket))
		token, _ := ticket.Discharge(Grant{Life: time.Minute, SSBID: r.Header.Get("Cookie")}, noon)
		w.WriteHeader(http.StatusCreated)
		if err := json.NewEncoder(w).Encode(Response{Discharge: token}); err != nil {
			t.Error(err)
		}
	})
	server := httptest.NewServer(mux)
	defer server.Close()

	c := Client{Credentials: map[string]http.Header{server.URL: {"Cookie": {alice}}}}
	h := must.Get(c.Fetch(t.Context(), must.Get(service.Mint(server.URL+"/base/", 0))))
	if claims, err := service.Verify(h, noon); err != nil || claims.SSBID != alice {
		t.Errorf("Verify = %+v, %v", claims, err)
	}
	server.Close()
	if again, err := c.Fetch(t.Context(), h); err != nil || again.String() != h.String() {
		t.Errorf("a complete header became %q, %v", again, err)
	}
}

func TestFetchBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &script{replies: []reply{toPoll, pending, pending, {}, {503, ""}, {429, `{"error":"slow"}`}, pending, granted}}
		h, err := fetchVector(t.Context(), &Client{Transport: s})
		if err != nil || h.String() != "FlyV1 "+vectorToken+","+vectorDischarge {
			t.Fatalf("Fetch = %q, %v", h, err)
		}
		var waits []int64
		for i, at := range s.times[1:] {
			waits = append(waits, at.Sub(s.times[i]).Milliseconds())
		}
		if want := []int64{0, 250, 500, 1000, 2000, 4000, 4000}; !slices.Equal(waits, want) {
			t.Errorf("waited %v ms, want %v", waits, want)
		}
	})
}

func TestFetchInteractive(t *testing.T) {
	s := &script{replies: []reply{{201, `{"user_interactive":{"user_url":"/user","poll_url":"/poll"}}`}, granted}}
	var visited string
	c := Client{Transport: s, Waiting: func(u string) { visited = u }}
	must.Get(fetchVector(t.Context(), &c))
	if polled := s.requests[1].URL.String(); visited != room+"/user" || polled != room+"/poll" {
		t.Errorf("visited %q and polled %q", visited, polled)
	}

	s.requests, c.Waiting = nil, nil
	_, err := fetchVector(t.Context(), &c)
	must.Fail(t, err, "a person must approve")
}

func TestCredentialsStayWithTheirHost(t *testing.T) {
	credentials := map[string]http.Header{
		room:                    {"Authorization": {"room"}},
		"https://other.example": {"Authorization": {"other"}},
	}
	for pollURL, want := range map[string]string{
		"/poll":                         "room",
		"https://ROOM.example:443/poll": "room",
		"https://room.example:444/poll": "",
		"http://room.example/poll":      "",
		"https://sub.room.example/poll": "",
		"https://other.example/poll":    "",
	} {
		s := &script{replies: []reply{{201, `{"poll_url":"` + pollURL + `"}`}, granted}}
		must.Get(fetchVector(t.Context(), &Client{Transport: s, Credentials: credentials}))
		first, second := s.requests[0].Header.Get("Authorization"), s.requests[1].Header.Get("Authorization")
		if first != "room" || second != want {
			t.Errorf("%s: sent %q, then %q; want room, then %q", pollURL, first, second, want)
		}
	}
}

func TestFetchReportsRefusal(t *testing.T) {
	for _, replies := range [][]reply{{{403, `{"error":"no"}`}}, {toPoll, {200, `{"error":"no"}`}}} {
		_, err := fetchVector(t.Context(), &Client{Transport: &script{replies: replies}})
		must.Fail(t, err, `refused: "no"`)
	}
}

func TestFetchFails(t *testing.T) {
	for want, replies := range map[string][]reply{
		"unexpected status 307":     {{307, ""}, granted},
		"unexpected status 404":     {toPoll, {404, ""}},
		"not the expected JSON":     {{201, "<html>"}},
		"limit of 65536":            {{201, strings.Repeat(" ", maxResponseSize+1)}},
		"neither a discharge":       {{201, "{}"}},
		"does not begin with fm2_":  {{201, `{"discharge":"AAAA"}`}},
		"for another ticket":        {{201, `{"discharge":"` + vectorToken + `"}`}},
		"poll_url":                  {{201, `{"user_interactive":{"user_url":"/user"}}`}},
		"user_url":                  {{201, `{"user_interactive":{"user_url":"javascript:x","poll_url":"/p"}}`}},
		`refused: "\x1b"`:           {{400, `{"error":"\u001b"}`}},
		"ended without a discharge": {toPoll, {200, "{}"}},
		"is unavailable":            {toPoll, {}},
		"deadline exceeded":         {toPoll, pending},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			_, err := fetchVector(ctx, &Client{Transport: &script{replies: replies}, Waiting: func(string) {}})
			must.Fail(t, err, want)
			if err != nil && strings.Contains(err.Error(), "secret") {
				t.Errorf("error %q gives the poll URL away", err)
			}
		})
	}
}

func TestFetchLimitsThirdParties(t *testing.T) {
	m := vectorWith()
	for range maxTokens {
		m.addThirdParty(room, service.SharedKey, nil, secret.Bytes)
	}
	_, err := (&Client{Transport: &script{}}).Fetch(t.Context(), headerOf(m))
	must.Fail(t, err, "limit of 32 tokens")
}
