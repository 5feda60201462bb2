//! Reading a session's history from the store, a page at a time and only as fast as it is wanted.

use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, TryStreamExt, future, stream};
use igo_session::{Evaluation, Iteration};
use igo_store::{Page, SessionKey, Store, StoredSession};

use crate::actor::Handle;
use crate::error::Error;
use crate::paging::{self, between, pages_with};

const PAGE_SESSIONS: u32 = 32;

/// Which of a session's results are meant.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    /// All, with those that were taken back.
    Record,
    Counted,
    Front,
}

/// A part of the results that the session has now, less the first `skipped` of it.
pub(crate) async fn listed(
    store: Arc<dyn Store>,
    session: &Handle,
    skipped: u64,
    part: Part,
    with_series: bool,
) -> Result<BoxStream<'static, Result<Evaluation, Error>>, Error> {
    let summary = session.summary();
    let from = |start| vec![between(start, summary.progress.evaluations)];
    if part == Part::Record || part == Part::Counted && summary.progress.taken_back == 0 {
        return Ok(results(store, session, from(skipped), with_series).boxed());
    }
    let skipped = usize::try_from(skipped).unwrap_or(usize::MAX);
    if part == Part::Front && session.space.criteria().are_several() {
        let mut positions = session.call(|session, _| Ok(session.front())).await?;
        positions.sort_unstable();
        positions.drain(..skipped.min(positions.len()));
        return Ok(evaluations_at(store, session, positions, with_series).boxed());
    }
    let (best, mut met) = (summary.best.as_ref().and_then(|best| best.outcome.value()), 0);
    let is_listed = move |result: &Evaluation| {
        let belongs = match part {
            Part::Front => best.is_some() && result.feasible_value() == best,
            _ => !result.is_taken_back(),
        };
        met += usize::from(belongs);
        future::ready(belongs && met > skipped)
    };
    Ok(results(store, session, from(0), with_series).try_filter(is_listed).boxed())
}

/// The results at these `positions`, which ascend.
pub(crate) fn evaluations_at(
    store: Arc<dyn Store>,
    session: &Handle,
    positions: Vec<u64>,
    with_series: bool,
) -> impl Stream<Item = Result<Evaluation, Error>> + use<> {
    results(store, session, pages_with(&positions), with_series)
        .try_filter(move |result| future::ready(positions.binary_search(&result.position).is_ok()))
}

fn results(
    store: Arc<dyn Store>,
    session: &Handle,
    pages: Vec<Page>,
    with_series: bool,
) -> impl Stream<Item = Result<Evaluation, Error>> + use<> {
    let key = session.key;
    rows(session, pages, move |page| {
        let store = Arc::clone(&store);
        async move { store.evaluations(key, Page { with_series, ..page }).await }
    })
}

/// The updates of theta that the session has now, from position `start`.
pub(crate) fn iterations(
    store: Arc<dyn Store>,
    session: &Handle,
    start: u64,
) -> impl Stream<Item = Result<Iteration, Error>> + use<> {
    let (key, end) = (session.key, session.summary().progress.iterations);
    rows(session, vec![between(start, end)], move |page| {
        let store = Arc::clone(&store);
        async move { store.iterations(key, page).await }
    })
}

/// The sessions with keys above `after`, oldest first.
pub(crate) fn sessions(
    store: Arc<dyn Store>,
    after: SessionKey,
) -> impl Stream<Item = Result<StoredSession, Error>> {
    let pages = stream::try_unfold((store, after), |(store, after)| async move {
        let page = store.sessions(after, PAGE_SESSIONS).await?;
        let last = page.last().map(|session| session.key);
        Ok::<_, Error>(last.map(|last| (stream::iter(page.into_iter().map(Ok)), (store, last))))
    });
    pages.try_flatten()
}

/// All rows of the `pages`, unless the session is deleted or amended meanwhile.
fn rows<T, Read, Reading>(
    session: &Handle,
    pages: Vec<Page>,
    read: Read,
) -> impl Stream<Item = Result<T, Error>> + use<T, Read, Reading>
where
    Read: Fn(Page) -> Reading + Clone,
    Reading: Future<Output = Result<Vec<T>, igo_store::Error>>,
{
    let (id, term) = (session.id, session.term.clone());
    let checked = move |page| {
        let (reading, term) = (read(page), term.clone());
        async move {
            let rows = reading.await?;
            term.check()?;
            // Rows go only with their session. Ending quietly would pass a part off as the whole.
            if rows.is_empty() { Err(Error::UnknownSession(id.to_string())) } else { Ok(rows) }
        }
    };
    stream::iter(pages).flat_map(move |page| paging::rows(page, checked.clone()))
}
