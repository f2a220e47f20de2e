package website

import (
	"errors"
	"io"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

func (s *server) showSettings(r *request) error {
	return r.render("settings", struct {
		Modes       []store.Mode
		Languages   []string
		AliasStyles []store.AliasStyle
	}{community.Modes, community.Languages, community.AliasStyles})
}

func (s *server) saveSettings(r *request) error {
	err := s.Community.ChangeSettings(r.Context(), r.actor(), func(to *store.Settings) {
		to.Name, to.Language = r.value("name"), r.value("language")
		to.Mode, to.AliasStyle = store.Mode(r.value("mode")), store.AliasStyle(r.value("alias_style"))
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
