package community

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"roomsrv/internal/community/picture"
	"roomsrv/internal/store"
)

// The values that settings can have.
var (
	Modes       = []store.Mode{store.ModeOpen, store.ModeCommunity, store.ModeRestricted}
	AliasStyles = []store.AliasStyle{store.AliasPath, store.AliasSubdomain}
	Languages   = []string{"en", "de"}
)

// Refusals of operations on the picture.
var (
	ErrNoPicture     = NewError(NotFound, "no_picture", "", "this room has no picture")
	ErrPictureFormat = NewError(Invalid, "picture_format", "picture", "that is not a whole PNG, JPEG, GIF or WebP picture")
	ErrPictureSize   = NewError(Invalid, "picture_size", "picture", "a picture can have %d MiB and %d million pixels").With(picture.MaxBytes>>20, picture.MaxPixels/1_000_000)
)

var (
	settingsChange = LastingAction("settings.change")
	pictureChange  = LastingAction("settings.picture")
)

const (
	maxName    = 80
	maxContact = 200
)

// Settings returns the room's present settings, from memory.
func (c *Community) Settings() store.Settings { return *c.settings.Load() }

// Name returns the room's name, which is its domain until it has been given one.
func (c *Community) Name(site Site) string {
	if name := c.Settings().Name; name != "" {
		return name
	}
	return site.Domain()
}

func (c *Community) loadSettings(ctx context.Context) error {
	s, err := c.store.View(ctx).Settings()
	if err == nil {
		c.settings.Store(&s)
	}
	return err
}

// ChangeSettings stores what edit makes of the present settings.
func (c *Community) ChangeSettings(ctx context.Context, actor Actor, edit func(*store.Settings)) error {
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		s := o.settings
		edit(&s)
		if err := cleanSettings(&s); err != nil {
			return err
		}
		changes := describeChanges(o.settings, s)
		if changes == "" {
			return nil
		}
		if err := o.SetSettings(s); err != nil {
			return err
		}
		return o.Record(settingsChange, nil, changes)
	})
}

// cleanSettings trims the texts in s, and returns the first thing that is wrong with it.
func cleanSettings(s *store.Settings) error {
	var nameErr, contactErr error
	s.Name, nameErr = CleanLine("name", s.Name, maxName)
	s.Contact, contactErr = CleanLine("contact", s.Contact, maxContact)
	return cmp.Or(nameErr, contactErr, checkChoice("mode", s.Mode, Modes),
		checkChoice("language", s.Language, Languages), checkChoice("alias_style", s.AliasStyle, AliasStyles))
}

func describeChanges(old, s store.Settings) string {
	var changes []string
	note := func(name string, before, after any) {
		if before != after {
			changes = append(changes, fmt.Sprintf("%s = %q", name, after))
		}
	}
	note("name", old.Name, s.Name)
	note("mode", old.Mode, s.Mode)
	note("language", old.Language, s.Language)
	note("alias_style", old.AliasStyle, s.AliasStyle)
	note("contact", old.Contact, s.Contact)
	return strings.Join(changes, ", ")
}

// Picture returns the room's picture as a PNG.
func (c *Community) Picture(ctx context.Context) ([]byte, error) {
	png, err := c.store.View(ctx).Picture()
	return png, IfNotFound(err, ErrNoPicture)
}

// SetPicture makes the room's picture from an uploaded one; nil removes it.
func (c *Community) SetPicture(ctx context.Context, actor Actor, upload []byte) error {
	var png []byte
	if upload != nil {
		// Decoding is slow, so it is done outside the transaction, and not for just anyone.
		var err error
		png, err = View(ctx, c, actor, Administer, func(*Op) ([]byte, error) { return picture.Square(upload) })
		switch {
		case errors.Is(err, picture.ErrTooLarge):
			return ErrPictureSize
		case errors.Is(err, picture.ErrFormat):
			return ErrPictureFormat
		case err != nil:
			return err
		}
	}
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		if err := o.SetPicture(png); err != nil {
			return err
		}
		return o.Record(pictureChange, nil, "")
	})
}
