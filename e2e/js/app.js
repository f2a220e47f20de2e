// @ts-check
// An SSB app made of the unmodified packages that real apps are built on. It has no
// database, and connects only when told to. Its arguments are a directory, the
// Rooms version, and "ws" for an app that has only WebSocket.
"use strict";

const crypto = require("node:crypto");
const path = require("node:path");
const { promisify } = require("node:util");
const pull = require("pull-stream");
const SecretStack = require("secret-stack");
const ssbKeys = require("ssb-keys");
const answerCommands = require("./commands");

const [dir, roomsVersion, onlyTransport] = process.argv.slice(2);

// Sends back what it gets. Only a peer at the far end of a tunnel calls it.
const mirror = {
  name: "mirror",
  manifest: { open: "duplex" },
  permissions: { anonymous: { allow: ["open"] } },
  init: () => ({ open: () => require("pull-pair")() }),
};

const webSockets = {
  name: "webSockets",
  init: (/** @type {any} */ api) => api.multiserver.transport({ name: "ws", create: require("multiserver/plugins/ws") }),
};

const create = SecretStack({ caps: require("ssb-caps") }).use(require("ssb-conn")).use(webSockets).use(mirror);
if (roomsVersion === "1") {
  create.use(require("ssb-room/tunnel/client"));
} else {
  create.use(require("ssb-room-client")).use(require("ssb-http-auth-client")).use(require("ssb-http-invite-client"));
}
const shs = [{ transform: "shs" }];
const ssb = create({
  path: dir,
  keys: ssbKeys.loadOrCreateSync(path.join(dir, "secret")),
  timers: { handshake: 30e3, inactivity: 600e3 },
  conn: { autostart: false },
  connections: {
    incoming: { tunnel: [{ scope: "public", transform: "shs" }] },
    outgoing: onlyTransport ? { [onlyTransport]: shs } : { net: shs, ws: shs, tunnel: shs },
  },
});

/** @type {(address: string) => Promise<any>} */
const connect = async (address) => (await promisify(ssb.conn.connect)(address)) || ssb.peers[idIn(address)][0];

/** @type {(address: string) => string} */
const idIn = (address) => `@${address.split("~shs:")[1]}.ed25519`;

/** @type {Record<string, number>} */
const eventsHeard = { state: 0, joined: 0, left: 0 };

/** @type {Record<string, (...args: any[]) => any>} */
const commands = {
  id: () => ssb.id,
  connect: async (address) => (await connect(address)).id,
  disconnect: promisify(ssb.conn.disconnect),
  connected: () => ssb.conn.query().peersConnected().map((/** @type {any[]} */ [, peer]) => peer.key),
  room: (address) => Object.fromEntries(ssb.conn.hub().entries())[address] ?? {},

  attendants: (room) =>
    roomsVersion === "1"
      ? [...ssb.conn.staging().entries()].map(([, peer]) => peer.key)
      : [...(ssb.tunnel.getRoomsMap().get(room)?.attendants ?? [])],

  // Makes it an app that connects and takes tunnels, but never asks who attends.
  neverSubscribe: () => void ssb.on("rpc:connect", (/** @type {any} */ rpc) => (rpc.room.attendants = () => () => {})),
  leave: (room) => promisify(ssb.peers[room][0].tunnel.leave)(),

  // Subscribes once more, to count the room's events by their type.
  countEvents: (room) =>
    void pull(ssb.peers[room][0].room.attendants(), pull.drain((/** @type {any} */ event) => void eventsHeard[event.type]++)),
  eventsHeard: () => eventsHeard,

  signInURL: (room) => promisify(ssb.httpAuthClient.produceSignInWebUrl)(room),
  answerSignIn: (uri) => promisify(ssb.httpAuthClient.consumeSignInSsbUri)(uri),
  signOut: (room) => promisify(ssb.httpAuthClient.invalidateAllSessions)(room),
  claim: (link) => promisify(ssb.httpInviteClient.claim)(link),
  registerAlias: (room, alias) => promisify(ssb.roomClient.registerAlias)(room, alias),
  revokeAlias: (room, alias) => promisify(ssb.roomClient.revokeAlias)(room, alias),
  followAlias: async (link) => (await promisify(ssb.roomClient.consumeAliasUri)(link)).id,

  // Sends random bytes to a peer's mirror, and says whether the same came back.
  async echo(address, size) {
    const peer = await connect(address);
    const sent = crypto.randomBytes(size);
    const stream = peer.mirror.open(() => {});
    let offset = 0;
    stream.sink((/** @type {any} */ end, /** @type {Function} */ next) => {
      if (end) next(end);
      else if (offset < size) setImmediate(next, null, sent.subarray(offset, (offset += 50_000)));
    });
    /** @type {Buffer[]} */
    const back = [];
    let length = 0;
    await new Promise((resolve, reject) => {
      const take = (/** @type {Buffer} */ piece) => {
        back.push(piece);
        if ((length += piece.length) >= size) resolve(null);
      };
      pull(stream.source, pull.drain(take, () => reject(new Error(`the stream ended after ${length} bytes`))));
    });
    return sent.equals(Buffer.concat(back));
  },
};

answerCommands(commands);
