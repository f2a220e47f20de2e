package picture

import (
	"bytes"
	"errors"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"testing"
)

func TestSquare(t *testing.T) {
	var photo, thin, bomb bytes.Buffer
	_ = jpeg.Encode(&photo, image.NewGray(image.Rect(0, 0, 400, 300)), nil)
	_ = png.Encode(&thin, image.NewGray(image.Rect(0, 0, 60_000, 1)))
	_ = gif.Encode(&bomb, image.NewGray(image.Rect(0, 0, 1, 1)), nil)
	copy(bomb.Bytes()[6:], "\xff\xff\xff\xff") // claims 65,535 by 65,535

	for name, tt := range map[string]struct {
		upload []byte
		want   error
	}{
		"with a script appended": {append(photo.Bytes(), "<script>"...), nil},
		"thin":                   {thin.Bytes(), nil},
		"cut short":              {photo.Bytes()[:photo.Len()/2], ErrFormat},
		"SVG":                    {[]byte(`<svg onload="alert(1)"/>`), ErrFormat},
		"too many pixels":        {bomb.Bytes(), ErrTooLarge},
		"too many bytes":         {make([]byte, MaxBytes+1), ErrTooLarge},
	} {
		got, err := Square(tt.upload)
		if !errors.Is(err, tt.want) {
			t.Errorf("%s: %v, want %v", name, err, tt.want)
		}
		if config, _ := png.DecodeConfig(bytes.NewReader(got)); err == nil && (config.Width != side || config.Height != side || bytes.Contains(got, []byte("script"))) {
			t.Errorf("%s: got %+v", name, config)
		}
	}
}
