-- The changes of many sessions, with an array for each column. One statement is one round trip and
-- one transaction. No row may be named twice in it.

WITH progressed AS (
    UPDATE progress AS stored SET progress = given.progress, best = given.best
    FROM unnest($1::bigint[], $2::text[], $3::bigint[]) AS given (session, progress, best)
    WHERE stored.session = given.session
), amended AS (
    UPDATE sessions SET definition = given.definition
    FROM unnest($36::bigint[], $37::text[]) AS given (session, definition) WHERE key = given.session
), closed AS (
    DELETE FROM candidates WHERE (session, id) IN (SELECT * FROM unnest($4::bigint[], $5::bigint[]))
), offered AS (
    INSERT INTO candidates SELECT * FROM unnest($6::bigint[], $7::bigint[], $8::text[], $9::bytea[])
    ON CONFLICT (session, id) DO UPDATE SET state = excluded.state, point = excluded.point
), evaluated AS (
    INSERT INTO evaluations SELECT * FROM unnest(
        $10::bigint[], $11::bigint[], $12::bigint[], $13::bytea[], $14::float8[], $15::bytea[],
        $16::bigint[], $17::bytea[], $18::bigint[], $19::bigint[], $20::bigint[], $21::bigint[],
        $22::float8[], $23::bytea[], $24::boolean[], $35::bigint[]
    )
    ON CONFLICT (session, position) DO UPDATE SET
        id = excluded.id, point = excluded.point, value = excluded.value,
        failure = excluded.failure, origin = excluded.origin, worker = excluded.worker,
        started_at = excluded.started_at, finished_at = excluded.finished_at,
        offers = excluded.offers, drawn = excluded.drawn, best_before = excluded.best_before,
        outputs = excluded.outputs, infeasible = excluded.infeasible, aside = excluded.aside
), iterated AS (
    INSERT INTO iterations SELECT * FROM unnest($25::bigint[], $26::bigint[], $27::bytea[])
), lapsed AS (
    INSERT INTO lapses SELECT * FROM unnest($28::bigint[], $29::bigint[], $30::bytea[])
)
INSERT INTO snapshots SELECT * FROM unnest($31::bigint[], $32::bytea[], $33::bigint[], $34::bigint[])
ON CONFLICT (session) DO UPDATE SET
    snapshot = excluded.snapshot, first_piece = excluded.first_piece, pieces = excluded.pieces
