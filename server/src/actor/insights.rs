//! Working out which of a session's parameters matter, and how well data fix them, apart from its task and only when someone asks.

use std::pin::pin;
use std::sync::Arc;
use std::time::Instant;

use futures_util::TryStreamExt;
use igo_core::internal::Fit;
use igo_proto::v1;
use igo_session::{Finding, Fitting, Space, Summary};
use igo_store::{Page, SessionKey, Store};
use tokio::sync::{Mutex, Semaphore};

use super::term::Term;
use crate::compute::{offload, timed};
use crate::error::Error;
use crate::paging::{self, between, evenly, result_at, slim_results};
use crate::wire;

/// So many of the first results are read, which are the most widely spread, and so many from all.
const ROWS: usize = 1000;
/// A space with more values than this in so many results is too large for a model anyway.
const VALUES: usize = 400_000;
/// A page that follows a busy session spends one part in so many of its time on this.
const RESTS: u32 = 30;

/// However many ask, the farm keeps the rest of the machine.
static FITTING: Semaphore = Semaphore::const_new(1);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Freshness {
    /// From all results so far.
    Current,
    /// While the results keep coming, an answer from a moment ago will do.
    Recent,
}

pub(crate) struct Findings {
    pub(crate) objectives: Vec<Finding>,
    /// If the session has measurements.
    pub(crate) fit: Option<v1::Fit>,
}

/// One session's latest findings.
#[derive(Default)]
pub(crate) struct Insights(Mutex<Option<Kept>>);

struct Kept {
    /// Counts that change whenever a result does.
    basis: [u64; 3],
    findings: Arc<Findings>,
    recent_until: Instant,
}

impl Insights {
    pub(crate) async fn findings(
        &self,
        key: SessionKey,
        space: &Arc<Space>,
        term: &Term,
        summary: Summary,
        store: &dyn Store,
        freshness: Freshness,
    ) -> Result<Arc<Findings>, Error> {
        let progress = &summary.progress;
        let basis = [progress.evaluations, progress.taken_back, progress.replaced_failures];
        let mut kept = self.0.lock().await;
        let will_do = |kept: &&Kept| {
            kept.basis == basis
                || freshness == Freshness::Recent && Instant::now() < kept.recent_until
        };
        if let Some(kept) = kept.as_ref().filter(will_do) {
            return Ok(Arc::clone(&kept.findings));
        }
        let _turn = FITTING.acquire().await;
        let rows = (VALUES / space.domain().dimensions()).clamp(2, ROWS) as u64;
        let read = |page| slim_results(store, key, page, space.criteria().objectives());
        let first = progress.evaluations.min(rows);
        let mut results = read(Page::new(0, first as u32)).await?;
        if progress.evaluations > first {
            let spread = read(evenly(progress.evaluations, rows)).await?;
            results.extend(spread.into_iter().filter(|result| result.position >= first));
        }
        term.check()?;
        let (began, has_data) = (Instant::now(), !summary.definition.spec.measurements.is_empty());
        let fit = if has_data { Some(fit(key, space, term, &summary, store).await?) } else { None };
        let (fit, fitting) = (fit.map(|fit| wire::insights::fit(space, fit)), began.elapsed());
        let space = Arc::clone(space);
        let (objectives, took) =
            offload(move || timed(|| Finding::all(&space, &summary, &results))).await?;
        let recent_until = Instant::now() + RESTS * (took + fitting);
        let findings = Arc::new(Findings { objectives, fit });
        Ok(Arc::clone(&kept.insert(Kept { basis, findings, recent_until }).findings))
    }
}

async fn fit(
    key: SessionKey,
    space: &Arc<Space>,
    term: &Term,
    summary: &Summary,
    store: &dyn Store,
) -> Result<Fit, Error> {
    let Some(best) = &summary.best else {
        return Ok(Fit {
            doubts: vec!["there is no feasible result yet".to_owned()],
            ..Fit::default()
        });
    };
    let mut fitting = Fitting::new(Arc::clone(space), best);
    let mut all = pin!(paging::results(store, key, between(0, summary.progress.evaluations)));
    while let Some(result) = all.try_next().await? {
        fitting.note(&result);
    }
    for position in fitting.wanted() {
        let result = result_at(store, key, position, true).await?;
        term.check()?;
        fitting.add(&result);
    }
    offload(|| fitting.finish()).await
}
