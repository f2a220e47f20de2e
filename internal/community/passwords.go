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
	// guessesPerName is how many passwords can be tried for one name in
	// guessPeriod, from all addresses together.
	guessesPerName = 10
	guessPeriod    = 10 * time.Minute
	// refusalDelay is longer than checking any hash should take, so that the time
	// of a refusal does not tell whether there was one, or of which kind.
	refusalDelay = 500 * time.Millisecond
)

// Errors of operations on passwords.
var (
	ErrWrongLogin     = NewError(Forbidden, "wrong_login", "password", "the name or the password is wrong")
	ErrWrongPassword  = NewError(Forbidden, "wrong_password", "current", "that is not your present password")
	ErrPasswordLength = NewError(Invalid, "password_length", "password", "a password has from %d to %d characters")
	ErrTooManyGuesses = NewError(Busy, "too_many_guesses", "", "too many attempts; wait a few minutes and try again")
)

var (
	passwordSet     = RoutineAction("password.set")
	passwordRemove  = RoutineAction("password.remove")
	passwordConfirm = RoutineAction("password.confirm")
)

// SignInByPassword returns the token of a session for the member whom login
// names, by ID, alias or username. A refusal is the same whether or not there is one.
func (c *Community) SignInByPassword(ctx context.Context, login, guess string, browser Browser) (string, error) {
	id, hash, err := c.findLogin(ctx, login)
	if err != nil {
		return "", err
	}
	if err := c.checkGuess(ctx, loginKey(login), hash, guess, ErrWrongLogin); err != nil {
		return "", err
	}
	upgraded := hash
	if password.IsOutdated(hash) {
		upgraded, err = password.Hash(ctx, guess)
		if err != nil {
			return "", hashingError(err)
		}
	}
	return c.signIn(ctx, browser, ordinaryProof, func(o *Op) (ssb.ID, error) {
		present, err := o.Password(id)
		if err != nil {
			return id, IfNotFound(err, ErrWrongLogin)
		}
		if present != hash { // it was changed while we were hashing
			return id, ErrWrongLogin
		}
		state, err := o.PasswordState(id)
		if err != nil {
			return id, err
		}
		if state.Suspended {
			return id, ErrSuspended
		}
		return id, o.SetPassword(id, upgraded)
	})
}

// findLogin returns the empty hash where there is no such member, or no password.
// A username counts before an alias, since any member can register another's username
// as their own alias.
func (c *Community) findLogin(ctx context.Context, login string) (ssb.ID, string, error) {
	tx := c.store.View(ctx)
	id, err := ssb.ParseID(login)
	candidates := []*ssb.ID{&id}
	if err != nil {
		byUsername, byAlias, err := tx.MembersCalled(wordIn(login))
		if err != nil {
			return id, "", err
		}
		candidates = []*ssb.ID{byUsername, byAlias}
	}
	for _, candidate := range candidates {
		if candidate == nil {
			continue
		}
		hash, err := tx.Password(*candidate)
		if hash != "" || IfNotFound(err, nil) != nil {
			return *candidate, hash, err
		}
	}
	return id, "", nil
}

func wordIn(login string) string {
	return strings.ToLower(strings.TrimPrefix(strings.TrimSpace(login), "@"))
}

// loginKey is the same for all spellings of a name, and does not depend on who
// holds it.
func loginKey(login string) ratelimit.Key {
	if id, err := ssb.ParseID(login); err == nil {
		return ratelimit.Key(id.String())
	}
	return ratelimit.Key(secret.Hash(wordIn(login)))
}

// checkGuess returns ifWrong, after a delay, unless the guess is right.
func (c *Community) checkGuess(ctx context.Context, name ratelimit.Key, hash, guess string, ifWrong error) error {
	if !c.guesses.Allow(name) {
		return ErrTooManyGuesses
	}
	delay := time.After(refusalDelay)
	ok, err := password.Matches(ctx, hash, guess)
	if ok || err != nil {
		return hashingError(err)
	}
	select {
	case <-delay:
	case <-ctx.Done():
	}
	return ifWrong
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

// ChangePassword sets the password of a session's member, and ends their other
// sessions. It takes the present password, unless the session is fresh.
func (c *Community) ChangePassword(ctx context.Context, s store.Session, current, text string) error {
	if stale := CheckFresh(s); stale != nil || current != "" {
		state, err := c.store.View(ctx).PasswordState(s.Member)
		if err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		if stale != nil && (!state.Exists || state.Suspended) {
			return stale
		}
		if _, err := c.checkOwnPassword(ctx, s, current); err != nil {
			return err
		}
	}
	hash, err := hashNew(ctx, text)
	if err != nil {
		return err
	}
	return c.Update(ctx, InSession(s, "dashboard"), SignIn, func(o *Op) error {
		return o.setPassword(s.Member, hash, s.Seq)
	})
}

// checkOwnPassword returns the hash of the password of a session's member, if guess is it.
func (c *Community) checkOwnPassword(ctx context.Context, s store.Session, guess string) (string, error) {
	hash, err := c.store.View(ctx).Password(s.Member)
	if err != nil {
		return "", IfNotFound(err, ErrNotMember)
	}
	return hash, c.checkGuess(ctx, loginKey(s.Member.String()), hash, guess, ErrWrongPassword)
}

func (o *Op) setPassword(id ssb.ID, hash string, keepSession int64) error {
	if err := o.ReplacePassword(id, hash, o.Now); err != nil {
		return err
	}
	if err := o.DeleteSessions(id, keepSession); err != nil {
		return err
	}
	if err := o.endWelcomeLinks(id); err != nil {
		return err
	}
	return o.Record(passwordSet, &id, "")
}

// ConfirmPassword makes a suspended password work again. The member of a fresh session
// must type it, since they cannot otherwise tell whether a thief has replaced it.
func (c *Community) ConfirmPassword(ctx context.Context, s store.Session, guess string) error {
	if err := CheckFresh(s); err != nil {
		return err
	}
	hash, err := c.checkOwnPassword(ctx, s, guess)
	if err != nil {
		return err
	}
	return c.Update(ctx, InSession(s, "dashboard"), SignIn, func(o *Op) error {
		if err := o.ResumePassword(s.Member, hash); err != nil {
			return IfNotFound(err, ErrWrongPassword)
		}
		return o.Record(passwordConfirm, &s.Member, "")
	})
}

// RemovePassword takes away one's own password, or as an admin anyone's.
func (c *Community) RemovePassword(ctx context.Context, actor Actor, id ssb.ID) error {
	return c.Update(ctx, actor, SignIn, func(o *Op) error {
		if err := o.requireSelfOrAdmin(id); err != nil {
			return err
		}
		if err := o.ReplacePassword(id, "", o.Now); err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		return o.Record(passwordRemove, &id, "")
	})
}

// UsePasswordLink uses up a welcome or password link, sets its member's password, and
// returns the token of a session for them.
func (c *Community) UsePasswordLink(ctx context.Context, token, text string, browser Browser) (string, error) {
	if _, err := c.CheckWelcomeLink(ctx, token); err != nil { // before any hashing
		return "", err
	}
	hash, err := hashNew(ctx, text)
	if err != nil {
		return "", err
	}
	return c.signInByWelcomeLink(ctx, token, browser, func(o *Op) error { return o.setPassword(*o.Actor.ID, hash, 0) })
}
