package community

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"roomsrv/internal/community/password"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const (
	minPassword = 10
	maxPassword = 256
	// guessesPerName is how many passwords can be tried for one ID or alias in
	// guessPeriod, from all addresses together.
	guessesPerName = 10
	guessPeriod    = 10 * time.Minute
	// refusalDelay is longer than checking any hash should take, so that the time
	// of a refusal does not tell whether there was one, or of which kind.
	refusalDelay = 500 * time.Millisecond
)

// Refusals of operations on passwords.
var (
	ErrWrongLogin     = NewError(Forbidden, "wrong_login", "password", "the name or the password is wrong")
	ErrWrongPassword  = NewError(Forbidden, "wrong_password", "current", "that is not your present password")
	ErrPasswordLength = NewError(Invalid, "password_length", "password", "a password has from %d to %d characters")
	ErrTooManyGuesses = NewError(Busy, "too_many_guesses", "", "too many attempts; wait a few minutes and try again")
)

var (
	passwordSet    = RoutineAction("password.set")
	passwordRemove = RoutineAction("password.remove")
)

// SignInByPassword returns the token of a session for the member whom login
// names, by ID or alias. A refusal is the same whether or not there is one.
func (c *Community) SignInByPassword(ctx context.Context, login, guess string, browser Browser) (string, error) {
	id, hash, err := c.findLogin(ctx, login)
	if err != nil {
		return "", err
	}
	if ok, err := c.checkGuess(ctx, loginKey(login), hash, guess); err != nil {
		return "", err
	} else if !ok {
		return "", ErrWrongLogin
	}
	upgraded := hash
	if password.IsOutdated(hash) {
		if upgraded, err = password.Hash(ctx, guess); err != nil {
			return "", hashingError(err)
		}
	}
	return c.signIn(ctx, browser, func(o *Op) (ssb.ID, error) {
		if now, err := o.Password(id); err != nil || now != hash { // changed while we were hashing
			return id, ErrWrongLogin
		}
		return id, o.SetPassword(id, upgraded)
	})
}

// findLogin returns the empty hash where there is no such member, or no password.
func (c *Community) findLogin(ctx context.Context, login string) (id ssb.ID, hash string, err error) {
	tx := c.store.View(ctx)
	if id, err = ssb.ParseID(login); err != nil {
		var alias store.Alias
		alias, err = tx.Alias(aliasIn(login))
		id = alias.Member
	}
	if err == nil {
		hash, err = tx.Password(id)
	}
	if errors.Is(err, store.ErrNotFound) {
		err = nil
	}
	return id, hash, err
}

func aliasIn(login string) string {
	return strings.ToLower(strings.TrimPrefix(strings.TrimSpace(login), "@"))
}

// loginKey is the same for all spellings of a name, and does not depend on who
// holds it.
func loginKey(login string) ratelimit.Key {
	if id, err := ssb.ParseID(login); err == nil {
		return ratelimit.Key(id.String())
	}
	return ratelimit.Key(secret.Hash(aliasIn(login)))
}

func (c *Community) checkGuess(ctx context.Context, name ratelimit.Key, hash, guess string) (bool, error) {
	if !c.guesses.Allow(name) {
		return false, ErrTooManyGuesses
	}
	delay := time.After(refusalDelay)
	ok, err := password.Matches(ctx, hash, guess)
	if !ok && err == nil {
		select {
		case <-delay:
		case <-ctx.Done():
		}
	}
	return ok, hashingError(err)
}

func hashingError(err error) error {
	if errors.Is(err, password.ErrBusy) {
		return ErrTooManyGuesses
	}
	return err
}

func hashNew(ctx context.Context, text string) (string, error) {
	if n := utf8.RuneCountInString(text); n < minPassword || n > maxPassword {
		return "", ErrPasswordLength.With(minPassword, maxPassword)
	}
	hash, err := password.Hash(ctx, text)
	return hash, hashingError(err)
}

// HasPassword reports whether the member of a session has a password.
func (c *Community) HasPassword(ctx context.Context, s store.Session) (bool, error) {
	hash, err := c.store.View(ctx).Password(s.Member)
	return hash != "", err
}

// ChangePassword sets the password of a session's member, and ends their other
// sessions. It takes the present password, unless the session is fresh.
func (c *Community) ChangePassword(ctx context.Context, s store.Session, current, text string) error {
	if !IsFresh(s) || current != "" {
		hash, err := c.store.View(ctx).Password(s.Member)
		if err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		if hash == "" {
			return ErrStaleSession
		}
		if ok, err := c.checkGuess(ctx, loginKey(s.Member.String()), hash, current); err != nil {
			return err
		} else if !ok {
			return ErrWrongPassword
		}
	}
	hash, err := hashNew(ctx, text)
	if err != nil {
		return err
	}
	return c.Update(ctx, InSession(s, "dashboard"), SignIn, func(o *Op) error { return o.setPassword(s.Member, hash, s.Seq) })
}

func (o *Op) setPassword(id ssb.ID, hash string, keepSession int64) error {
	if err := o.SetPassword(id, hash); err != nil {
		return err
	}
	if err := o.DeleteSessions(id, keepSession); err != nil {
		return err
	}
	if err := o.DeleteLinks(string(PasswordLink), &id); err != nil {
		return err
	}
	return o.Record(passwordSet, &id, "")
}

// RemovePassword takes away one's own password, or as an admin anyone's.
func (c *Community) RemovePassword(ctx context.Context, actor Actor, id ssb.ID) error {
	return c.Update(ctx, actor, SignIn, func(o *Op) error {
		if err := o.requireSelfOrAdmin(id); err != nil {
			return err
		}
		if err := o.SetPassword(id, ""); err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		return o.Record(passwordRemove, &id, "")
	})
}

// UsePasswordLink uses up a link, sets its member's password, ends their sessions,
// and returns the token of a new one.
func (c *Community) UsePasswordLink(ctx context.Context, token, text string, browser Browser) (string, error) {
	if _, err := c.CheckLink(ctx, PasswordLink, token); err != nil { // before any hashing
		return "", err
	}
	hash, err := hashNew(ctx, text)
	if err != nil {
		return "", err
	}
	return c.signIn(ctx, browser, func(o *Op) (ssb.ID, error) {
		link, err := o.useLink(PasswordLink, token)
		if err != nil {
			return ssb.ID{}, err
		}
		o.Actor = As(*link.Member, "link")
		return *link.Member, o.setPassword(*link.Member, hash, 0)
	})
}
