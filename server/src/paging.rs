//! How many results to read from the store at once, and which.

use igo_session::{Evaluation, Space};
use igo_store::{Page, SessionKey, Store};

use crate::error::Error;

const PAGE_ROWS: usize = 500;
const PAGE_VALUES: usize = 200_000;
/// Reading past so many results costs less than another query.
const LONGEST_GAP: u64 = 16;

/// How many results to hold at once.
pub(crate) fn page_rows(space: &Space) -> u32 {
    (PAGE_VALUES / space.domain().dimensions().max(1)).clamp(1, PAGE_ROWS) as u32
}

/// Few reads that cover these ascending `positions`, each of at most `rows`.
pub(crate) fn pages_with(positions: &[u64], rows: u32) -> Vec<Page> {
    let rows = u64::from(rows);
    let runs =
        positions.chunk_by(|one, next| next - one <= LONGEST_GAP && one / rows == next / rows);
    runs.map(|run| Page::new(run[0], (run[run.len() - 1] - run[0] + 1) as u32)).collect()
}

/// Up to `rows` results, the first of which is the one at `position`.
pub(crate) async fn results_from(
    store: &dyn Store,
    key: SessionKey,
    position: u64,
    rows: u32,
) -> Result<Vec<Evaluation>, Error> {
    let results = store.evaluations(key, Page::new(position, rows)).await?;
    if results.first().is_none_or(|first| first.position != position) {
        return Err(igo_store::Error::Damaged(format!("result {position} is missing")).into());
    }
    Ok(results)
}

/// At most `rows` of `total`. A step that is a power of two keeps the picture still as rows arrive.
pub(crate) fn evenly(total: u64, rows: u64) -> Page {
    let step = total.div_ceil(rows).next_power_of_two();
    Page { start: 0, step, limit: total.div_ceil(step) as u32 }
}
