package community

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/text/language"

	"roomsrv/internal/store"
)

// The kinds of notice.
const (
	Description   = "description"
	News          = "news"
	CodeOfConduct = "code-of-conduct"
	PrivacyPolicy = "privacy-policy"
)

// NoticeKinds lists the kinds in the order in which they are shown.
var NoticeKinds = []string{Description, News, CodeOfConduct, PrivacyPolicy}

// NoticePins are the names that go-ssb-room has for the kinds, and so apps too.
var NoticePins = map[string]string{
	Description: "NoticeDescription", News: "NoticeNews", CodeOfConduct: "NoticeCodeOfConduct", PrivacyPolicy: "NoticePrivacyPolicy",
}

const (
	maxTitle    = 200
	maxContent  = 50_000
	maxVersions = 20 // languages of one notice
)

// Errors of operations on notices.
var (
	ErrNoNotice        = NewError(NotFound, "no_notice", "", "this room has not published that notice")
	ErrBadLanguage     = NewError(Invalid, "bad_language", "language", "a language is a code such as en, de or pt-BR")
	ErrVersionExists   = NewError(Conflict, "version_exists", "language", "this notice is already there in that language; edit that version")
	ErrTooManyVersions = NewError(Conflict, "too_many_versions", "language", "a notice can have %d languages")
)

var (
	noticeSet    = LastingAction("notice.set")
	noticeRemove = LastingAction("notice.remove")
)

// Notices returns all notices in all languages, from memory. They are public. The
// caller must not change the list.
func (c *Community) Notices() []store.Notice { return *c.notices.Load() }

func (c *Community) loadNotices(ctx context.Context) error {
	notices, err := c.store.View(ctx).Notices()
	if err == nil {
		c.notices.Store(&notices)
	}
	return err
}

// PickNotice returns the version of a notice in the first of the wanted languages
// that there is one for, or else the version that was written first.
func PickNotice(notices []store.Notice, kind string, wanted ...string) (store.Notice, bool) {
	versions := VersionsOf(notices, kind)
	if len(versions) == 0 {
		return store.Notice{}, false
	}
	base := func(tag string) string { first, _, _ := strings.Cut(tag, "-"); return first }
	for _, tag := range wanted {
		i := slices.IndexFunc(versions, func(n store.Notice) bool { return strings.EqualFold(n.Language, tag) })
		if i < 0 {
			i = slices.IndexFunc(versions, func(n store.Notice) bool { return base(n.Language) == base(tag) })
		}
		if i >= 0 {
			return versions[i], true
		}
	}
	return versions[0], true
}

// VersionsOf returns the notices of one kind.
func VersionsOf(notices []store.Notice, kind string) []store.Notice {
	return slices.DeleteFunc(slices.Clone(notices), func(n store.Notice) bool { return n.Kind != kind })
}

// SetNotice writes a notice in one language. It replaces one only if asked to.
func (c *Community) SetNotice(ctx context.Context, actor Actor, n store.Notice, replace bool) error {
	return c.Update(ctx, actor, Moderate, func(o *Op) (err error) {
		if n, err = cleanNotice(n); err != nil {
			return err
		}
		notices, err := o.Notices()
		if err != nil {
			return err
		}
		versions := VersionsOf(notices, n.Kind)
		switch exists := slices.ContainsFunc(versions, func(v store.Notice) bool { return v.Language == n.Language }); {
		case exists && !replace:
			return ErrVersionExists
		case !exists && len(versions) >= maxVersions:
			return ErrTooManyVersions.With(maxVersions)
		}
		n.Seq, n.Updated = 0, o.Now
		if err := o.SetNotice(n); err != nil {
			return err
		}
		return o.Record(noticeSet, nil, n.Kind+" ("+n.Language+")")
	})
}

func cleanNotice(n store.Notice) (_ store.Notice, err error) {
	if err := checkChoice("kind", n.Kind, NoticeKinds); err != nil {
		return n, err
	}
	if n.Language, err = cleanLanguage(n.Language); err != nil {
		return n, err
	}
	if n.Title, err = CleanLine("title", n.Title, maxTitle); err != nil {
		return n, err
	}
	if n.Content, err = clean("content", strings.ReplaceAll(n.Content, "\r\n", "\n"), maxContent, "\n\t"); err != nil {
		return n, err
	}
	if strings.TrimSpace(n.Content) == "" {
		return n, ErrRequired.At("content")
	}
	return n, nil
}

func cleanLanguage(text string) (string, error) {
	tag, err := language.Parse(strings.TrimSpace(text))
	if err != nil || tag == language.Und || len(text) > 35 {
		return "", ErrBadLanguage
	}
	return tag.String(), nil
}

// RemoveNotice removes a notice in one language.
func (c *Community) RemoveNotice(ctx context.Context, actor Actor, kind, lang string) error {
	return c.Update(ctx, actor, Moderate, func(o *Op) error {
		lang, err := cleanLanguage(lang)
		if err != nil {
			return err
		}
		if err := o.DeleteNotice(kind, lang); err != nil {
			return IfNotFound(err, ErrNoNotice)
		}
		return o.Record(noticeRemove, nil, kind+" ("+lang+")")
	})
}
