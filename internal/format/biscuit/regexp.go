package biscuit

import (
	"errors"
	"math"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"
)

// Package regexp cannot be interrupted, so each stage of a match is paid for
// in advance, at these prices in steps.
const (
	patternCost      = 200     // setting up the parser and the compiler
	patternByteCost  = 16      // parsing one byte, twice
	unicodeClassCost = 10_000  // copying and sorting the table behind \p or \P
	narrowFoldCost   = 500     // folding the case of a range below U+0200, rune by rune
	wideFoldCost     = 250_000 // the same for a range that may span all of Unicode
	groupsPerReparse = 32      // the parser sorts a class anew for each group around it
	instructionCost  = 16      // compiling one instruction
)

// noOnePass changes nothing that a valid pattern matches, but hides a leading
// ^ from package regexp. That would otherwise try to build a one-pass matcher,
// which for a chain of optional characters takes cubic time: most of a second
// for a pattern of 4 KiB.
const noOnePass = "()"

var (
	errPattern = errors.New("regular expression is not valid")

	// foldFlag finds every (?i) flag, and some text that only looks like one.
	foldFlag = regexp.MustCompile(`\(\?[msU-]*i`)
)

// A pattern is a compiled regular expression.
type pattern struct {
	regexp *regexp.Regexp
	size   int64 // at least the number of its instructions
}

func (ev *evaluator) matches(text, expression Term) (Term, error) {
	if text.kind != kindString || expression.kind != kindString {
		return Term{}, errType
	}
	p, err := ev.compile(expression.text)
	if err != nil {
		return Term{}, err
	}
	// At worst, every instruction runs at every position.
	if err := ev.budget.spend(p.size * int64(1+len(text.text))); err != nil {
		return Term{}, err
	}
	return Bool(p.regexp.MatchString(text.text)), nil
}

// compile compiles each expression once in an authorization. A cache that
// lasted longer would make the cost of a token depend on earlier requests.
func (ev *evaluator) compile(expression string) (pattern, error) {
	if err := ev.budget.spend(textCost(expression)); err != nil {
		return pattern{}, err
	}
	if p, ok := ev.patterns[expression]; ok {
		return p, nil
	}
	if err := ev.budget.spend(parseCost(expression)); err != nil {
		return pattern{}, err
	}
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return pattern{}, errPattern
	}
	p := pattern{size: programSize(tree)}
	if err := ev.budget.spend(p.size * instructionCost); err != nil {
		return pattern{}, err
	}
	p.regexp, err = regexp.Compile(noOnePass + expression)
	if err != nil {
		return pattern{}, errPattern
	}
	if ev.patterns == nil {
		ev.patterns = make(map[string]pattern)
	}
	ev.patterns[expression] = p
	return p, nil
}

// parseCost bounds the steps of parsing from the text alone. Three constructs
// take far longer than their length suggests: Unicode classes, groups around
// character classes, and ranges whose case is folded.
func parseCost(expression string) int64 {
	count := func(s string) int64 { return int64(strings.Count(expression, s)) }
	cost := patternCost + patternByteCost*int64(len(expression)) + unicodeClassCost*(count(`\p`)+count(`\P`))
	cost += cost * count("(") / groupsPerReparse
	if !foldFlag.MatchString(expression) {
		return cost
	}
	rangeCost := int64(narrowFoldCost)
	if count(`\x{`) > 0 || utf8.RuneCountInString(expression) < len(expression) {
		rangeCost = wideFoldCost
	}
	return cost + rangeCost*count("-") + narrowFoldCost*(count(`\`)+count("[:"))
}

// programSize bounds the instructions that re compiles to, counting a large
// character class as several. The result is capped, since nested repeats could
// otherwise overflow into a negative price.
func programSize(re *syntax.Regexp) int64 {
	size := int64(len(re.Rune))
	if re.Op == syntax.OpCharClass {
		size /= 8
	}
	for _, sub := range re.Sub {
		size += 1 + programSize(sub)
	}
	if re.Op == syntax.OpRepeat {
		size *= int64(max(re.Min, re.Max, 1))
	}
	return min(1+size, math.MaxInt32)
}
