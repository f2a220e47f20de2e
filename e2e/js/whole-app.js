// @ts-check
// An SSB app with a database, replication, blobs and the scheduler that decides whom
// to connect to. It has the unmodified packages of Manyverse or of Ponchowonky, without
// a user interface. Its arguments are a directory, and "manyverse" or "ponchowonky".
//
// It reaches nothing but the room: it has no LAN discovery, no seeds and no listening
// socket. Nothing catches what a plugin throws, so that ends the process.
"use strict";

const crypto = require("node:crypto");
const dns = require("node:dns");
const os = require("node:os");
const path = require("node:path");
const { promisify } = require("node:util");
const pull = require("pull-stream");
const ssbKeys = require("ssb-keys");
const roomCodes = require("ssb-room/utils");
const answerCommands = require("./commands");

// Manyverse's scheduler never dials "localhost" or a loopback address, and waits while
// the machine has no network. So the room has a name under .localhost, which is resolved
// here and not by DNS, and the machine always seems to have a network.
const { lookup } = dns;
Object.assign(dns, {
  /** @type {(host: string, options: any, done: any) => void} */
  lookup: (host, options, done) =>
    host.endsWith(".localhost") ? lookup("127.0.0.1", options, done) : done(new Error(`${host} is not local`)),
});
Object.assign(os, { networkInterfaces: () => ({ eth0: [] }) });

const shapes = {
  manyverse: {
    stack: "secret-stack",
    plugins: [
      "ssb-db2",
      "ssb-db2/compat/db",
      "ssb-db2/compat/ebt",
      "ssb-db2/compat/log-stream",
      "ssb-db2/compat/history-stream",
      "ssb-ebt",
      "ssb-friends",
      "ssb-replication-scheduler",
      "ssb-conn",
      "ssb-conn-firewall",
      "ssb-room-client",
      "ssb-http-auth-client",
      "ssb-http-invite-client",
      "ssb-blobs",
    ],
    config: { conn: { populatePubs: false, firewall: { rejectUnknown: true } }, friends: { hookAuth: false } },
    /** @type {(content: object) => Promise<any>} */
    publish: (content) => promisify(ssb.db.create)({ content }),
  },
  ponchowonky: {
    stack: "secret-stack-6.3",
    plugins: ["ssb-db", "ssb-conn-1", "ssb-replicate", "ssb-friends-4", "ssb-blobs", "ssb-room/tunnel/client", "ssb-ebt-5"],
    config: { conn: { populatePubs: false }, friends: { hops: 2 } },
    /** @type {(content: object) => Promise<any>} */
    publish: (content) => promisify(ssb.publish)(content),
  },
};

const [dir, name] = process.argv.slice(2);
const shape = shapes[/** @type {keyof shapes} */ (name)];
const create = require(shape.stack)({ caps: require("ssb-caps") });
for (const plugin of shape.plugins) create.use(require(plugin));
const shs = [{ transform: "shs" }];
const ssb = create({
  ...shape.config,
  path: dir,
  keys: ssbKeys.loadOrCreateSync(path.join(dir, "secret")),
  seeds: [],
  timers: { handshake: 30e3, inactivity: 600e3 },
  connections: {
    incoming: { tunnel: [{ scope: "public", transform: "shs" }] },
    outgoing: { net: shs, tunnel: shs },
  },
});

/** @type {(address: string, data: object) => Promise<void>} */
async function rememberAndConnect(address, data) {
  ssb.conn.remember(address, data);
  await promisify(ssb.conn.connect)(address, data);
}

/** @type {(peers: Iterable<[string, any]>) => string[]} */
const keysOf = (peers) => [...peers].map(([, peer]) => peer.key);

answerCommands({
  id: () => ssb.id,
  connected: () => keysOf(ssb.conn.query().peersConnected()),
  room: (address) => Object.fromEntries(ssb.conn.hub().entries())[address] ?? {},
  close: () => promisify(ssb.close)(true),

  // What Manyverse does when an invite's ssb: link is opened.
  async openInvite(link) {
    await rememberAndConnect(await promisify(ssb.httpInviteClient.claim)(link), {});
  },

  // What either app does when a room's code is pasted. Ponchowonky would take
  // anything else for the invite of a pub.
  async pasteCode(code) {
    if (!roomCodes.isInvite(code)) throw new Error(`${code} is not the code of a room`);
    await rememberAndConnect(roomCodes.inviteToAddress(code), { type: "room" });
  },

  follow: async (id) => void (await shape.publish({ type: "contact", contact: id, following: true })),

  async post(count) {
    await Promise.all(Array.from({ length: count }, (_, i) => shape.publish({ type: "post", text: `Post ${i}` })));
  },

  // Returns how many messages of a feed the app has. It has checked their signatures.
  messages: async (id) => (await promisify(ssb.getVectorClock)())[id] ?? 0,

  addBlob: (size) => promisify((done) => pull(pull.values([crypto.randomBytes(size)]), ssb.blobs.add(done)))(),

  // Returns the size of a blob once it has arrived. The app has checked its hash.
  async fetchBlob(id) {
    await promisify(ssb.blobs.want)(id);
    return promisify(ssb.blobs.size)(id);
  },
});
