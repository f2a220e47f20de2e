// @ts-check
// The room that the benchmark compares with: the unmodified tunnel/server plugin of
// ssb-room, on loopback. Its arguments are a directory and a port.
"use strict";

const SecretStack = require("secret-stack");
const ssbKeys = require("ssb-keys");

const [path, port] = process.argv.slice(2);
const ssb = SecretStack({ caps: require("ssb-caps") })
  .use(require("ssb-conn"))
  .use(require("ssb-room/tunnel/server"))({
  path,
  keys: ssbKeys.generate(),
  timers: { handshake: 60e3, inactivity: 600e3 },
  conn: { autostart: false },
  connections: {
    incoming: { net: [{ host: "127.0.0.1", port: Number(port), scope: "device", transform: "shs" }] },
    outgoing: {},
  },
});

// It would be unfair to measure the fallback in pure JavaScript.
if (!Object.keys(require.cache).some((file) => file.includes("sodium-native") && file.endsWith(".node"))) {
  throw new Error("native libsodium is not loaded");
}
ssb.once("multiserver:listening", () => console.log(ssb.getAddress("device")));
