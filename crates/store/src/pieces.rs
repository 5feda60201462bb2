//! A large snapshot goes to the store in pieces, so that other sessions' commits get in between.
//!
//! The pieces mean nothing until the commit that names them. Those of the snapshot before go after
//! it, and with them any that a crash has left.

use igo_session::Changes;

use crate::{Error, SessionKey};

const PIECE_BYTES: usize = 64 << 10;

/// The pieces with which a snapshot begins.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span {
    pub(crate) first: i64,
    pub(crate) count: i64,
}

/// The writes that a database has for this. Each is a commit of its own.
pub(crate) trait Pieces {
    /// Adds a piece after the session's last, and returns its number.
    async fn add_piece(&self, key: SessionKey, piece: Vec<u8>) -> Result<i64, Error>;

    /// Stores changes whose snapshot, if they have one, begins with `span`.
    async fn commit_rest(&self, key: SessionKey, changes: Changes, span: Span)
    -> Result<(), Error>;

    /// Stores a snapshot alone, which is `span` and then `rest`.
    async fn put_snapshot(&self, key: SessionKey, rest: Vec<u8>, span: Span) -> Result<(), Error>;

    /// Removes the first piece that the snapshot does not name, and says whether there was one.
    async fn remove_piece(&self, key: SessionKey) -> Result<bool, Error>;
}

pub(crate) async fn commit(
    database: &impl Pieces,
    key: SessionKey,
    mut changes: Changes,
) -> Result<(), Error> {
    let span = match &mut changes.snapshot {
        Some(snapshot) => add_pieces(database, key, snapshot).await?,
        None => Span::default(),
    };
    database.commit_rest(key, changes, span).await?;
    remove_old(database, key, span).await;
    Ok(())
}

pub(crate) async fn replace_snapshot(
    database: &impl Pieces,
    key: SessionKey,
    mut snapshot: Vec<u8>,
) -> Result<(), Error> {
    let span = add_pieces(database, key, &mut snapshot).await?;
    database.put_snapshot(key, snapshot, span).await?;
    remove_old(database, key, span).await;
    Ok(())
}

/// Leaves only the rest of the `snapshot`.
async fn add_pieces(
    database: &impl Pieces,
    key: SessionKey,
    snapshot: &mut Vec<u8>,
) -> Result<Span, Error> {
    let mut span = Span::default();
    if snapshot.len() > PIECE_BYTES {
        let (pieces, rest) = snapshot.as_chunks::<PIECE_BYTES>();
        for piece in pieces {
            let last = database.add_piece(key, piece.to_vec()).await?;
            span = Span { first: last - span.count, count: span.count + 1 };
        }
        *snapshot = rest.to_vec();
    }
    Ok(span)
}

/// The new snapshot is stored, so a failure here is not its. The next large one clears up.
async fn remove_old(database: &impl Pieces, key: SessionKey, new: Span) {
    while new.count > 0 && database.remove_piece(key).await.unwrap_or(false) {}
}

/// The statement for [`Pieces::put_snapshot`].
pub(crate) const PUT: &str = "
    INSERT INTO snapshots VALUES ($1, $2, $3, $4) ON CONFLICT (session) DO UPDATE SET
    snapshot = excluded.snapshot, first_piece = excluded.first_piece, pieces = excluded.pieces";

/// The parts of a session's snapshot, in order.
pub(crate) const READ: &str = "
    SELECT piece, number FROM pieces JOIN snapshots USING (session)
    WHERE session = $1 AND number >= first_piece AND number < first_piece + snapshots.pieces
    UNION ALL SELECT snapshot, first_piece + pieces FROM snapshots WHERE session = $1
    ORDER BY 2";

/// The statement for [`Pieces::add_piece`].
pub(crate) const ADD: &str = "
    INSERT INTO pieces
    VALUES ($1, (SELECT coalesce(max(number), 0) + 1 FROM pieces WHERE session = $1), $2)
    RETURNING number";

/// The statement for [`Pieces::remove_piece`].
pub(crate) const REMOVE: &str = "
    DELETE FROM pieces WHERE session = $1
    AND number = (SELECT min(number) FROM pieces WHERE session = $1)
    AND number < (SELECT first_piece FROM snapshots WHERE session = $1)
    RETURNING number";
