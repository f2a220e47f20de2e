-- Keys are their 32 bytes, times are Unix seconds, and secrets are their SHA-256.
-- A seq is never used twice, so it can name a row in a URL and order a list.

CREATE TABLE room (
    only        INTEGER PRIMARY KEY CHECK (only = 1),
    name        TEXT NOT NULL DEFAULT '',
    mode        TEXT NOT NULL DEFAULT 'community' CHECK (mode IN ('open', 'community', 'restricted')),
    language    TEXT NOT NULL DEFAULT 'en',
    alias_style TEXT NOT NULL DEFAULT 'path' CHECK (alias_style IN ('path', 'subdomain')),
    url         TEXT NOT NULL DEFAULT '', -- as last served
    address     TEXT NOT NULL DEFAULT '', -- likewise
    picture_tag TEXT NOT NULL DEFAULT '',
    picture     BLOB
) STRICT;
INSERT INTO room (only) VALUES (1);

CREATE TABLE members (
    seq        INTEGER PRIMARY KEY AUTOINCREMENT,
    key        BLOB NOT NULL UNIQUE CHECK (length(key) = 32),
    role       INTEGER NOT NULL CHECK (role BETWEEN 1 AND 3),
    joined     INTEGER NOT NULL,
    invited_by BLOB,    -- no foreign keys: both outlive what they name
    invite     INTEGER,
    password   TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX members_by_role ON members (role);

CREATE TABLE sessions (
    seq       INTEGER PRIMARY KEY AUTOINCREMENT,
    hash      BLOB NOT NULL UNIQUE,
    member    BLOB NOT NULL REFERENCES members (key) ON DELETE CASCADE,
    nonce     BLOB, -- the app's cc, if an app signed it in
    browser   TEXT NOT NULL,
    created   INTEGER NOT NULL,
    last_used INTEGER NOT NULL,
    expires   INTEGER NOT NULL
) STRICT;
CREATE INDEX sessions_by_member ON sessions (member);
CREATE INDEX sessions_by_expiry ON sessions (expires);

-- Keeps a cc from working again after a restart, even if its session has ended.
CREATE TABLE spent_nonces (
    hash    BLOB PRIMARY KEY,
    expires INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX spent_nonces_by_expiry ON spent_nonces (expires);

CREATE TABLE links (
    hash    BLOB PRIMARY KEY,
    purpose TEXT NOT NULL,
    member  BLOB REFERENCES members (key) ON DELETE CASCADE,
    creator BLOB REFERENCES members (key) ON DELETE CASCADE, -- NULL is the operator
    expires INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE invites (
    seq     INTEGER PRIMARY KEY AUTOINCREMENT,
    hash    BLOB NOT NULL UNIQUE,
    creator BLOB REFERENCES members (key) ON DELETE CASCADE, -- NULL is the operator
    note    TEXT NOT NULL,
    uses    INTEGER NOT NULL CHECK (uses > 0),
    used    INTEGER NOT NULL CHECK (used <= uses),
    created INTEGER NOT NULL,
    expires INTEGER -- NULL is never
) STRICT;
CREATE INDEX invites_by_creator ON invites (creator);
CREATE INDEX invites_by_expiry ON invites (expires);

CREATE TABLE aliases (
    seq       INTEGER PRIMARY KEY AUTOINCREMENT,
    name      TEXT NOT NULL UNIQUE,
    member    BLOB NOT NULL REFERENCES members (key) ON DELETE CASCADE,
    signature BLOB NOT NULL CHECK (length(signature) = 64),
    created   INTEGER NOT NULL
) STRICT;
CREATE INDEX aliases_by_member ON aliases (member);

CREATE TABLE bans (
    seq       INTEGER PRIMARY KEY AUTOINCREMENT,
    key       BLOB NOT NULL UNIQUE CHECK (length(key) = 32),
    reason    TEXT NOT NULL,
    banned_by BLOB,
    created   INTEGER NOT NULL
) STRICT;

CREATE TABLE notices (
    seq      INTEGER PRIMARY KEY AUTOINCREMENT,
    kind     TEXT NOT NULL,
    language TEXT NOT NULL,
    title    TEXT NOT NULL,
    content  TEXT NOT NULL,
    updated  INTEGER NOT NULL,
    UNIQUE (kind, language)
) STRICT;

-- No foreign keys: the log outlives the members that it names.
CREATE TABLE audit (
    seq     INTEGER PRIMARY KEY AUTOINCREMENT,
    time    INTEGER NOT NULL,
    actor   BLOB, -- NULL is the operator
    via     TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject BLOB,
    detail  TEXT NOT NULL,
    routine INTEGER NOT NULL
) STRICT;
CREATE INDEX audit_by_subject ON audit (subject);

-- The tokens that the room has signed. One works only while it has a row here.
CREATE TABLE tokens (
    seq           INTEGER PRIMARY KEY AUTOINCREMENT,
    revocation_id BLOB NOT NULL UNIQUE, -- of its first block; no token can be made from it
    creator       BLOB REFERENCES members (key) ON DELETE CASCADE, -- NULL is the operator
    note          TEXT NOT NULL,
    rights        TEXT NOT NULL, -- joined by spaces
    code          TEXT NOT NULL,
    created       INTEGER NOT NULL,
    expires       INTEGER -- NULL is never
) STRICT;
CREATE INDEX tokens_by_creator ON tokens (creator);
CREATE INDEX tokens_by_expiry ON tokens (expires);

-- Revoked tokens that never had a row above: derived ones, and another key's.
CREATE TABLE revocations (
    revocation_id BLOB PRIMARY KEY
) STRICT, WITHOUT ROWID;

-- Requests for a macaroon discharge that wait for a person, or to be collected.
CREATE TABLE discharge_requests (
    seq        INTEGER PRIMARY KEY AUTOINCREMENT,
    poll_hash  BLOB NOT NULL UNIQUE,
    user_hash  BLOB UNIQUE, -- NULL once it is known whom the request is for
    service    TEXT NOT NULL,
    ticket     BLOB NOT NULL, -- sealed, as it came
    state      TEXT NOT NULL CHECK (state IN ('unclaimed', 'claimed', 'declined', 'approved', 'rejected')),
    holder     TEXT NOT NULL, -- whose share of the table it takes; never an address
    member     BLOB, -- NULL while unclaimed, and for the operator; no foreign key, so that a poll can say why it failed
    via        TEXT NOT NULL,
    credential TEXT NOT NULL, -- JSON that names the session or token by which it was claimed
    created    INTEGER NOT NULL,
    expires    INTEGER NOT NULL
) STRICT;
CREATE INDEX discharge_requests_by_holder ON discharge_requests (holder);

-- The L402 tokens that have been used. One that is unpaid or unused has no row.
CREATE TABLE paid_tokens (
    seq          INTEGER PRIMARY KEY AUTOINCREMENT,
    token_id     BLOB NOT NULL UNIQUE, -- no token can be made from it
    payment_hash BLOB NOT NULL,
    service      TEXT NOT NULL,
    uses         INTEGER NOT NULL, -- 0 is any number
    used         INTEGER NOT NULL,
    revoked      INTEGER NOT NULL DEFAULT 0,
    created      INTEGER NOT NULL,
    expires      INTEGER NOT NULL
) STRICT;
CREATE INDEX paid_tokens_by_expiry ON paid_tokens (expires);

-- No foreign key: a sale outlives its invite, or the payment would buy another.
CREATE TABLE sold_invites (
    hash BLOB PRIMARY KEY
) STRICT, WITHOUT ROWID;
