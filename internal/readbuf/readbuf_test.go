package readbuf

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"
)

func TestNextReturnsTheSourceInOrder(t *testing.T) {
	want := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	rng := rand.New(rand.NewPCG(1, 2))
	r := Reader{Source: iotest.HalfReader(bytes.NewReader(want))}
	for len(want) > 0 {
		n := min(len(want), 1+rng.IntN(1<<rng.IntN(17)))
		got, err := r.Next(n)
		if err != nil || !bytes.Equal(got, want[:n]) {
			t.Fatalf("Next(%d) with %d left: wrong bytes or error %v", n, len(want), err)
		}
		want = want[n:]
	}
	if _, err := r.Next(1); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v, want io.EOF", err)
	}
	if r.borrowed != nil {
		t.Error("the buffer was held while waiting for a new message")
	}
}

func TestAShortSourceLosesNothing(t *testing.T) {
	r := Reader{Source: bytes.NewReader([]byte("abc"))}
	for range 2 {
		if _, err := r.Next(4); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("got %v, want io.ErrUnexpectedEOF", err)
		}
	}
	if got, _ := r.Next(3); string(got) != "abc" {
		t.Errorf("got %q, want abc", got)
	}
}

func TestManyPausedReadersShareFewLargeBuffers(t *testing.T) {
	want := make([]byte, 2*Size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	readers, held := make([]Reader, 2*maxLarge), 0
	for i := range readers {
		readers[i].Source = bytes.NewReader(want)
		if _, err := readers[i].Next(1000); err != nil {
			t.Fatal(err)
		}
		held += len(readers[i].borrowed)
	}
	if held > maxLarge*(Size+mediumSize) {
		t.Errorf("they hold %d bytes", held)
	}
	if got, err := readers[len(readers)-1].Next(Size); err != nil || !bytes.Equal(got, want[1000:][:Size]) {
		t.Errorf("a reader with a medium buffer, asked for more: wrong bytes or error %v", err)
	}
}
