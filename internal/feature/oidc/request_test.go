package oidc

import (
	"net/mail"
	"net/url"
	"slices"
	"testing"
	"time"
)

func FuzzParseAuthRequest(f *testing.F) {
	f.Add("response_type=code&scope=openid+email&state=a%26b&max_age=99999999999&code_challenge_method=S256" +
		"&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM")
	f.Add("response_type=code&scope=openid&prompt=none+login")
	f.Fuzz(func(t *testing.T, query string) {
		form, _ := url.ParseQuery(query) // what it could read is input enough
		req, invalid := parseAuthRequest(&Client{ID: "public"}, form)
		answer, err := url.Parse(withParameters("https://app.example/?a=b", map[string]string{"state": req.state}))
		if err != nil || answer.Host != "app.example" || answer.Query().Get("state") != form.Get("state") {
			t.Errorf("the answer goes to %v: %v", answer, err)
		}
		isSound := len(req.codeChallenge) == 43 && len(req.state) <= maxState && len(req.nonce) <= maxNonce &&
			req.maxAge >= 0 && slices.Contains(req.scopes, "openid")
		if invalid == nil && !isSound {
			t.Errorf("took %+v", req)
		}
	})
}

func FuzzAListedRedirectURIStaysOnLoopback(f *testing.F) {
	f.Add("http://127.0.0.1:51004/callback")
	f.Add("http://127.0.0.1:1@app.example/callback")
	f.Fuzz(func(t *testing.T, uri string) {
		if !new(Client).isListed(uri, []string{"http://127.0.0.1/callback"}) {
			return
		}
		u, err := url.Parse(uri)
		if err != nil || u.Hostname() != "127.0.0.1" || u.RequestURI() != "/callback" {
			t.Errorf("took %q: %v", uri, err)
		}
	})
}

func FuzzParseKeys(f *testing.F) {
	f.Add([]byte("-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if keys, err := parseKeys(text); err == nil && !keys.public.Keys[0].IsPublic() {
			t.Error("a private key would be published")
		}
	})
}

func TestEveryDomainGivesAnAddress(t *testing.T) {
	for domain, want := range map[string]string{
		"room.example": "wren@room.example.invalid",
		"192.0.2.1":    "wren@192.0.2.1.invalid",
		"2001:db8::":   "wren@ip-2001-db8---v6.invalid",
	} {
		got := emailOf("wren", domain)
		if _, err := mail.ParseAddress(got); err != nil || got != want {
			t.Errorf("%s: got %s, %v", domain, got, err)
		}
	}
}

func TestLogoutsAreTriedForThreeDays(t *testing.T) {
	var total time.Duration
	for failures := range maxLogoutTries - 1 {
		total += logoutWait(failures)
	}
	if total < 72*time.Hour || total > 75*time.Hour {
		t.Errorf("the tries span %v", total)
	}
}
