-- From format 3 to format 4. rows.rs says what the columns hold.

ALTER TABLE evaluations ADD COLUMN failure_kind INTEGER;
ALTER TABLE evaluations ADD COLUMN searcher TEXT;
ALTER TABLE evaluations ADD COLUMN known INTEGER;

-- Until now, only a failure's message told that its outputs were at fault. These are the whole
-- forms that igo wrote, which a worker's own words are unlikely to have.
UPDATE evaluations INDEXED BY failures SET failure_kind = 0
WHERE value IS NULL AND failure GLOB 'the result lacks "*; it has *';
UPDATE evaluations INDEXED BY failures SET failure_kind = 1
WHERE value IS NULL AND (
    failure GLOB 'the output "*" was NaN*' OR failure GLOB 'the value was NaN; it has "*'
);

-- The changed results of a revision that is under way, which no reader sees.
CREATE TABLE staged (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,
    id INTEGER NOT NULL,
    point BLOB NOT NULL,
    value ANY,
    failure TEXT,
    origin INTEGER NOT NULL,
    worker TEXT NOT NULL,
    started_at INTEGER,
    finished_at INTEGER,
    offers INTEGER NOT NULL,
    drawn INTEGER NOT NULL,
    best_before ANY,
    outputs BLOB,
    infeasible INTEGER,
    aside INTEGER,
    failure_kind INTEGER,
    searcher TEXT,
    known INTEGER,
    PRIMARY KEY (session, position)
) STRICT;
