//! Reading a session's history from the store, a page at a time and only as fast as it is wanted.

use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, TryStreamExt, future, stream};
use igo_session::{Evaluation, Iteration};
use igo_store::{Page, SessionKey, Store, StoredSession};
use uuid::Uuid;

use crate::actor::{Handle, Term};
use crate::error::Error;
use crate::paging::{page_rows, pages_with};

const PAGE_SESSIONS: u32 = 32;

/// The results that the session has now, from position `start`.
fn evaluations(
    store: Arc<dyn Store>,
    session: &Handle,
    start: u64,
) -> impl Stream<Item = Result<Evaluation, Error>> + use<> {
    let (key, end) = (session.key, session.summary().progress.evaluations);
    let first = Page::new(start, page_rows(&session.space));
    rows(session, first, end, move |page| {
        let store = Arc::clone(&store);
        async move { store.evaluations(key, page).await }
    })
}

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
) -> Result<BoxStream<'static, Result<Evaluation, Error>>, Error> {
    let summary = session.summary();
    if part == Part::Record || part == Part::Counted && summary.progress.taken_back == 0 {
        return Ok(evaluations(store, session, skipped).boxed());
    }
    let skipped = usize::try_from(skipped).unwrap_or(usize::MAX);
    if part == Part::Front && session.space.criteria().are_several() {
        let mut positions = session.call(|session, _| Ok(session.front())).await?;
        positions.sort_unstable();
        positions.drain(..skipped.min(positions.len()));
        return Ok(evaluations_at(store, session, positions).boxed());
    }
    let (best, mut met) = (summary.best.and_then(|best| best.outcome.value()), 0);
    let is_listed = move |result: &Evaluation| {
        let belongs = match part {
            Part::Front => best.is_some() && result.feasible_value() == best,
            _ => !result.is_taken_back(),
        };
        met += usize::from(belongs);
        future::ready(belongs && met > skipped)
    };
    Ok(evaluations(store, session, 0).try_filter(is_listed).boxed())
}

/// The results at these `positions`, which ascend.
pub(crate) fn evaluations_at(
    store: Arc<dyn Store>,
    session: &Handle,
    positions: Vec<u64>,
) -> impl Stream<Item = Result<Evaluation, Error>> + use<> {
    let (key, id, term) = (session.key, session.id, session.term.clone());
    let read = move |page: Page| {
        let (store, term) = (Arc::clone(&store), term.clone());
        async move { whole(store.evaluations(key, page).await?, page.limit, id, &term) }
    };
    let pages = stream::iter(pages_with(&positions, page_rows(&session.space))).then(read);
    pages.try_flatten().try_filter(move |result: &Evaluation| {
        future::ready(positions.binary_search(&result.position).is_ok())
    })
}

/// The updates of theta that the session has now, from position `start`.
pub(crate) fn iterations(
    store: Arc<dyn Store>,
    session: &Handle,
    start: u64,
) -> impl Stream<Item = Result<Iteration, Error>> + use<> {
    let (key, end) = (session.key, session.summary().progress.iterations);
    rows(session, Page::new(start, 100), end, move |page| {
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

fn rows<T, Read, Reading>(
    session: &Handle,
    first: Page,
    end: u64,
    read: Read,
) -> impl Stream<Item = Result<T, Error>> + use<T, Read, Reading>
where
    Read: Fn(Page) -> Reading,
    Reading: Future<Output = Result<Vec<T>, igo_store::Error>>,
{
    let (id, term) = (session.id, session.term.clone());
    let pages = stream::try_unfold(first.start, move |start| {
        let limit = end.saturating_sub(start).min(first.limit.into()) as u32;
        let reading = (limit > 0).then(|| read(Page::new(start, limit)));
        let term = term.clone();
        async move {
            let Some(reading) = reading else { return Ok(None) };
            let rows = whole(reading.await?, limit, id, &term)?;
            Ok::<_, Error>(Some((rows, start + u64::from(limit))))
        }
    });
    pages.try_flatten()
}

/// The `rows` of one read, if they are all that were `wanted` and no amendment has moved them.
fn whole<T>(
    rows: Vec<T>,
    wanted: u32,
    session: Uuid,
    term: &Term,
) -> Result<impl Stream<Item = Result<T, Error>> + use<T>, Error> {
    term.check()?;
    // Rows go only with their session. Ending quietly would pass a part off as the whole.
    if rows.len() < wanted as usize {
        return Err(Error::UnknownSession(session.to_string()));
    }
    Ok(stream::iter(rows.into_iter().map(Ok)))
}
