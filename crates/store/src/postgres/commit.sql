-- The changes of many sessions, with an array for each column. One statement is one round trip and
-- one transaction. No row may be named twice in it.

WITH progressed AS (
    UPDATE progress AS stored SET progress = given.progress, best = given.best
    FROM unnest($1::bigint[], $2::text[], $3::bigint[]) AS given (session, progress, best)
    WHERE stored.session = given.session
), amended AS (
    UPDATE sessions SET definition = given.definition
    FROM unnest($4::bigint[], $5::text[]) AS given (session, definition) WHERE key = given.session
), closed AS (
    DELETE FROM candidates WHERE (session, id) IN (SELECT * FROM unnest($6::bigint[], $7::bigint[]))
), offered AS (
    INSERT INTO candidates SELECT * FROM unnest($8::bigint[], $9::bigint[], $10::text[], $11::bytea[])
    ON CONFLICT (session, id) DO UPDATE SET state = excluded.state, point = excluded.point
), unstaged AS (
    DELETE FROM staged WHERE session = ANY ($32::bigint[]) RETURNING *
), evaluated AS (
    INSERT INTO evaluations SELECT * FROM unnest(
        $12::bigint[], $13::bigint[], $14::bigint[], $15::bytea[], $16::float8[], $17::bytea[],
        $18::bigint[], $19::bytea[], $20::bigint[], $21::bigint[], $22::bigint[], $23::bigint[],
        $24::float8[], $25::bytea[], $26::boolean[], $27::bigint[], $28::bigint[], $29::text[],
        $30::bigint[], $31::bytea[]
    )
    UNION ALL SELECT * FROM unstaged
    WHERE (session, position) NOT IN (SELECT * FROM unnest($12::bigint[], $13::bigint[]))
    ON CONFLICT (session, position) DO UPDATE SET
        id = excluded.id, point = excluded.point, value = excluded.value,
        failure = excluded.failure, origin = excluded.origin, worker = excluded.worker,
        started_at = excluded.started_at, finished_at = excluded.finished_at,
        offers = excluded.offers, drawn = excluded.drawn, best_before = excluded.best_before,
        outputs = excluded.outputs, infeasible = excluded.infeasible, aside = excluded.aside,
        failure_kind = excluded.failure_kind, searcher = excluded.searcher, known = excluded.known,
        judged = excluded.judged
), traced AS (
    INSERT INTO series SELECT * FROM unnest($43::bigint[], $44::bigint[], $45::bytea[])
    ON CONFLICT (session, position) DO UPDATE SET packed = excluded.packed
), iterated AS (
    INSERT INTO iterations SELECT * FROM unnest($33::bigint[], $34::bigint[], $35::bytea[])
), lapsed AS (
    INSERT INTO lapses SELECT * FROM unnest($36::bigint[], $37::bigint[], $38::bytea[])
)
INSERT INTO snapshots SELECT * FROM unnest($39::bigint[], $40::bytea[], $41::bigint[], $42::bigint[])
ON CONFLICT (session) DO UPDATE SET
    snapshot = excluded.snapshot, first_piece = excluded.first_piece, pieces = excluded.pieces
