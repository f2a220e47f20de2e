package store

import (
	"crypto/sha256"
	"encoding/hex"
)

// A Mode says who may do what without being a member.
type Mode string

// The privacy modes of Rooms 2.
const (
	ModeOpen       Mode = "open"
	ModeCommunity  Mode = "community"
	ModeRestricted Mode = "restricted"
)

// An AliasStyle says which form of an alias's URL is handed out.
type AliasStyle string

// The alias styles.
const (
	AliasPath      AliasStyle = "path"
	AliasSubdomain AliasStyle = "subdomain"
)

// Settings are what an admin can change while the room runs.
type Settings struct {
	Name       string     `json:"name"` // empty stands for the domain
	Mode       Mode       `json:"mode"`
	Language   string     `json:"language"`
	AliasStyle AliasStyle `json:"aliasStyle"`
	Contact    string     `json:"contact"` // how a stranger asks for an invite; it is public
	PictureTag string     `json:"-"`       // changes with the picture; empty if there is none
}

// Settings returns the room's settings.
func (tx Tx) Settings() (s Settings, err error) {
	err = tx.scan("SELECT name, mode, language, alias_style, contact, picture_tag FROM room", nil,
		&s.Name, &s.Mode, &s.Language, &s.AliasStyle, &s.Contact, &s.PictureTag)
	return s, err
}

// SetSettings stores all of s but its PictureTag.
func (tx Tx) SetSettings(s Settings) error {
	return tx.Exec("UPDATE room SET name = ?, mode = ?, language = ?, alias_style = ?, contact = ?",
		s.Name, s.Mode, s.Language, s.AliasStyle, s.Contact)
}

// Picture returns the room's picture.
func (tx Tx) Picture() ([]byte, error) {
	return One(tx, Column[[]byte], "SELECT picture FROM room WHERE picture_tag != ''")
}

// SetPicture stores the room's picture; nil removes it.
func (tx Tx) SetPicture(picture []byte) error {
	var tag string
	if sum := sha256.Sum256(picture); picture != nil {
		tag = hex.EncodeToString(sum[:6])
	}
	return tx.Exec("UPDATE room SET picture = ?, picture_tag = ?", picture, tag)
}

// Served returns the room's URL and multiserver address as last served. Both are
// empty if it never was.
func (tx Tx) Served() (url, address string, err error) {
	err = tx.scan("SELECT url, address FROM room", nil, &url, &address)
	return url, address, err
}

// SetServed records what Served returns.
func (tx Tx) SetServed(url, address string) error {
	return tx.Exec("UPDATE room SET url = ?1, address = ?2 WHERE url != ?1 OR address != ?2", url, address)
}
