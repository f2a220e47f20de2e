package biscuit

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"
)

// defaultSymbols have the indexes from 0 in every table.
var defaultSymbols = []string{
	"read", "write", "resource", "operation", "right", "time", "role",
	"owner", "tenant", "namespace", "user", "team", "service", "admin",
	"email", "group", "member", "ip_address", "client", "client_ip", "domain",
	"path", "version", "cluster", "node", "hostname", "nonce", "query",
}

// firstSymbol is the index of the first symbol that a block declares.
const firstSymbol = 1024

// A table holds the strings and public keys that blocks refer to by index.
// The blocks of a token share one, except that each third-party block has its
// own. The zero table has the default symbols only.
type table struct {
	symbols []string
	indexes map[string]uint64 // the inverse of symbols
	keys    []PublicKey
}

func (t *table) clone() table {
	return table{slices.Clone(t.symbols), maps.Clone(t.indexes), slices.Clone(t.keys)}
}

func (t *table) symbol(index uint64) (string, error) {
	switch {
	case index < uint64(len(defaultSymbols)):
		return defaultSymbols[index], nil
	case index >= firstSymbol && index-firstSymbol < uint64(len(t.symbols)):
		return t.symbols[index-firstSymbol], nil
	default:
		return "", fmt.Errorf("symbol %d is not declared", index)
	}
}

// intern returns the index of symbol, which it adds if it is new.
func (t *table) intern(symbol string) uint64 {
	if i := slices.Index(defaultSymbols, symbol); i >= 0 {
		return uint64(i)
	}
	index, ok := t.indexes[symbol]
	if !ok {
		if t.indexes == nil {
			t.indexes = make(map[string]uint64)
		}
		index = firstSymbol + uint64(len(t.symbols))
		t.indexes[symbol] = index
		t.symbols = append(t.symbols, symbol)
	}
	return index
}

// declare adds a symbol that must be new.
func (t *table) declare(symbol string) error {
	if !utf8.ValidString(symbol) {
		return errors.New("string is not valid UTF-8")
	}
	if next := firstSymbol + uint64(len(t.symbols)); t.intern(symbol) != next {
		return fmt.Errorf("symbol %.40q is declared twice", symbol)
	}
	return nil
}

// internKey returns the index of key, which it adds if it is new.
func (t *table) internKey(key PublicKey) uint64 {
	i := slices.Index(t.keys, key)
	if i < 0 {
		i = len(t.keys)
		t.keys = append(t.keys, key)
	}
	return uint64(i)
}

// declareKey adds a key that must be new.
func (t *table) declareKey(key PublicKey) error {
	if next := uint64(len(t.keys)); t.internKey(key) != next {
		return fmt.Errorf("key %v is declared twice", key)
	}
	return nil
}
