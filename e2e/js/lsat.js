// Answers an L402 challenge with lsat-js: node lsat.js CHALLENGE [PREIMAGE [CAVEAT]]
// Without a preimage it prints the invoice and its amount, and with one the token.
const { Lsat, Caveat } = require("lsat-js");

const [challenge, preimage, caveat] = process.argv.slice(2);
const lsat = Lsat.fromHeader(challenge);
if (preimage) lsat.setPreimage(preimage);
if (caveat) lsat.addFirstPartyCaveat(Caveat.decode(caveat));
process.stdout.write(preimage ? lsat.toToken() : `${lsat.invoice} ${lsat.invoiceAmount}`);
