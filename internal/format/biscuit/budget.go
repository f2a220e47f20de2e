package biscuit

import "fmt"

var errOutOfSteps = fmt.Errorf("%w: too many steps", ErrOverBudget)

// A budget is the number of steps that an authorization has left.
type budget int64

// spend pays for work that is about to be done. Once it has failed, it always
// fails.
func (b *budget) spend(steps int64) error {
	if steps > int64(*b) {
		*b = -1
		return errOutOfSteps
	}
	*b -= budget(steps)
	return nil
}

// cost is the number of steps that it takes to read all of t once.
func (t Term) cost() int64 { return textCost(t.text) + t.itemsCost }

func textCost(s string) int64 { return 1 + int64(len(s))/bytesPerStep }

func totalCost(terms []Term) int64 {
	var sum int64
	for _, t := range terms {
		sum += t.cost()
	}
	return sum
}
