-- From format 1 to format 2.

ALTER TABLE evaluations ADD COLUMN outputs BLOB;
ALTER TABLE evaluations ADD COLUMN infeasible INTEGER;

-- A snapshot is these pieces, in order, and then what its own row has.
ALTER TABLE snapshots ADD COLUMN first_piece INTEGER NOT NULL DEFAULT 0;
ALTER TABLE snapshots ADD COLUMN pieces INTEGER NOT NULL DEFAULT 0;

CREATE TABLE pieces (
    session INTEGER NOT NULL,
    number INTEGER NOT NULL,
    piece BLOB NOT NULL,
    PRIMARY KEY (session, number)
) STRICT;

-- A session's rows from this position, and from this id, belong to a commit that has not ended.
CREATE TABLE unfinished (
    session INTEGER PRIMARY KEY,
    position INTEGER NOT NULL,
    id INTEGER NOT NULL
) STRICT;
