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
-- An invite that someone has joined by is kept after it is revoked, to show who that was.
ALTER TABLE invites ADD COLUMN revoked INTEGER NOT NULL DEFAULT 0;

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
ALTER TABLE members ADD COLUMN review_due INTEGER NOT NULL DEFAULT 0; -- from a suspension until the next sign-in

ALTER TABLE sessions ADD COLUMN first_hash BLOB; -- NULL until a new sign-in replaces its token
ALTER TABLE sessions ADD COLUMN strong INTEGER NOT NULL DEFAULT 0; -- a passkey or a one-time link signed it in

ALTER TABLE room ADD COLUMN contact TEXT NOT NULL DEFAULT ''; -- how a stranger asks for an invite

-- One row for each time that a member signed in to an app by OpenID Connect. It starts
-- as an authorization code, and stays after its tokens have expired: the app's own
-- session may last longer, and the app must still be told when that is to end.
CREATE TABLE oidc_grants (
    seq             INTEGER PRIMARY KEY AUTOINCREMENT,
    sid             TEXT NOT NULL UNIQUE, -- names it to the app; no token can be made from it
    member          BLOB NOT NULL REFERENCES members (key) ON DELETE CASCADE,
    subject         TEXT NOT NULL,
    session         INTEGER NOT NULL, -- no foreign key: it outlives a session that expires
    client          TEXT NOT NULL,
    least_role      INTEGER NOT NULL, -- from the client's settings, which a command may not have
    scopes          TEXT NOT NULL, -- joined by spaces
    auth_time       INTEGER NOT NULL,
    created         INTEGER NOT NULL,
    last_used       INTEGER, -- NULL until the code is redeemed
    code_hash       BLOB NOT NULL UNIQUE,
    redirect_uri    TEXT NOT NULL,
    nonce           TEXT NOT NULL,
    code_challenge  TEXT NOT NULL,
    access_hash     BLOB UNIQUE,
    access_scopes   TEXT NOT NULL DEFAULT '',
    family_hash     BLOB UNIQUE, -- of the part that all of its refresh tokens share
    refresh_hash    BLOB -- of the newest
) STRICT;
CREATE INDEX oidc_grants_by_member ON oidc_grants (member, client);
CREATE INDEX oidc_codes_by_age ON oidc_grants (created) WHERE last_used IS NULL;

-- Ending a session ends what the browser signed in to with it. Expiry does not.
CREATE TRIGGER oidc_session_ended AFTER DELETE ON sessions WHEN old.expires > unixepoch() BEGIN
    DELETE FROM oidc_grants WHERE member = old.member AND session = old.seq;
END;

CREATE TRIGGER oidc_role_lowered AFTER UPDATE OF role ON members BEGIN
    DELETE FROM oidc_grants WHERE member = new.key AND least_role > new.role;
END;

-- Back-channel logouts that are still to be sent. However a grant ends, and in whichever
-- process, its logout is queued in the same transaction.
CREATE TABLE oidc_logouts (
    seq     INTEGER PRIMARY KEY AUTOINCREMENT,
    client  TEXT NOT NULL,
    subject TEXT NOT NULL,
    sid     TEXT NOT NULL,
    tries   INTEGER NOT NULL DEFAULT 0,
    due     INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX oidc_logouts_by_due ON oidc_logouts (due);
CREATE INDEX oidc_logouts_by_subject ON oidc_logouts (subject, client);

CREATE TRIGGER oidc_grant_ended AFTER DELETE ON oidc_grants WHEN old.last_used IS NOT NULL BEGIN
    INSERT INTO oidc_logouts (client, subject, sid) VALUES (old.client, old.subject, old.sid);
END;

-- The key files that the room has used, so that it can tell a lost key from a new one.
-- Every room that has been served has these two.
CREATE TABLE key_files (name TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
INSERT INTO key_files (name)
SELECT column1 FROM (VALUES ('cookie.key'), ('token.key')), room WHERE room.url != '';

-- The domains that the room has had before. Each redirects to its present one.
CREATE TABLE former_domains (name TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
