package login

import (
	"errors"
	"net/http"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/website"
)

// signInCodes names the ways in which signing in with an app fails. The
// specification has one status for all of them.
var signInCodes = map[error]string{
	httpauth.ErrBadNonce:         "login_link",
	httpauth.ErrUnknownChallenge: "login_expired",
	httpauth.ErrPending:          "login_pending",
	httpauth.ErrNoAnswer:         "login_no_answer",
	httpauth.ErrWrongAnswer:      "login_wrong",
	httpauth.ErrNonceReused:      "nonce_spent",
	httpauth.ErrInvalidated:      "login_invalidated",
	community.ErrNotMember:       "login_not_member",
}

func signInError(err error) error {
	for cause, code := range signInCodes {
		if errors.Is(err, cause) {
			return &website.Error{Status: http.StatusForbidden, Code: code}
		}
	}
	return err
}
