package biscuit

// Block versions, which the specification fixes. Each adds to the one before.
const (
	datalog30 = 3
	datalog31 = 4 // check all, !==, bitwise operators, trusting
	datalog32 = 5 // third-party blocks
	datalog33 = 6 // reject if, null, arrays, maps, closures, == and !=
)

// Limits on the shape of a token, which this package chose.
const (
	// maxTokenSize bounds the binary form, at about the most that HTTP
	// servers and proxies accept in a header.
	maxTokenSize = 16 << 10

	// maxExpandedSize bounds the strings of a token, each counted as often as
	// it is used. Otherwise one long symbol with many references would make a
	// small token slow to load and huge to print.
	maxExpandedSize = 64 << 10

	// maxBlocks bounds the signatures that a token makes a server check. It
	// must stay below 64, as each block takes one bit of an origin.
	maxBlocks = 32

	// maxTermDepth bounds the nesting of sets, arrays and maps.
	maxTermDepth = 16

	// maxExprDepth bounds the height of an expression's tree.
	maxExprDepth = 64
)

// Limits on one authorization, which this package chose.
const (
	// DefaultBudget is the number of steps that an authorization may take
	// unless [Options] says otherwise. A step is about the work of comparing
	// two small terms; an ordinary token needs a few dozen.
	DefaultBudget = 100_000

	// maxFacts bounds stated and derived facts together.
	maxFacts = 1000

	// bytesPerStep is the length of string that one step pays for.
	bytesPerStep = 16
)
