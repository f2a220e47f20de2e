package room

// OverflowLog has one key join and leave more often than the roster remembers.
func (r *Room) OverflowLog() {
	for range maxLog {
		r.roster.record(change{"somebody", true})
		r.roster.record(change{"somebody", false})
	}
}
