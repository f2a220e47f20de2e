package secretstream

import "math/bits"

const (
	blockSize = 64 // of Salsa20
	maxLanes  = 16
)

// A kernel computes several blocks of Salsa20's key stream at once, one in each lane
// of the processor's vector registers. The blocks share a key, and nothing else.
type kernel struct {
	name     string
	lanes    int
	assembly func(dst, src *byte, key *[32]byte, inputs *laneInputs)
}

// kernels are all that this processor can run, the fastest first. The last is nil,
// and stands for x/crypto.
var kernels = append(vectorKernels(), nil)

// activeKernel is the one in use. Only tests change it.
var activeKernel = kernels[0]

// size returns how many bytes the kernel handles in one call.
func (k *kernel) size() int { return k.lanes * blockSize }

// xor sets the first k.size() bytes of dst to those of src, XORed with one block for
// each lane. dst and src must overlap entirely or not at all.
func (k *kernel) xor(dst, src []byte, key *[32]byte, inputs *laneInputs) {
	_, _ = dst[k.size()-1], src[k.size()-1] // the assembly checks no bounds
	k.assembly(&dst[0], &src[0], key, inputs)
}

// laneInputs holds words 6 to 9 of Salsa20's input for each lane: two words of the
// nonce, and two of the block counter.
type laneInputs [4][maxLanes]uint32

func (in *laneInputs) set(lane int, nonce, block uint64) {
	nonce = bits.ReverseBytes64(nonce) // box stream counts big-endian, and Salsa20 reads little-endian
	in[0][lane], in[1][lane] = uint32(nonce), uint32(nonce>>32)
	in[2][lane], in[3][lane] = uint32(block), uint32(block>>32)
}
