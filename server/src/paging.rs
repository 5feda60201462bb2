//! Reading rows from the store a page at a time, so that no history has to fit in memory.

use std::collections::HashSet;

use futures_util::{Stream, TryStreamExt, stream};
use igo_session::{Evaluation, Outcome};
use igo_store::{Page, SessionKey, Store};

use crate::error::Error;

/// The most rows in one read. The store also limits their bytes.
const PAGE_ROWS: u32 = 500;
/// Reading past so many results costs less than another query.
const LONGEST_GAP: u64 = 16;

/// The rows of `wanted`, or those of them that there are. `read` gives the first few of a page.
pub(crate) fn rows<T, Reading, Read>(
    wanted: Page,
    read: Read,
) -> impl Stream<Item = Result<T, Error>> + use<T, Reading, Read>
where
    Read: Fn(Page) -> Reading,
    Reading: Future<Output = Result<Vec<T>, Error>>,
{
    let pages = stream::try_unfold(wanted, move |left| {
        let reading =
            (left.limit > 0).then(|| read(Page { limit: left.limit.min(PAGE_ROWS), ..left }));
        async move {
            let Some(reading) = reading else { return Ok(None) };
            let rows = reading.await?;
            let left = left.after(rows.len());
            let rows = (!rows.is_empty()).then(|| stream::iter(rows.into_iter().map(Ok)));
            Ok::<_, Error>(rows.map(|rows| (rows, left)))
        }
    });
    pages.try_flatten()
}

/// The results of `wanted`, or those of them that there are.
pub(crate) fn results(
    store: &dyn Store,
    key: SessionKey,
    wanted: Page,
) -> impl Stream<Item = Result<Evaluation, Error>> + Send {
    rows(wanted, move |page| async move { Ok(store.evaluations(key, page).await?) })
}

/// The same all at once, each [slimmed].
pub(crate) async fn slim_results(
    store: &dyn Store,
    key: SessionKey,
    wanted: Page,
    kept: &[String],
) -> Result<Vec<Evaluation>, Error> {
    results(store, key, wanted).map_ok(slimmed(kept)).try_collect().await
}

/// Takes from a result its message, and all outputs but those that are `kept`.
pub(crate) fn slimmed(kept: &[String]) -> impl Fn(Evaluation) -> Evaluation {
    let kept: HashSet<_> = kept.iter().collect();
    move |mut result| {
        result.outputs.retain(|name, _| kept.contains(name));
        result.judged.derived.retain(|name, _| kept.contains(name));
        if let Outcome::Failure(_, message) = &mut result.outcome {
            *message = String::new();
        }
        result
    }
}

/// A page of results with their series, the first of which is the one at `position`.
pub(crate) async fn results_from(
    store: &dyn Store,
    key: SessionKey,
    position: u64,
) -> Result<Vec<Evaluation>, Error> {
    starting_at(
        position,
        store.evaluations(key, Page::new(position, PAGE_ROWS).with_series()).await?,
    )
}

/// The result at `position`, with its series if they are wanted.
pub(crate) async fn result_at(
    store: &dyn Store,
    key: SessionKey,
    position: u64,
    with_series: bool,
) -> Result<Evaluation, Error> {
    let page = Page { with_series, ..Page::new(position, 1) };
    Ok(starting_at(position, store.evaluations(key, page).await?)?.remove(0))
}

/// Gives a [design](Evaluation::into_design) the series and gradients of its worst run. Any other result has its own.
pub(crate) async fn with_series_of_worst(
    store: &dyn Store,
    key: SessionKey,
    mut design: Evaluation,
) -> Result<Evaluation, Error> {
    if design.judged.design.is_some() {
        let worst = result_at(store, key, design.series_position(), true).await?;
        (design.series, design.gradients) = (worst.series, worst.gradients);
    }
    Ok(design)
}

fn starting_at(position: u64, results: Vec<Evaluation>) -> Result<Vec<Evaluation>, Error> {
    if results.first().is_none_or(|first| first.position != position) {
        return Err(igo_store::Error::Damaged(format!("result {position} is missing")).into());
    }
    Ok(results)
}

/// Few runs of rows that cover these ascending `positions`.
pub(crate) fn pages_with(positions: &[u64]) -> Vec<Page> {
    let runs = positions.chunk_by(|one, next| next - one <= LONGEST_GAP);
    runs.map(|run| between(run[0], run[run.len() - 1] + 1)).collect()
}

/// The rows from `start` up to `end`.
pub(crate) fn between(start: u64, end: u64) -> Page {
    Page::new(start, end.saturating_sub(start).try_into().unwrap_or(u32::MAX))
}

/// At most `rows` of `total`. A step that is a power of two keeps the picture still as rows arrive.
pub(crate) fn evenly(total: u64, rows: u64) -> Page {
    let step = total.div_ceil(rows).next_power_of_two();
    Page { step, ..Page::new(0, total.div_ceil(step) as u32) }
}
