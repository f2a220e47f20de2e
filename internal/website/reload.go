package website

// ShareLimits has s count against the same limits as the website that it replaces, so
// that a reload gives no visitor a fresh allowance. Call it before adding any page.
func (s *Website) ShareLimits(previous *Website) {
	s.requests, s.attempts = previous.requests, previous.attempts
	s.visitorStreams, s.memberStreams = previous.visitorStreams, previous.memberStreams
}
