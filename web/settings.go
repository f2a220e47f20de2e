package web

import (
	"errors"
	"io"

	"roomsrv/db"
	"roomsrv/internal/community"
)

func (s *server) showSettings(r *request) error {
	return r.render("settings", struct {
		Modes       []db.Mode
		Languages   []string
		AliasStyles []db.AliasStyle
	}{community.Modes, community.Languages, community.AliasStyles})
}

func (s *server) saveSettings(r *request) error {
	err := s.Community.ChangeSettings(r.Context(), r.actor(), func(to *db.Settings) {
		to.Name, to.Language = r.value("name"), r.value("language")
		to.Mode, to.AliasStyle = db.Mode(r.value("mode")), db.AliasStyle(r.value("alias_style"))
	})
	if err != nil {
		return r.redo(err, s.showSettings)
	}
	return r.done("/admin/settings", "settings_saved")
}

func (s *server) savePicture(r *request) error {
	upload, err := r.readUpload()
	if err := r.reauthorize(); err != nil {
		return err
	}
	switch {
	case errors.Is(bodyError(err), errTooLarge):
		err = community.ErrPictureSize
	case err != nil:
		err = community.ErrPictureFormat
	default:
		err = s.Community.SetPicture(r.Context(), r.actor(), upload)
	}
	if err != nil {
		return r.redo(err, s.showSettings)
	}
	return r.done("/admin/settings", "settings_saved")
}

// readUpload returns the form's one file, without a temporary copy on disk.
func (r *request) readUpload() ([]byte, error) {
	parts, err := r.MultipartReader()
	if err != nil {
		return nil, err
	}
	file, err := parts.NextPart()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(file)
}

func (s *server) askRemovePicture(r *request) error {
	return r.ask(question{Key: "settings.remove_picture", Back: "/admin/settings"})
}

func (s *server) removePicture(r *request) error {
	if err := s.Community.SetPicture(r.Context(), r.actor(), nil); err != nil {
		return err
	}
	return r.done("/admin/settings", "settings_saved")
}
