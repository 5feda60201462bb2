//! Copying the results of the sessions that a spec learns from, so that it needs them no more.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, future};
use igo_session::{EarlierCopies, Imported, Novelty, Prior, Space, Spec, Study};

use crate::actor::Handle;
use crate::compute::offload;
use crate::error::Error;
use crate::history::evaluations_at;
use crate::paging::{between, results, with_series_of_worst};
use crate::registry::Registry;

/// The most results that are taken from one session, and their most bytes. Half are its best.
const MOST_RESULTS: usize = 500;
const MOST_BYTES: usize = 32 << 20;

fn missing<'a>(spec: &'a Spec, known: &'a [Study]) -> impl Iterator<Item = &'a String> {
    spec.learn_from.iter().filter(|name| known.iter().all(|own| own.name != **name))
}

/// Refuses a spec that names a session which is not there, or which shares no parameter with it.
/// The `known` ones are copied already.
pub(crate) async fn check(registry: &Registry, spec: &Spec, known: &[Study]) -> Result<(), Error> {
    let mut space = None;
    for name in missing(spec, known) {
        let space = match &space {
            Some(space) => space,
            None => space.insert(Space::new(spec)?),
        };
        let earlier = match registry.session(name).await {
            Err(Error::UnknownSession(_)) => Err(igo_session::Error::invalid(
                "learn_from",
                format!("this server has no session {name:?}"),
            ))?,
            found => found?,
        };
        space
            .check_shares_with(&earlier.space)
            .map_err(|error| error.within(&format!("learn_from: {name:?}")))?;
    }
    Ok(())
}

/// Copies what a session still lacks. A repeat makes up for a server that stopped halfway.
pub(crate) async fn complete(registry: &Registry, session: &Handle) -> Result<(), Error> {
    let summary = session.summary();
    for name in missing(&summary.definition.spec, &summary.progress.studies) {
        let rows = match copies(registry, name, session).await {
            Err(Error::UnknownSession(_)) => Vec::new(),
            rows => rows?,
        };
        let (space, name) = (Arc::clone(&session.space), name.clone());
        let novelty =
            offload(|| Novelty::new(space, Prior::Evaluations(rows), EarlierCopies::default()))
                .await?;
        session.add_prior(session.sieve.sift(&*registry.store(), novelty).await?).await?;
        session.call(move |session, _| session.note_study(&name)).await?;
    }
    Ok(())
}

/// The designs of the session with this `name`, as results of an earlier study.
async fn copies(registry: &Registry, name: &str, session: &Handle) -> Result<Vec<Imported>, Error> {
    let (earlier, store) = (registry.session(name).await?, registry.store());
    let criteria = earlier.space.criteria();
    let all = results(&*store, earlier.key, between(0, earlier.summary().progress.evaluations));
    let rank = |result| {
        let design = criteria
            .design(result)
            .filter(|own| own.aside.is_none() && own.outcome.value().is_some());
        future::ok(design.map(|own| (own.infeasible, criteria.costs(&own)[0], own.position)))
    };
    let mut ranked: Vec<(bool, f64, u64)> = all.try_filter_map(rank).try_collect().await?;
    ranked.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let Some(&(.., best)) = ranked.first() else { return Ok(Vec::new()) };
    let size =
        evaluations_at(Arc::clone(&store), &earlier, vec![best], true).boxed().try_next().await?;
    let half = (MOST_BYTES / size.map_or(1, |own| own.bytes().max(1)))
        .min(MOST_RESULTS)
        .div_ceil(2)
        .max(1);
    let rest = ranked.split_off(half.min(ranked.len()));
    let spread = rest.iter().step_by(rest.len().div_ceil(half).max(1));
    let mut positions: Vec<u64> = ranked.iter().chain(spread).map(|own| own.2).collect();
    positions.sort_unstable();

    let (mut chosen, mut copies) =
        (evaluations_at(Arc::clone(&store), &earlier, positions, true).boxed(), Vec::new());
    while let Some(result) = chosen.try_next().await? {
        let design = with_series_of_worst(&*store, earlier.key, result.into_design()).await?;
        let values = earlier
            .space
            .values(&design.point)
            .map(|(own, values)| (own.name.clone(), values))
            .collect();
        let numbers = (design.outcome.value(), design.all_outputs(), design.series);
        copies.extend(session.space.earlier_result(name, values, numbers)?);
    }
    Ok(copies)
}
