-- Requests for a macaroon discharge that wait for a person, or to be collected.
CREATE TABLE discharge_requests (
    seq       INTEGER PRIMARY KEY AUTOINCREMENT,
    poll_hash BLOB NOT NULL UNIQUE,
    user_hash BLOB UNIQUE, -- NULL once it is known whom the request is for
    service   TEXT NOT NULL,
    ticket    BLOB NOT NULL, -- sealed, as it came
    state     TEXT NOT NULL CHECK (state IN ('unclaimed', 'claimed', 'declined', 'approved', 'rejected')),
    holder    TEXT NOT NULL, -- whose share of the table it takes; never an address
    member    BLOB, -- NULL while unclaimed, and for the operator; no foreign key, so that a poll can say why it failed
    via       TEXT NOT NULL,
    created   INTEGER NOT NULL,
    expires   INTEGER NOT NULL
) STRICT;
CREATE INDEX discharge_requests_by_holder ON discharge_requests (holder);
