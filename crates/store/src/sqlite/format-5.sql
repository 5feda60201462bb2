-- From format 4 to format 5. rows.rs says what the columns hold.

ALTER TABLE evaluations ADD COLUMN judged BLOB;
ALTER TABLE staged ADD COLUMN judged BLOB;

-- Apart from the results, since these are large, written once and seldom read.
CREATE TABLE series (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,
    packed BLOB NOT NULL,
    PRIMARY KEY (session, position)
) STRICT;
