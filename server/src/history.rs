//! Reading a session's history from the store, a page at a time and only as fast as it is wanted.

use std::collections::HashSet;
use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, TryStreamExt, future, stream};
use igo_session::{Evaluation, Iteration, WholeDesign};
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

/// What is to be listed.
#[derive(Clone, Copy)]
pub(crate) struct Listing {
    pub(crate) part: Part,
    /// Also cheap, stopped and earlier runs, and those of designs that are not complete.
    pub(crate) with_partial: bool,
    /// And with gradients.
    pub(crate) with_series: bool,
}

/// A part of the results that the session has now, less the first `skipped` of it. Each comes with
/// whether it is partial.
pub(crate) async fn listed(
    store: Arc<dyn Store>,
    session: &Handle,
    skipped: u64,
    Listing { part, with_partial, with_series }: Listing,
) -> Result<BoxStream<'static, Result<(Evaluation, bool), Error>>, Error> {
    let (progress, skipped) =
        (session.summary().progress, usize::try_from(skipped).unwrap_or(usize::MAX));
    if part == Part::Front {
        return Ok(front(store, session, skipped, with_series)
            .await?
            .map_ok(|own| (own, false))
            .boxed());
    }
    let from = |start: usize| vec![between(start as u64, progress.evaluations)];
    let (mut complete, has_scenarios) = (None, session.space.criteria().has_scenarios());
    let may_be_partial = has_scenarios
        || !(session.space.levels().is_empty() && progress.studies.is_empty())
        || progress.expenses.stopped > 0;
    let has_all =
        (part == Part::Record || progress.taken_back == 0) && (with_partial || !may_be_partial);
    let mut met = if has_all { skipped } else { 0 };
    if has_scenarios {
        // A design is stored with its last run, so the earlier results have none that matter here.
        let designs = results(Arc::clone(&store), session, from(met), false)
            .try_filter_map(|own| future::ok(own.judged.design));
        let add = |mut all: HashSet<u64>, design: Arc<WholeDesign>| {
            all.extend(&design.positions);
            future::ok(all)
        };
        complete = Some(designs.try_fold(HashSet::new(), add).await?);
    }
    let all = results(store, session, from(met), with_series);
    let listed = move |result: Evaluation| {
        let is_partial = result.is_partial()
            || complete.as_ref().is_some_and(|all| !all.contains(&result.position));
        let belongs =
            (part == Part::Record || !result.is_taken_back()) && (with_partial || !is_partial);
        met = met.saturating_add(belongs.into());
        future::ok((belongs && met > skipped).then_some((result, is_partial)))
    };
    Ok(all.try_filter_map(listed).boxed())
}

/// The designs on the front, or under one objective those that equal the best.
async fn front(
    store: Arc<dyn Store>,
    session: &Handle,
    skipped: usize,
    with_series: bool,
) -> Result<BoxStream<'static, Result<Evaluation, Error>>, Error> {
    let (summary, space, key) = (session.summary(), Arc::clone(&session.space), session.key);
    let (are_several, best) =
        (space.criteria().are_several(), summary.best.and_then(|best| best.outcome.value()));
    let results = if are_several {
        let mut positions = session.call(|session, _| Ok(session.front())).await?;
        positions.sort_unstable();
        evaluations_at(Arc::clone(&store), session, positions, with_series).boxed()
    } else {
        results(
            Arc::clone(&store),
            session,
            vec![between(0, summary.progress.evaluations)],
            with_series,
        )
        .boxed()
    };
    let mut met = 0;
    let designs = results.try_filter_map(move |result| {
        let design = space
            .criteria()
            .design(result)
            .filter(|own| are_several || best.is_some() && own.feasible_value() == best);
        met += usize::from(design.is_some());
        future::ok(design.filter(|_| met > skipped))
    });
    let with_its_series = move |design| {
        let store = Arc::clone(&store);
        async move {
            if with_series {
                paging::with_series_of_worst(&*store, key, design).await
            } else {
                Ok(design)
            }
        }
    };
    Ok(designs.and_then(with_its_series).boxed())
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
