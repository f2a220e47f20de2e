package secretstream

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// assembly returns the text of each function in kernel_amd64.s, without its first line.
func assembly(t *testing.T) map[string]string {
	t.Helper()
	text, err := os.ReadFile("kernel_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	functions := map[string]string{}
	for _, function := range strings.Split(string(text), "\nTEXT ·")[1:] {
		name, _, _ := strings.Cut(function, "(")
		_, functions[name], _ = strings.Cut(function, "\n")
	}
	if len(functions) != 2 {
		t.Fatalf("found %d functions, want 2", len(functions))
	}
	return functions
}

// Branches and addresses come from general registers and flags. If those are only
// ever set from pointer arguments and the count of rounds, no secret can reach them.
func TestNoBranchOrAddressDependsOnASecret(t *testing.T) {
	const (
		vector  = `(VMOVDQU(32)?|VPBROADCASTD|VPADDD|VPXORD?|VPROLD|VPS[LR]LD|VPUNPCK[LH]Q?DQ|VEXTRACTI(128|32X4))`
		operand = `([XYZ]\d+|\$0x\w+|\d*\((AX|BX|CX|DX|SP)\)|sigma<>\+\d+\(SB\))`
	)
	allowed := regexp.MustCompile(`^(` + strings.Join([]string{
		``, `//.*`,
		`MOVQ (dst|src|key|inputs)\+\d+\(FP\), (AX|BX|CX|DX)`,
		`MOVL \$0x0000000a, SI`, `rounds:`, `DECL SI`, `JNZ rounds`,
		vector + ` ` + operand + `(, ` + operand + `)+`,
		`VZEROUPPER`, `RET`,
	}, "|") + `)$`)
	for name, body := range assembly(t) {
		for line := range strings.Lines(body) {
			line = strings.Join(strings.Fields(line), " ")
			if !allowed.MatchString(line) {
				t.Errorf("%s: %q is not known to be safe", name, line)
			}
		}
	}
}

// A processor with AVX-512 would run such a kernel, and pass every other test.
func TestTheAVX2KernelNeedsNoAVX512(t *testing.T) {
	avx512 := regexp.MustCompile(`\b(Z\d+|[XY](1[6-9]|[23]\d)|VMOVDQU32|VPXORD|VPROLD|VEXTRACTI32X4)\b`)
	functions := assembly(t)
	if found := avx512.FindString(functions["xorAVX2"]); found != "" {
		t.Errorf("xorAVX2 uses %s", found)
	}
	if !avx512.MatchString(functions["xorAVX512"]) {
		t.Error("the pattern does not recognise AVX-512")
	}
}
