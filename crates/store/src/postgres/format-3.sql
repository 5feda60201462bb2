-- From format 2 to format 3, as in ../sqlite/format-3.sql.

ALTER TABLE evaluations ADD COLUMN aside BIGINT;
