package biscuit

// A Verified token has been signed by a root key and not altered since. Only
// [Verify] makes one.
type Verified struct{ token *Token }

// Verify reads a token as [Decode] does, and checks that its chain of
// signatures starts at root. The caller must still look up its revocation IDs.
// Any error matches [ErrUnverifiable].
func Verify(text string, root PublicKey) (*Verified, error) {
	e, err := parseEnvelope(text)
	if err != nil {
		return nil, unverifiable(err)
	}
	// Signatures come first, so that a stranger's Datalog is never decoded.
	if err := e.verify(root); err != nil {
		return nil, unverifiable(err)
	}
	t, err := e.open()
	if err != nil {
		return nil, unverifiable(err)
	}
	return &Verified{t}, nil
}

// Token returns the token that was verified.
func (v *Verified) Token() *Token { return v.token }
