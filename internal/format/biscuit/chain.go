package biscuit

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// The root key signs the first block together with a fresh "next key", which
// signs the second block together with another, and so on. The token ends with
// the last of these secrets, so that its holder can go on, or with a seal: a
// signature by that secret.
//
// What a block's signature covers depends on its payload format. Numbers are
// four bytes, little-endian, and each LABEL stands between two zero bytes.
const (
	// data, algorithm, next key. The specification lists the key before the
	// algorithm, but its samples and all implementations use this order.
	plainPayload = 0

	// BLOCK, VERSION 1, PAYLOAD data, ALGORITHM algorithm, NEXTKEY next key,
	// then PREVSIG and EXTERNALSIG with those signatures where they exist.
	labelledPayload = 1
)

// payload returns what the block's signature covers, given the signature of
// the block before, which is nil for the authority block.
func (s signedBlock) payload(previous []byte) []byte {
	algorithm := littleEndian(uint32(s.nextKey.algorithm))
	if s.format == plainPayload {
		return slices.Concat(s.data, algorithm, []byte(s.nextKey.point))
	}
	b := appendLabelled(nil, "BLOCK", nil)
	b = appendLabelled(b, "VERSION", littleEndian(s.format))
	b = appendLabelled(b, "PAYLOAD", s.data)
	b = appendLabelled(b, "ALGORITHM", algorithm)
	b = appendLabelled(b, "NEXTKEY", []byte(s.nextKey.point))
	if previous != nil {
		b = appendLabelled(b, "PREVSIG", previous)
	}
	if s.external != nil {
		b = appendLabelled(b, "EXTERNALSIG", s.external.bytes)
	}
	return b
}

// externalPayload returns what a third party signs. The previous signature
// ties its block to this one token.
func (s signedBlock) externalPayload(previous []byte) []byte {
	b := appendLabelled(nil, "EXTERNAL", nil)
	b = appendLabelled(b, "VERSION", littleEndian(s.format))
	b = appendLabelled(b, "PAYLOAD", s.data)
	return appendLabelled(b, "PREVSIG", previous)
}

// sealPayload returns what the seal covers if s is the last block.
func (s signedBlock) sealPayload() []byte {
	return slices.Concat(s.data, littleEndian(uint32(s.nextKey.algorithm)), []byte(s.nextKey.point), s.signature)
}

func appendLabelled(b []byte, label string, value []byte) []byte {
	b = append(b, 0)
	b = append(b, label...)
	b = append(b, 0)
	return append(b, value...)
}

func littleEndian(n uint32) []byte { return binary.LittleEndian.AppendUint32(nil, n) }

// verify checks the chain of signatures from root to the proof.
func (e envelope) verify(root PublicKey) error {
	key, previous := root, []byte(nil)
	for i, s := range e.signed {
		if !key.verify(s.payload(previous), s.signature) {
			return fmt.Errorf("block %d: wrong signature", i)
		}
		if s.external != nil && !s.external.key.verify(s.externalPayload(previous), s.external.bytes) {
			return fmt.Errorf("block %d: wrong external signature", i)
		}
		key, previous = s.nextKey, s.signature
	}
	if !e.sealed {
		_, err := e.nextSigner()
		return err
	}
	if !key.verify(e.last().sealPayload(), e.proof) {
		return errors.New("wrong seal")
	}
	return nil
}

func (e envelope) last() signedBlock { return e.signed[len(e.signed)-1] }

// nextSigner returns the key that may append to the chain, or seal it.
func (e envelope) nextSigner() (*PrivateKey, error) {
	if e.sealed {
		return nil, ErrSealed
	}
	want := e.last().nextKey
	key, err := newPrivateKey(want.algorithm, e.proof)
	if err != nil {
		return nil, fmt.Errorf("proof: %w", err)
	}
	if key.public != want {
		return nil, errors.New("proof does not match the last block")
	}
	return key, nil
}

// extend returns e, which may be empty, with s signed and appended. It fills
// in the block's next key and signature.
func (e envelope) extend(signer *PrivateKey, s signedBlock) (envelope, error) {
	next, err := GenerateKey(Ed25519)
	if err != nil {
		return envelope{}, err
	}
	var previous []byte
	if len(e.signed) > 0 {
		previous = e.last().signature
	}
	s.nextKey = next.public
	s.signature, err = signer.sign(s.payload(previous))
	if err != nil {
		return envelope{}, err
	}
	e.signed, e.proof = append(slices.Clip(e.signed), s), next.secret
	return e, nil
}

// nextFormat chooses the payload format for a new block. Format 0 is used only
// while implementations that know no other format can still read the token.
func (e envelope) nextFormat(signer *PrivateKey, version int) uint32 {
	labelled := func(s signedBlock) bool { return s.format == labelledPayload }
	if version >= datalog33 || signer.public.algorithm != Ed25519 || slices.ContainsFunc(e.signed, labelled) {
		return labelledPayload
	}
	return plainPayload
}

// seal returns e with a signature in place of its secret.
func (e envelope) seal() (envelope, error) {
	signer, err := e.nextSigner()
	if err != nil {
		return envelope{}, err
	}
	e.sealed = true
	e.proof, err = signer.sign(e.last().sealPayload())
	return e, err
}
