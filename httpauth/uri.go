package httpauth

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"roomsrv/ssb"
)

// A URI is the link that starts a sign-in in an app.
type URI struct {
	Server    ssb.ID // sid
	Challenge string // sc
	Address   string // the server's multiserver address; optional
}

// String returns the link, which starts with "ssb:experimental?".
func (u URI) String() string {
	text := "ssb:experimental?action=start-http-auth&sid=" + url.QueryEscape(u.Server.String()) +
		"&sc=" + url.QueryEscape(u.Challenge)
	if u.Address != "" {
		text += "&multiserverAddress=" + url.QueryEscape(u.Address)
	}
	return text
}

// ParseURI is the reverse of [URI.String].
func ParseURI(text string) (URI, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || !startsSignIn(u) {
		return URI{}, errors.New("a sign-in link starts with ssb:experimental?action=start-http-auth")
	}
	query := u.Query()
	uri := URI{Challenge: query.Get("sc"), Address: query.Get("multiserverAddress")}
	if uri.Server, err = ssb.ParseID(query.Get("sid")); err != nil {
		return URI{}, fmt.Errorf("the link's sid: %w", err)
	}
	if _, err := parseNonce(uri.Challenge); err != nil {
		return URI{}, fmt.Errorf("the link's sc: %w", err)
	}
	return uri, nil
}

func startsSignIn(u *url.URL) bool {
	isExperimental := u.Opaque == "experimental" || u.Host == "experimental"
	return u.Scheme == "ssb" && isExperimental && u.Query().Get("action") == "start-http-auth"
}
