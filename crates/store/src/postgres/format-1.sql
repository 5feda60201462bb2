-- Format 1, with the tables of ../sqlite/format-1.sql. What users wrote is UTF-8 in BYTEA, because
-- TEXT cannot hold a zero byte.

CREATE TABLE format (version BIGINT NOT NULL);

CREATE TABLE sessions (
    key BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    name BYTEA UNIQUE,
    definition TEXT NOT NULL
);

CREATE TABLE progress (
    session BIGINT PRIMARY KEY,
    progress TEXT NOT NULL,
    -- The best or the closest result's position again, so that one query reads a whole summary.
    best BIGINT
);

CREATE TABLE snapshots (session BIGINT PRIMARY KEY, snapshot BYTEA NOT NULL);

CREATE TABLE candidates (
    session BIGINT,
    id BIGINT,
    state TEXT NOT NULL,
    point BYTEA NOT NULL,
    PRIMARY KEY (session, id)
);

CREATE TABLE evaluations (
    session BIGINT,
    position BIGINT,
    id BIGINT NOT NULL,
    point BYTEA NOT NULL,
    value DOUBLE PRECISION,
    failure BYTEA,
    origin BIGINT NOT NULL,
    worker BYTEA NOT NULL,
    started_at BIGINT,
    finished_at BIGINT,
    offers BIGINT NOT NULL,
    drawn BIGINT NOT NULL,
    best_before DOUBLE PRECISION,
    PRIMARY KEY (session, position)
);

CREATE INDEX failures ON evaluations (session, position) WHERE value IS NULL;

CREATE TABLE iterations (
    session BIGINT, position BIGINT, record BYTEA NOT NULL, PRIMARY KEY (session, position)
);

CREATE TABLE lapses (
    session BIGINT, position BIGINT, record BYTEA NOT NULL, PRIMARY KEY (session, position)
);
