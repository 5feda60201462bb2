-- From format 4 to format 5, as in ../sqlite/format-5.sql.

ALTER TABLE evaluations ADD COLUMN judged BYTEA;
ALTER TABLE staged ADD COLUMN judged BYTEA;

CREATE TABLE series (
    session BIGINT, position BIGINT, packed BYTEA NOT NULL, PRIMARY KEY (session, position)
);

-- Doubles do not compress, and trying would hold up other commits.
ALTER TABLE series ALTER COLUMN packed SET STORAGE EXTERNAL;
