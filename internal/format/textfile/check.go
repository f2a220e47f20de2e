package textfile

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Check returns an error that names the first line of text which is in a legacy code
// page, or has a control character other than a tab. Which code page it is cannot be told.
func Check(text string) error {
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return fmt.Errorf("line %d is not in UTF-8; save the file in that encoding", i+1)
		}
		for _, r := range line {
			if unicode.IsControl(r) && r != '\t' {
				return fmt.Errorf("line %d has the control character %U; take it out", i+1, r)
			}
		}
	}
	return nil
}
