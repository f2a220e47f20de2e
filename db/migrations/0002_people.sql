-- A person is what outlives a membership and a key. No row is ever deleted.
CREATE TABLE people (
    id       TEXT PRIMARY KEY, -- random, and permanent
    key      BLOB UNIQUE CHECK (length(key) = 32), -- NULL if the key has passed to another person
    name     TEXT NOT NULL DEFAULT '',
    username TEXT NOT NULL
) STRICT, WITHOUT ROWID;

-- Every username that anyone has had, so that none passes to another person.
CREATE TABLE usernames (
    username TEXT PRIMARY KEY,
    person   TEXT NOT NULL REFERENCES people (id)
) STRICT, WITHOUT ROWID;

-- The keys that a person had before. Up to last_entry, the audit log means that
-- person by the key.
CREATE TABLE former_keys (
    key        BLOB NOT NULL,
    person     TEXT NOT NULL REFERENCES people (id),
    last_entry INTEGER NOT NULL,
    PRIMARY KEY (key, last_entry)
) STRICT, WITHOUT ROWID;
CREATE INDEX former_keys_by_person ON former_keys (person);

-- The name, case-folded, and the username. A search scans this copy, without a join.
ALTER TABLE members ADD COLUMN search TEXT NOT NULL DEFAULT '';
-- The start of the last day, in UTC, on which an app of the member was connected; 0 is never.
ALTER TABLE members ADD COLUMN last_seen INTEGER NOT NULL DEFAULT 0;
CREATE INDEX members_by_last_seen ON members (last_seen);
CREATE INDEX members_by_inviter ON members (invited_by);

-- Existing members get a username such as wren-7k3q. There are 8 words and 27^4
-- endings. The step shares no factor with the product, so no number comes twice.
WITH
    start AS MATERIALIZED (SELECT random() & 0xffffff AS n),
    numbered AS (SELECT key, (start.n + 2654435 * row_number() OVER (ORDER BY seq)) % (8 * 531441) AS n FROM members, start),
    alphabet AS (SELECT '23456789bcdfghjkmnpqrstvwxz' AS letters)
INSERT INTO people (id, key, username)
SELECT lower(hex(randomblob(16))), key,
    json_array('alder', 'finch', 'hazel', 'heron', 'otter', 'robin', 'sedge', 'wren') ->> (n % 8) || '-' ||
    substr(letters, 1 + n / 8 % 27, 1) || substr(letters, 1 + n / 216 % 27, 1) ||
    substr(letters, 1 + n / 5832 % 27, 1) || substr(letters, 1 + n / 157464, 1)
FROM numbered, alphabet;
INSERT INTO usernames (username, person) SELECT username, id FROM people;
UPDATE members SET search = (SELECT username FROM people WHERE people.key = members.key);

-- The aliases of a replaced key, which only the new key can register.
CREATE TABLE kept_aliases (
    name   TEXT PRIMARY KEY,
    member BLOB NOT NULL REFERENCES members (key) ON DELETE CASCADE
) STRICT, WITHOUT ROWID;
CREATE INDEX kept_aliases_by_member ON kept_aliases (member);

ALTER TABLE invites ADD COLUMN name TEXT NOT NULL DEFAULT ''; -- for the one who claims it

CREATE TABLE invite_claims (
    seq    INTEGER PRIMARY KEY,
    invite INTEGER NOT NULL REFERENCES invites (seq) ON DELETE CASCADE,
    key    BLOB NOT NULL, -- no foreign key: a claim outlives the membership
    time   INTEGER NOT NULL
) STRICT;
CREATE INDEX invite_claims_by_invite ON invite_claims (invite);
CREATE INDEX invite_claims_by_key ON invite_claims (key);
INSERT INTO invite_claims (invite, key, time)
SELECT invites.seq, subject, time FROM audit JOIN invites ON invites.seq = CAST(substr(detail, 2) AS INTEGER)
WHERE action = 'member.invite' ORDER BY audit.seq;

-- The last day of the overview's charts: one row for each quarter of an hour.
CREATE TABLE samples (
    start   INTEGER PRIMARY KEY,
    online  INTEGER NOT NULL, -- the most keys at once
    relayed INTEGER NOT NULL  -- bytes
) STRICT;

CREATE TABLE passkeys (
    seq             INTEGER PRIMARY KEY AUTOINCREMENT,
    member          BLOB NOT NULL REFERENCES members (key) ON DELETE CASCADE,
    browser         TEXT NOT NULL, -- that added it
    created         INTEGER NOT NULL,
    last_used       INTEGER, -- NULL is never
    suspended       INTEGER NOT NULL DEFAULT 0,
    domain          TEXT NOT NULL, -- WebAuthn's relying party ID
    credential_id   BLOB NOT NULL UNIQUE,
    user_handle     BLOB NOT NULL,
    public_key      BLOB NOT NULL, -- in COSE format
    backup_eligible INTEGER NOT NULL,
    sign_count      INTEGER NOT NULL
) STRICT;
CREATE INDEX passkeys_by_member ON passkeys (member);

ALTER TABLE members ADD COLUMN password_changed INTEGER; -- NULL if it is not known
ALTER TABLE members ADD COLUMN password_suspended INTEGER NOT NULL DEFAULT 0;

ALTER TABLE sessions ADD COLUMN first_hash BLOB; -- NULL until a new sign-in replaces its token
ALTER TABLE sessions ADD COLUMN strong INTEGER NOT NULL DEFAULT 0; -- a passkey or a one-time link signed it in

ALTER TABLE room ADD COLUMN contact TEXT NOT NULL DEFAULT ''; -- how a stranger asks for an invite
