// Package web embeds the files of the room's website: its templates, its static
// files and its translations. The handlers that serve them are internal to roomsrv.
package web

import (
	"embed"
	"io/fs"
)

//go:embed templates static locales
var files embed.FS

// Files returns the directories templates, static and locales. Which files they
// hold, and what those say, changes from one release to the next.
func Files() fs.FS { return files }
