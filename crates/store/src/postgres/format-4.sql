-- From format 3 to format 4, as in ../sqlite/format-4.sql.

ALTER TABLE evaluations ADD COLUMN failure_kind BIGINT, ADD COLUMN searcher TEXT, ADD COLUMN known BIGINT;

UPDATE evaluations SET failure_kind = 0
WHERE value IS NULL AND failure LIKE 'the result lacks "%; it has %';
UPDATE evaluations SET failure_kind = 1
WHERE value IS NULL AND (
    failure LIKE 'the output "%" was NaN%' OR failure LIKE 'the value was NaN; it has "%'
);

CREATE TABLE staged (LIKE evaluations, PRIMARY KEY (session, position));

-- One row, by which a restored database is known: see lineage.rs.
CREATE TABLE lineage (place TEXT NOT NULL, written_in BIGINT NOT NULL);
