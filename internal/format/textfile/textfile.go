// Package textfile reads text as editors and spreadsheets save it.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxSize is far above any list of members; it stops a wrong file, or a device,
// from being read without end.
const maxSize = 64 << 20

// Read returns the file's text, decoded as by [Decode].
func Read(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, maxSize+1))
	if err != nil {
		return "", err
	}
	if len(raw) > maxSize {
		return "", fmt.Errorf("%s is larger than %d MiB", path, maxSize>>20)
	}
	return Decode(raw), nil
}

// Decode turns UTF-16 and UTF-32 into UTF-8, drops byte-order marks and a DOS
// end-of-file mark, and ends every line with "\n". Bytes in a legacy code page
// are left as they are, for the caller to refuse where they matter.
func Decode(raw []byte) string {
	if wide := detect(raw); wide != nil {
		raw, _ = wide.NewDecoder().Bytes(raw) // these decoders replace what is invalid
	}
	return tidy.Replace(strings.TrimRight(string(raw), "\x1a"))
}

var tidy = strings.NewReplacer("\ufeff", "", "\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// detect goes by the byte-order mark, or else by the zero byte that a first
// character in ASCII has in UTF-16.
func detect(raw []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case len(raw) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe"), raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), raw[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
