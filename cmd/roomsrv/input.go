package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"roomsrv/internal/format/textfile"
)

func parseSeq(text string) (int64, error) {
	seq, err := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.20q is not a number from the SEQ column of the list", text)
	}
	return seq, nil
}

// readInput returns the text on standard input.
func (a *app) readInput() (string, error) {
	const maxText = 1 << 20 // far more than any token or notice, so what is cut off is refused
	raw, err := io.ReadAll(io.LimitReader(a.in, maxText))
	return textfile.Decode(raw), err
}

// parseToken parses an argument, or for "-" standard input.
func parseToken[T any](a *app, arg string, parse func(string) (T, error)) (token T, err error) {
	if arg == "-" {
		if arg, err = a.readInput(); err != nil {
			return token, err
		}
	}
	return parse(arg)
}

// prompt returns the next line that is typed, or "" after an interrupt.
func (a *app) prompt(ctx context.Context, text string) string {
	fmt.Fprint(a.err, text)
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(a.in).ReadString('\n') // the input may end without one
		typed <- strings.TrimSpace(line)
	}()
	select {
	case line := <-typed:
		return line
	case <-ctx.Done():
		return ""
	}
}
