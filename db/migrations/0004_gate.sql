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
