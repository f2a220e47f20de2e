package biscuit

// An origin is a set of sources: the blocks and the authorizer. Each fact has
// the origin of everything that went into it, and a rule sees the fact only if
// it trusts all of that. This is what keeps an appended block from granting
// rights.
type origin uint64

// originOf returns the set of one block, or of [AuthorizerBlock].
func originOf(block int) origin { return 1 << (block + 1) }

// A source is a program with its position in an authorization.
type source struct {
	code  *Program
	block int       // index in the token, or AuthorizerBlock
	key   PublicKey // of the third party that signed it, if any
}

// trusted returns the sources whose facts r, a rule of src, can see.
func (w *world) trusted(src source, r rule) (origin, error) {
	scopes := r.scopes
	if len(scopes) == 0 {
		scopes = src.code.scopes
	}
	trusted := originOf(AuthorizerBlock) | originOf(src.block)
	if len(scopes) == 0 {
		return trusted | originOf(0), nil
	}
	if err := w.budget.spend(int64(len(scopes) * len(w.sources))); err != nil {
		return 0, err
	}
	for _, s := range scopes {
		for _, other := range w.sources {
			if s.includes(other, src) {
				trusted |= originOf(other.block)
			}
		}
	}
	return trusted, nil
}

// includes reports whether s, when written in src, trusts other.
func (s scope) includes(other, src source) bool {
	switch s.kind {
	case scopeAuthority:
		return other.block == 0
	case scopePrevious:
		return other.block < src.block
	default:
		return other.key == s.key
	}
}
