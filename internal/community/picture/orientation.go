package picture

import (
	"bytes"
	"encoding/binary"
	"image"
)

// An orientation is the value of the Exif tag by which a camera says how it was
// held, from 1 to 8. Any other value leaves a picture as it is.
type orientation uint16

// upright returns a square picture as the camera's holder saw it.
func (o orientation) upright(stored *image.RGBA) *image.RGBA {
	var transposed, mirrored, flipped bool
	switch o {
	case 2:
		mirrored = true
	case 3:
		mirrored, flipped = true, true
	case 4:
		flipped = true
	case 5:
		transposed = true
	case 6:
		transposed, flipped = true, true
	case 7:
		transposed, mirrored, flipped = true, true, true
	case 8:
		transposed, mirrored = true, true
	}
	shown, last := image.NewRGBA(stored.Rect), stored.Rect.Dx()-1
	for y := range last + 1 {
		for x := range last + 1 {
			from := image.Pt(x, y)
			if transposed {
				from = image.Pt(y, x)
			}
			if mirrored {
				from.X = last - from.X
			}
			if flipped {
				from.Y = last - from.Y
			}
			shown.SetRGBA(x, y, stored.RGBAAt(from.X, from.Y))
		}
	}
	return shown
}

// orientationOf returns that of a JPEG file, or 0. After its first two bytes, such a
// file is a row of segments: 0xff, a marker, a length that counts itself, and data.
func orientationOf(jpeg []byte) orientation {
	const app1 = 0xe1
	rest, isJPEG := bytes.CutPrefix(jpeg, []byte{0xff, 0xd8})
	for isJPEG && len(rest) >= 4 && rest[0] == 0xff {
		end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
		if end < 4 || end > len(rest) {
			break
		}
		if tiff, isExif := bytes.CutPrefix(rest[4:end], []byte("Exif\x00\x00")); isExif && rest[1] == app1 {
			return orientationInTIFF(tiff)
		}
		rest = rest[end:]
	}
	return 0
}

// orientationInTIFF reads the first directory of Exif data. The header has the byte
// order, a magic number and the directory's offset; the directory has a count, and
// entries of a tag, a type, a count and a value.
func orientationInTIFF(tiff []byte) orientation {
	const headerSize, entrySize, valueOffset, orientationTag = 8, 12, 8, 0x112
	if len(tiff) < headerSize {
		return 0
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	offset := int64(order.Uint32(tiff[4:]))
	if offset+2 > int64(len(tiff)) {
		return 0
	}
	count, entries := order.Uint16(tiff[offset:]), tiff[offset+2:]
	for ; count > 0 && len(entries) >= entrySize; count, entries = count-1, entries[entrySize:] {
		if order.Uint16(entries) == orientationTag {
			return orientation(order.Uint16(entries[valueOffset:]))
		}
	}
	return 0
}
