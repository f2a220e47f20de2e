// Command _asm writes the vector Salsa20 kernels of package secretstream. Run it
// with `make generate`.
//
// A kernel computes one block of key stream in each 32-bit lane of the vector
// registers: register i holds word i of every block. So the rounds are those of the
// specification (https://cr.yp.to/snuffle/spec.pdf), with no shuffles, and only the
// result has to be transposed.
//
// A kernel always handles the same number of bytes. Its one branch counts rounds,
// and each address is an argument plus a constant, so neither depends on a secret.
package main

import (
	"encoding/binary"
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	blockSize = 64
	maxLanes  = 16 // the length of a row in secretstream's laneInputs
)

// A round is four quarter rounds, each given by the indexes of its words.
type round [4][4]int

var (
	columnRound = round{{0, 4, 8, 12}, {5, 9, 13, 1}, {10, 14, 2, 6}, {15, 3, 7, 11}}
	rowRound    = round{{0, 1, 2, 3}, {5, 6, 7, 4}, {10, 11, 8, 9}, {15, 12, 13, 14}}
	rotations   = [4]int{7, 9, 13, 18}
)

// A target is what differs between the instruction sets.
type target struct {
	name      string
	size      uint // of a register, in bytes
	registers int
	// spilled are the words that live on the stack, for lack of registers.
	spilled []int
	// together is how many quarter rounds are interleaved.
	together   int
	move, xor  func(...Op)
	extract    func(...Op)                       // 128 bits of a register
	xorRotated func(x, y, scratch Op, count int) // x ^= y <<< count; may change y
}

var avx512 = target{
	name: "AVX512", size: 64, registers: 32, together: 4,
	move: VMOVDQU32, xor: VPXORD, extract: VEXTRACTI32X4,
	xorRotated: func(x, y, _ Op, count int) {
		VPROLD(U8(count), y, y)
		VPXORD(y, x, x)
	},
}

var avx2 = target{
	name: "AVX2", size: 32, registers: 16, together: 2,
	// Each is the third word of a quarter round, which has time to wait for a load.
	spilled: []int{2, 7, 8, 13},
	move:    func(o ...Op) { VMOVDQU(o[0], o[1]) },
	xor:     func(o ...Op) { VPXOR(o[0], o[1], o[2]) },
	extract: func(o ...Op) { VEXTRACTI128(o[0], o[1], o[2]) },
	xorRotated: func(x, y, scratch Op, count int) {
		VPSLLD(U8(count), y, scratch)
		VPSRLD(U8(32-count), y, y)
		VPXOR(scratch, x, x)
		VPXOR(y, x, x)
	},
}

func main() {
	ConstraintExpr("!purego")
	sigma := GLOBL("sigma", RODATA|NOPTR)
	for i := 0; i < 16; i += 4 {
		DATA(i, U32(binary.LittleEndian.Uint32([]byte("expand 32-byte k")[i:])))
	}
	for _, t := range []target{avx512, avx2} {
		k := kernel{target: t, sigma: sigma}
		k.generate()
	}
	Generate()
}

// A kernel is one function while it is being generated.
type kernel struct {
	target
	sigma, dst, src, key, inputs Mem

	words [16]Op         // each a register or a place on the stack
	spare []reg.Register // the four or more registers that hold no word
}

func (k *kernel) generate() {
	TEXT("xor"+k.name, NOSPLIT, fmt.Sprintf("func(dst, src *byte, key *[32]byte, inputs *[4][%d]uint32)", maxLanes))
	Pragma("noescape")
	Doc(fmt.Sprintf("xor%s sets %d bytes at dst to those at src, XORed with %d blocks of key stream.",
		k.name, k.size/4*blockSize, k.size/4))
	pointer := func(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }
	k.dst, k.src, k.key, k.inputs = pointer("dst"), pointer("src"), pointer("key"), pointer("inputs")
	k.allocate()

	Comment("Load the input")
	for i, word := range k.words {
		k.loadInput(i, k.spare[0])
		k.move(k.spare[0], word)
	}

	Comment("Ten double rounds")
	left := GP32()
	MOVL(U32(10), left)
	Label("rounds")
	for _, r := range []round{columnRound, rowRound} {
		for quarters := range slices.Chunk(r[:], k.together) {
			k.quarterRounds(quarters)
		}
	}
	DECL(left)
	JNZ(LabelRef("rounds"))

	for first := 0; first < len(k.words); first += 4 {
		Commentf("Finish words %d to %d of each block", first, first+3)
		k.finish(first)
	}
	VZEROUPPER()
	RET()
}

// allocate assigns the registers. It is not left to avo, which would give an AVX2
// kernel the registers that only AVX-512 has.
func (k *kernel) allocate() {
	for _, r := range reg.Vector.Registers() {
		if r.Size() == k.size && int(r.PhysicalIndex()) < k.registers {
			k.spare = append(k.spare, r)
		}
	}
	for i := range k.words {
		if slices.Contains(k.spilled, i) {
			k.words[i] = AllocLocal(int(k.size))
		} else {
			k.words[i], k.spare = k.spare[0], k.spare[1:]
		}
	}
}

// loadInput loads word i of Salsa20's input. Only the nonce and the block counter
// differ between the lanes.
func (k *kernel) loadInput(i int, to reg.Register) {
	switch {
	case i%5 == 0:
		VPBROADCASTD(k.sigma.Offset(4*(i/5)), to)
	case i < 5:
		VPBROADCASTD(k.key.Offset(4*(i-1)), to)
	case i < 10:
		k.move(k.inputs.Offset(4*maxLanes*(i-6)), to)
	default:
		VPBROADCASTD(k.key.Offset(16+4*(i-11)), to)
	}
}

// quarterRounds interleaves independent quarter rounds, so that the processor has
// work while each step waits for the one before.
func (k *kernel) quarterRounds(quarters [][4]int) {
	sum, scratch, free := k.spare[0], k.spare[1], k.spare[2:]
	x := k.words
	for _, q := range quarters {
		for _, i := range q {
			if IsMem(x[i]) {
				x[i], free = free[0], free[1:]
				k.move(k.words[i], x[i])
			}
		}
	}
	for step, count := range rotations {
		for _, q := range quarters {
			VPADDD(x[q[step]], x[q[(step+3)%4]], sum)
			k.xorRotated(x[q[(step+1)%4]], sum, scratch, count)
		}
	}
	for i, word := range k.words {
		if x[i] != word {
			k.move(x[i], word)
		}
	}
}

// finish adds the input to four words, transposes them into 16 bytes of each block,
// and XORs those from src to dst.
func (k *kernel) finish(first int) {
	t := k.spare[:4]
	for i := range t {
		k.loadInput(first+i, t[i])
		VPADDD(k.words[first+i], t[i], t[i])
	}
	// The registers of these words are free now. No group has more than one spilled.
	free := slices.DeleteFunc(slices.Clone(k.words[first:first+4]), IsMem)
	low01, high01, low23, high23 := free[0], free[1], free[2], t[0]
	VPUNPCKLDQ(t[1], t[0], low01)
	VPUNPCKHDQ(t[1], t[0], high01)
	VPUNPCKLDQ(t[3], t[2], low23)
	VPUNPCKHDQ(t[3], t[2], high23)

	// Row i has the words of blocks i, i+4 and so on, 16 bytes for each.
	row, piece := t[1], t[2].(reg.Vec).AsX()
	for i, transpose := range []func(){
		func() { VPUNPCKLQDQ(low23, low01, row) },
		func() { VPUNPCKHQDQ(low23, low01, row) },
		func() { VPUNPCKLQDQ(high23, high01, row) },
		func() { VPUNPCKHQDQ(high23, high01, row) },
	} {
		transpose()
		for j := range int(k.size / 16) {
			offset := (i+4*j)*blockSize + 4*first
			k.extract(U8(j), row, piece)
			k.xor(k.src.Offset(offset), piece, piece)
			k.move(piece, k.dst.Offset(offset))
		}
	}
}
