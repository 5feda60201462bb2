-- From format 2 to format 3. rows.rs says what the column holds.

ALTER TABLE evaluations ADD COLUMN aside INTEGER;
