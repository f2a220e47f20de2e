package website

// Patterns returns the pattern of every route on the room's own host.
func Patterns() (patterns []string) {
	for _, rt := range new(server).routes() {
		patterns = append(patterns, rt.pattern)
	}
	return patterns
}

const MissingMark = missingMark
