//! Working out which of a session's parameters matter, apart from its task and only when someone asks.

use std::sync::Arc;
use std::time::Instant;

use igo_session::{Finding, Space, Summary};
use igo_store::{Page, SessionKey, Store};
use tokio::sync::{Mutex, Semaphore};

use super::term::Term;
use crate::compute::{offload, timed};
use crate::error::Error;
use crate::paging::{evenly, slim_results};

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

/// One session's latest findings.
#[derive(Default)]
pub(crate) struct Insights(Mutex<Option<Kept>>);

struct Kept {
    /// Counts that change whenever a result does.
    basis: [u64; 3],
    findings: Arc<[Finding]>,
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
    ) -> Result<Arc<[Finding]>, Error> {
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
        let space = Arc::clone(space);
        let fit = move || timed(|| Finding::all(&space, &summary, &results));
        let (findings, took) = offload(fit).await?;
        let recent_until = Instant::now() + RESTS * took;
        Ok(Arc::clone(
            &kept.insert(Kept { basis, findings: findings.into(), recent_until }).findings,
        ))
    }
}
