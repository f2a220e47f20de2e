package secretstream

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"io"
	"slices"

	"filippo.io/edwards25519"
	"golang.org/x/crypto/nacl/auth"
	"golang.org/x/crypto/nacl/secretbox"
)

// The handshake is four messages. K is the network key; a and b are the
// client's and the server's ephemeral keys, A and B their long-term keys; two
// letters together are an X25519 secret.
//
//	client hello   hmac[K](a) | a
//	server hello   hmac[K](b) | b
//	client proof   box[K|ab|aB](sigA | A)    sigA = sign[A](K | B | hash(ab))
//	server proof   box[K|ab|aB|Ab](sigB)     sigB = sign[B](K | sigA | A | hash(ab))
const (
	helloSize       = auth.Size + 32
	clientProofSize = secretbox.Overhead + ed25519.SignatureSize + ed25519.PublicKeySize
	serverProofSize = secretbox.Overhead + ed25519.SignatureSize
)

// zeroNonce serves both proofs, as each has a key that is used only once.
var zeroNonce [24]byte

// session is the outcome of a handshake.
type session struct {
	peer    ed25519.PublicKey
	in, out cipher
}

// identity is what one side brings to every handshake.
type identity struct {
	network NetworkKey
	signing ed25519.PrivateKey
	public  ed25519.PublicKey
	curve   *ecdh.PrivateKey // the signing key, for X25519
}

func newIdentity(network NetworkKey, key ed25519.PrivateKey) identity {
	scalar := sha512.Sum512(key.Seed())
	curve, _ := ecdh.X25519().NewPrivateKey(scalar[:32]) // any 32 bytes are a key
	return identity{network: network, signing: slices.Clone(key), public: key.Public().(ed25519.PublicKey), curve: curve}
}

func (id identity) clientHandshake(rw io.ReadWriter, server ed25519.PublicKey) (session, error) {
	serverCurve, err := curveKey(server)
	if err != nil {
		return session{}, fmt.Errorf("the server's key: %w", err)
	}
	a, err := id.sendHello(rw)
	if err != nil {
		return session{}, err
	}
	b, err := id.readHello(rw)
	if err != nil {
		return session{}, fmt.Errorf("%w (is the network key right?)", err)
	}

	var dh exchange
	ab, aB, Ab := dh.secret(a, b), dh.secret(a, serverCurve), dh.secret(id.curve, b)
	if dh.err != nil {
		return session{}, dh.err
	}
	k, abHash := id.network[:], hash(ab)[:]
	proof := append(ed25519.Sign(id.signing, slices.Concat(k, server, abHash)), id.public...)
	if _, err := rw.Write(secretbox.Seal(nil, proof, &zeroNonce, hash(k, ab, aB))); err != nil {
		return session{}, fmt.Errorf("sending the proof: %w", err)
	}

	var box [serverProofSize]byte
	if _, err := io.ReadFull(rw, box[:]); err != nil {
		return session{}, fmt.Errorf("the server refuses this key, or has another key than expected: %w", err)
	}
	shared := hash(k, ab, aB, Ab)
	sig, ok := secretbox.Open(nil, box[:], &zeroNonce, shared)
	if !ok || !ed25519.Verify(server, slices.Concat(k, proof, abHash), sig) {
		return session{}, ErrBadProof
	}
	return id.newSession(shared, server, a.PublicKey(), b), nil
}

func (id identity) serverHandshake(rw io.ReadWriter, admit func(ed25519.PublicKey) error) (session, error) {
	a, err := id.readHello(rw)
	if err != nil {
		return session{}, err
	}
	b, err := id.sendHello(rw)
	if err != nil {
		return session{}, err
	}

	var box [clientProofSize]byte
	if _, err := io.ReadFull(rw, box[:]); err != nil {
		return session{}, fmt.Errorf("reading the proof: %w", err)
	}
	var dh exchange
	ab, aB := dh.secret(b, a), dh.secret(id.curve, a)
	k, abHash := id.network[:], hash(ab)[:]
	proof, ok := secretbox.Open(nil, box[:], &zeroNonce, hash(k, ab, aB))
	if dh.err != nil || !ok {
		return session{}, ErrBadProof
	}
	sig, client := proof[:ed25519.SignatureSize], ed25519.PublicKey(proof[ed25519.SignatureSize:])
	clientCurve, err := curveKey(client)
	if err != nil || !ed25519.Verify(client, slices.Concat(k, id.public, abHash), sig) {
		return session{}, ErrBadProof
	}
	Ab := dh.secret(b, clientCurve)
	if dh.err != nil {
		return session{}, dh.err
	}
	if admit != nil {
		if err := admit(client); err != nil {
			return session{}, err
		}
	}

	shared := hash(k, ab, aB, Ab)
	sig = ed25519.Sign(id.signing, slices.Concat(k, proof, abHash))
	if _, err := rw.Write(secretbox.Seal(nil, sig, &zeroNonce, shared)); err != nil {
		return session{}, fmt.Errorf("sending the proof: %w", err)
	}
	return id.newSession(shared, client, b.PublicKey(), a), nil
}

// sendHello makes an ephemeral key and sends its public half.
func (id identity) sendHello(w io.Writer) (*ecdh.PrivateKey, error) {
	key, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(append(id.mac(key.PublicKey()), key.PublicKey().Bytes()...)); err != nil {
		return nil, fmt.Errorf("sending the hello: %w", err)
	}
	return key, nil
}

// readHello returns the peer's ephemeral key. It does no curve arithmetic, so
// traffic from outside the network is cheap to turn away.
func (id identity) readHello(r io.Reader) (*ecdh.PublicKey, error) {
	var hello [helloSize]byte
	if _, err := io.ReadFull(r, hello[:]); err != nil {
		return nil, fmt.Errorf("reading the hello: %w", err)
	}
	mac, key := hello[:auth.Size], hello[auth.Size:]
	if !auth.Verify(mac, key, (*[32]byte)(&id.network)) {
		return nil, ErrWrongNetwork
	}
	return ecdh.X25519().NewPublicKey(key)
}

func (id identity) mac(ephemeral *ecdh.PublicKey) []byte {
	return auth.Sum(ephemeral.Bytes(), (*[32]byte)(&id.network))[:]
}

// newSession derives each direction's key and first nonce from the keys of its
// receiver.
func (id identity) newSession(shared *[32]byte, peer ed25519.PublicKey, ours, theirs *ecdh.PublicKey) session {
	secret := hash(shared[:])[:]
	return session{
		peer: peer,
		in:   newCipher(*hash(secret, id.public), [24]byte(id.mac(ours))),
		out:  newCipher(*hash(secret, peer), [24]byte(id.mac(theirs))),
	}
}

// exchange computes X25519 secrets, and remembers whether a peer's key of low
// order made one of them worthless.
type exchange struct{ err error }

func (e *exchange) secret(private *ecdh.PrivateKey, public *ecdh.PublicKey) []byte {
	secret, err := private.ECDH(public)
	if err != nil {
		e.err = ErrBadProof
	}
	return secret
}

// curveKey converts an Ed25519 public key for use with X25519.
func curveKey(key ed25519.PublicKey) (*ecdh.PublicKey, error) {
	point, err := new(edwards25519.Point).SetBytes(key)
	if err != nil {
		return nil, err
	}
	return ecdh.X25519().NewPublicKey(point.BytesMontgomery())
}

func hash(parts ...[]byte) *[32]byte {
	return new(sha256.Sum256(slices.Concat(parts...)))
}
