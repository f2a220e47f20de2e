package admin

import (
	"errors"
	"io"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) showSettings(r *website.Request) error {
	return r.Render("settings", struct {
		Modes       []store.Mode
		Languages   []string
		AliasStyles []store.AliasStyle
	}{community.Modes, community.Languages, community.AliasStyles})
}

func (s *pages) saveSettings(r *website.Request) error {
	err := s.Community.ChangeSettings(r.Context(), r.Actor(), func(to *store.Settings) {
		to.Name, to.Language = r.Value("name"), r.Value("language")
		to.Mode, to.AliasStyle = store.Mode(r.Value("mode")), store.AliasStyle(r.Value("alias_style"))
		if r.Form.Has("contact") { // a page from before an upgrade lacks it
			to.Contact = r.Value("contact")
		}
	})
	if err != nil {
		return r.Redo(err, s.showSettings)
	}
	return r.Done("/admin/settings", "settings_saved")
}

func (s *pages) savePicture(r *website.Request) error {
	upload, err := readUpload(r)
	if err := r.Reauthorize(); err != nil {
		return err
	}
	switch {
	case errors.Is(website.BodyError(err), website.ErrTooLarge):
		err = community.ErrPictureSize
	case err != nil:
		err = community.ErrPictureFormat
	default:
		err = s.Community.SetPicture(r.Context(), r.Actor(), upload)
	}
	if err != nil {
		return r.Redo(err, s.showSettings)
	}
	return r.Done("/admin/settings", "settings_saved")
}

// readUpload returns the form's one file, without a temporary copy on disk.
func readUpload(r *website.Request) ([]byte, error) {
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

func (s *pages) askRemovePicture(r *website.Request) error {
	return r.Ask(website.Question{Key: "settings.remove_picture", Back: "/admin/settings"})
}

func (s *pages) removePicture(r *website.Request) error {
	if err := s.Community.SetPicture(r.Context(), r.Actor(), nil); err != nil {
		return err
	}
	return r.Done("/admin/settings", "settings_saved")
}
