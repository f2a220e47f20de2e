package biscuit

import (
	"errors"
	"fmt"
)

// An envelope is the outer layer of a token: signed blocks whose content is
// still opaque, and the proof that the last of them really is the last.
type envelope struct {
	rootKeyID *uint64       // a hint for verifiers, carried along unchanged
	signed    []signedBlock // never empty; the authority block comes first
	sealed    bool
	proof     []byte // the last block's next secret or, if sealed, a signature by it
}

type signedBlock struct {
	data      []byte
	nextKey   PublicKey // signs the next block, or the seal
	signature []byte
	format    uint32     // of the signed payload
	external  *signature // nil unless a third party wrote the block
}

// A signature is that of a third party over a block.
type signature struct {
	key   PublicKey
	bytes []byte
}

var errTokenSize = fmt.Errorf("token is larger than %d bytes", maxTokenSize)

// decodeEnvelope reads the binary form of a token, and keeps slices of it.
func decodeEnvelope(data []byte) (envelope, error) {
	if len(data) > maxTokenSize {
		return envelope{}, errTokenSize
	}
	var r reader
	e := envelope{signed: make([]signedBlock, 1)}
	for f := range r.fields(data, tokenMessage) {
		switch f.number {
		case tokenRootKeyID:
			e.rootKeyID = new(f.varint)
		case tokenAuthority:
			e.signed[0] = r.signedBlock(f.bytes)
		case tokenBlocks:
			if len(e.signed) == maxBlocks {
				return envelope{}, fmt.Errorf("token has more than %d blocks", maxBlocks)
			}
			e.signed = append(e.signed, r.signedBlock(f.bytes))
		case tokenProof:
			proof := r.only(f.bytes, proofMessage)
			e.sealed, e.proof = proof.number == proofSeal, proof.bytes
		}
	}
	if e.signed[0].external != nil {
		r.check(errors.New("authority block has an external signature"))
	}
	return e, r.err
}

func (r *reader) signedBlock(data []byte) signedBlock {
	var b signedBlock
	for f := range r.fields(data, signedMessage) {
		switch f.number {
		case signedData:
			b.data = f.bytes
		case signedNextKey:
			b.nextKey = r.publicKey(f.bytes)
		case signedSignature:
			b.signature = f.bytes
		case signedExternal:
			b.external = r.externalSignature(f.bytes)
		case signedVersion:
			b.format = uint32(f.varint)
		}
	}
	if b.format > labelledPayload {
		r.failf("signature payload version %d is not supported", b.format)
	}
	if b.external != nil && b.format != labelledPayload {
		r.failf("third-party block needs signature payload version %d", labelledPayload)
	}
	return b
}

func (r *reader) externalSignature(data []byte) *signature {
	var s signature
	for f := range r.fields(data, externalMessage) {
		switch f.number {
		case externalSignature:
			s.bytes = f.bytes
		case externalKey:
			s.key = r.publicKey(f.bytes)
		}
	}
	return &s
}

func (r *reader) publicKey(data []byte) PublicKey {
	var (
		algorithm Algorithm
		point     []byte
	)
	for f := range r.fields(data, keyMessage) {
		switch f.number {
		case keyAlgorithm:
			algorithm = Algorithm(f.varint)
		case keyPoint:
			point = f.bytes
		}
	}
	key, err := newPublicKey(algorithm, point)
	r.check(err)
	return key
}

func (e envelope) encode() []byte {
	var b []byte
	if e.rootKeyID != nil {
		b = appendVarint(b, tokenRootKeyID, *e.rootKeyID)
	}
	b = appendBytes(b, tokenAuthority, e.signed[0].encode())
	for _, block := range e.signed[1:] {
		b = appendBytes(b, tokenBlocks, block.encode())
	}
	if e.sealed {
		return appendBytes(b, tokenProof, appendBytes(nil, proofSeal, e.proof))
	}
	return appendBytes(b, tokenProof, appendBytes(nil, proofSecret, e.proof))
}

func (s signedBlock) encode() []byte {
	b := appendBytes(nil, signedData, s.data)
	b = appendBytes(b, signedNextKey, s.nextKey.encode())
	b = appendBytes(b, signedSignature, s.signature)
	if s.external != nil {
		external := appendBytes(nil, externalSignature, s.external.bytes)
		external = appendBytes(external, externalKey, s.external.key.encode())
		b = appendBytes(b, signedExternal, external)
	}
	if s.format != plainPayload {
		b = appendVarint(b, signedVersion, uint64(s.format))
	}
	return b
}

func (k PublicKey) encode() []byte {
	return appendBytes(appendVarint(nil, keyAlgorithm, uint64(k.algorithm)), keyPoint, k.point)
}
