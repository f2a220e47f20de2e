// Package picture turns an uploaded picture into one that is safe to serve.
package picture

import (
	"bytes"
	"errors"
	"image"
	_ "image/gif"  // registers the format
	_ "image/jpeg" // registers the format
	"image/png"
	"slices"
	"sync"

	"golang.org/x/image/draw"
	_ "golang.org/x/image/webp" // registers the format
)

// Limits of an upload. They admit a phone's photograph.
const (
	MaxBytes  = 8 << 20
	MaxPixels = 17_000_000
)

const side = 256

// Errors of an upload.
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
	whole, _, err := image.Decode(bytes.NewReader(upload))
	if err != nil {
		return nil, ErrFormat
	}
	bounds := whole.Bounds()
	shorter := min(bounds.Dx(), bounds.Dy())
	middle := image.Rect(0, 0, shorter, shorter).Add(bounds.Min).Add(image.Pt(bounds.Dx()-shorter, bounds.Dy()-shorter).Div(2))
	small := image.NewRGBA(image.Rect(0, 0, side, side))
	draw.CatmullRom.Scale(small, small.Rect, whole, middle, draw.Src, nil)

	var out bytes.Buffer
	err = png.Encode(&out, orientationOf(upload).upright(small))
	return out.Bytes(), err
}
