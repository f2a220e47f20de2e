// Uses Biscuit tokens with the reference implementation. The arguments are a
// command and its own; the result is the last line of the output.
import { AuthorizerBuilder, Biscuit, BlockBuilder, PrivateKey, PublicKey, SignatureAlgorithm } from "@biscuit-auth/biscuit-wasm";

const open = (token, key) => Biscuit.fromBase64(token, PublicKey.fromString(key.split("/")[1], SignatureAlgorithm.Ed25519));

function withCode(builder, code) {
  builder.addCode(code);
  return builder;
}

const commands = {
  mint: (key, code) => withCode(Biscuit.builder(), code).build(PrivateKey.fromString(key)).toBase64(),

  attenuate: (token, key, code) => open(token, key).appendBlock(withCode(new BlockBuilder(), code)).toBase64(),

  authorize(token, key, code) {
    const authorizer = withCode(new AuthorizerBuilder(), code).buildAuthenticated(open(token, key));
    try {
      // Its own limit is a millisecond, which a busy machine overruns.
      authorizer.authorizeWithLimits({ max_facts: 1000, max_iterations: 100, max_time_micro: 30_000_000 });
      return "allowed";
    } catch (refusal) {
      return JSON.stringify(refusal);
    }
  },
};

const [command, ...args] = process.argv.slice(2);
console.log(commands[command](...args));
