package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"roomsrv/internal/format/textfile"
)

// ParseSeq reads the number of a row in a list.
func ParseSeq(text string) (int64, error) {
	seq, err := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.20q is not a number from the SEQ column of the list", text)
	}
	return seq, nil
}

// ReadInput returns the text on standard input.
func (a *App) ReadInput() (string, error) {
	const maxText = 1 << 20 // far more than any token or notice, so what is cut off is refused
	raw, err := io.ReadAll(io.LimitReader(a.In, maxText))
	return textfile.Decode(raw), err
}

// ParseToken parses an argument, or for "-" standard input.
func ParseToken[T any](a *App, arg string, parse func(string) (T, error)) (token T, err error) {
	if arg == "-" {
		if arg, err = a.ReadInput(); err != nil {
			return token, err
		}
	}
	return parse(arg)
}

// Prompt returns the next line that is typed, or "" after an interrupt.
func (a *App) Prompt(ctx context.Context, text string) string {
	fmt.Fprint(a.Err, text)
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(a.In).ReadString('\n') // the input may end without one
		typed <- strings.TrimSpace(line)
	}()
	select {
	case line := <-typed:
		return line
	case <-ctx.Done():
		return ""
	}
}
