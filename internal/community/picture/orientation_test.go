package picture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"slices"
	"testing"
)

// photo returns a JPEG whose stored quarters are, row by row, of the greys 0 to 3.
func photo(t testing.TB, order binary.AppendByteOrder, o orientation) []byte {
	stored := image.NewGray(image.Rect(0, 0, 96, 64))
	for i, corner := range []image.Point{{0, 0}, {48, 0}, {0, 32}, {48, 32}} {
		quarter := image.Rect(0, 0, 48, 32).Add(corner)
		draw.Draw(stored, quarter, image.NewUniform(color.Gray{Y: uint8(32 + 64*i)}), image.Point{}, draw.Src)
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, stored, nil); err != nil {
		t.Fatal(err)
	}

	exif := []byte("Exif\x00\x00MM\x00*\x00\x00\x00\x08")
	if order == binary.LittleEndian {
		exif = []byte("Exif\x00\x00II*\x00\x08\x00\x00\x00")
	}
	for _, word := range []uint16{2, 0x100, 3, 0, 0, 96, 0, 0x112, 3, 0, 0, uint16(o), 0} { // the width comes first
		exif = order.AppendUint16(exif, word)
	}
	comment := []byte{0xff, 0xfe, 0, 4, 'h', 'i'}
	return slices.Concat(file.Bytes()[:2], comment, []byte{0xff, 0xe1, 0, byte(2 + len(exif))}, exif, file.Bytes()[2:])
}

func TestAPhotoComesOutUpright(t *testing.T) {
	for o, want := range map[orientation]string{
		0: "0123", 1: "0123", 2: "1032", 3: "3210", 4: "2301",
		5: "0213", 6: "2031", 7: "3120", 8: "1302", 9: "0123",
	} {
		for _, order := range []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian} {
			square, err := Square(photo(t, order, o))
			if err != nil {
				t.Fatal(err)
			}
			shown, err := png.Decode(bytes.NewReader(square))
			if err != nil {
				t.Fatal(err)
			}
			var got string
			for _, p := range []image.Point{{64, 64}, {192, 64}, {64, 192}, {192, 192}} {
				got += fmt.Sprint(color.GrayModel.Convert(shown.At(p.X, p.Y)).(color.Gray).Y / 64)
			}
			if got != want {
				t.Errorf("orientation %d in %v: the quarters are %s, want %s", o, order, got, want)
			}
		}
	}
}

// FuzzOrientation holds that no file makes the reader panic, and that only Exif counts.
func FuzzOrientation(f *testing.F) {
	f.Add(photo(f, binary.LittleEndian, 6)[:64])
	f.Fuzz(func(t *testing.T, file []byte) {
		if o := orientationOf(file); o != 0 && !bytes.Contains(file, []byte("Exif")) {
			t.Errorf("got %d", o)
		}
	})
}
