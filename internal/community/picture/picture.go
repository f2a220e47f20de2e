// Package picture turns an uploaded picture into one that is safe to serve.
package picture

import (
	"bytes"
	"errors"
	"image"
	"image/png"
	"slices"
	"sync"

	"github.com/disintegration/imaging"
	_ "golang.org/x/image/webp" // registers the format; imaging registers the others
)

// Limits of an upload. They admit a phone's photograph.
const (
	MaxBytes  = 8 << 20
	MaxPixels = 17_000_000
)

const side = 256

// Reasons for which an upload is refused.
var (
	ErrFormat   = errors.New("not a whole PNG, JPEG, GIF or WebP picture")
	ErrTooLarge = errors.New("too many bytes or pixels")
)

// decoding is held while the pixels of an upload are in memory.
var decoding sync.Mutex

// Square returns the middle of a picture, upright, as a small PNG. Nothing of the
// file but its pixels survives, so neither does the place of a photograph.
func Square(upload []byte) ([]byte, error) {
	if len(upload) > MaxBytes {
		return nil, ErrTooLarge
	}
	config, format, err := image.DecodeConfig(bytes.NewReader(upload))
	if err != nil || config.Width < 1 || config.Height < 1 || !slices.Contains([]string{"png", "jpeg", "gif", "webp"}, format) {
		return nil, ErrFormat
	}
	if int64(config.Width)*int64(config.Height) > MaxPixels {
		return nil, ErrTooLarge
	}
	decoding.Lock()
	defer decoding.Unlock()
	whole, err := imaging.Decode(bytes.NewReader(upload), imaging.AutoOrientation(true))
	if err != nil {
		return nil, ErrFormat
	}
	// Cropping comes first: scaling a long, thin picture up would take much memory.
	shorter := min(whole.Bounds().Dx(), whole.Bounds().Dy())
	var out bytes.Buffer
	err = png.Encode(&out, imaging.Resize(imaging.CropCenter(whole, shorter, shorter), side, side, imaging.Lanczos))
	return out.Bytes(), err
}
