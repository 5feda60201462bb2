-- From format 1 to format 2, as in ../sqlite/format-2.sql.

ALTER TABLE evaluations ADD COLUMN outputs BYTEA, ADD COLUMN infeasible BOOLEAN;

ALTER TABLE snapshots
    ADD COLUMN first_piece BIGINT NOT NULL DEFAULT 0,
    ADD COLUMN pieces BIGINT NOT NULL DEFAULT 0;

CREATE TABLE pieces (
    session BIGINT, number BIGINT, piece BYTEA NOT NULL, PRIMARY KEY (session, number)
);

-- Doubles do not compress, and trying would hold up other commits.
ALTER TABLE pieces ALTER COLUMN piece SET STORAGE EXTERNAL;
