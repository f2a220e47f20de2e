package config

import "slices"

// Nearest returns the candidate that the fewest edits turn word into, and whether
// those are few enough for a slip of the hand. There must be a candidate.
func Nearest(word string, candidates []string) (best string, isClose bool) {
	best = slices.MinFunc(slices.Sorted(slices.Values(candidates)), func(a, b string) int {
		return distance(word, a) - distance(word, b)
	})
	return best, distance(word, best) <= 2
}

func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal, row[j+1] = row[j+1], min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
