-- The tokens that the room has signed. One works only while it has a row here.
CREATE TABLE tokens (
    seq           INTEGER PRIMARY KEY AUTOINCREMENT,
    revocation_id BLOB NOT NULL UNIQUE, -- of its first block; no token can be made from it
    maker         BLOB REFERENCES members (key) ON DELETE CASCADE, -- NULL is the operator
    note          TEXT NOT NULL,
    rights        TEXT NOT NULL, -- joined by spaces
    code          TEXT NOT NULL,
    created       INTEGER NOT NULL,
    expires       INTEGER -- NULL is never
) STRICT;
CREATE INDEX tokens_by_maker ON tokens (maker);
CREATE INDEX tokens_by_expiry ON tokens (expires);

-- Revoked tokens that never had a row above: derived ones, and another key's.
CREATE TABLE revocations (
    revocation_id BLOB PRIMARY KEY
) STRICT, WITHOUT ROWID;
