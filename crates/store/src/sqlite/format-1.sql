-- Format 1. Times are microseconds since 1970; rows.rs says what the other columns hold.

CREATE TABLE sessions (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    name TEXT UNIQUE,
    definition TEXT NOT NULL
) STRICT;

-- Apart from the definition, which may be large, because every commit rewrites it.
CREATE TABLE progress (
    session INTEGER PRIMARY KEY,
    progress TEXT NOT NULL
) STRICT;

CREATE TABLE snapshots (
    session INTEGER PRIMARY KEY,
    snapshot BLOB NOT NULL
) STRICT;

-- Only candidates that still take a result, so that its size follows the farm and not the history.
CREATE TABLE candidates (
    session INTEGER NOT NULL,
    id INTEGER NOT NULL,
    state TEXT NOT NULL,
    point BLOB NOT NULL,
    PRIMARY KEY (session, id)
) STRICT, WITHOUT ROWID;

CREATE TABLE evaluations (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,
    id INTEGER NOT NULL,
    -- ANY, because a REAL column turns -0.0 into 0.0.
    value ANY,
    failure TEXT,
    origin INTEGER NOT NULL,
    worker TEXT NOT NULL,
    started_at INTEGER,
    finished_at INTEGER,
    offers INTEGER NOT NULL,
    drawn INTEGER NOT NULL,
    best_before ANY,
    point BLOB NOT NULL,
    PRIMARY KEY (session, position)
) STRICT, WITHOUT ROWID;

CREATE INDEX failures ON evaluations (session, position) WHERE value IS NULL;

CREATE TABLE iterations (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,
    record BLOB NOT NULL,
    PRIMARY KEY (session, position)
) STRICT, WITHOUT ROWID;

CREATE TABLE lapses (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,
    record BLOB NOT NULL,
    PRIMARY KEY (session, position)
) STRICT, WITHOUT ROWID;
