//! Working out what a session's results show, apart from its task and only when someone asks: which
//! parameters matter, how well data fix them, and the distinct optima.

use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use igo_core::internal::Fit;
use igo_proto::v1;
use igo_session::{Evaluation, Finding, Fitting, Optimum, Space, Summary};
use igo_store::{Page, SessionKey, Store};

use super::term::Term;
use crate::compute::{offload, timed};
use crate::error::Error;
use crate::paging::{self, between, evenly, result_at, slim_results};
use crate::wire;

/// So many of the first results are read, which are the most widely spread, and so many from all.
const ROWS: usize = 1000;
/// The same for optima, which take so many of the latest too.
const OPTIMA_ROWS: usize = 3000;
/// A space with more values than this in so many results is too large for a model anyway.
const VALUES: usize = 400_000;

pub(crate) struct Findings {
    pub(crate) objectives: Vec<Finding>,
    /// If the session has measurements.
    pub(crate) fit: Option<v1::Fit>,
}

/// A session's stored results, up to those that its `summary` counts.
pub(super) struct Results<'a> {
    pub(super) store: &'a dyn Store,
    pub(super) key: SessionKey,
    pub(super) space: &'a Arc<Space>,
    pub(super) term: &'a Term,
    pub(super) summary: &'a Summary,
}

impl Results<'_> {
    /// With the time that they took.
    pub(super) async fn findings(self) -> Result<(Findings, Duration), Error> {
        let results = self.sample(ROWS, false).await?;
        let (began, has_data) =
            (Instant::now(), !self.summary.definition.spec.measurements.is_empty());
        let fit = if has_data { Some(self.fit().await?) } else { None };
        let (fit, fitting) = (fit.map(|fit| wire::insights::fit(self.space, fit)), began.elapsed());
        let (space, summary) = (Arc::clone(self.space), self.summary.clone());
        let (objectives, took) =
            offload(move || timed(|| Finding::all(&space, &summary, &results))).await?;
        Ok((Findings { objectives, fit }, took + fitting))
    }

    /// With the time that they took. Several objectives have none.
    pub(super) async fn optima(self) -> Result<(Vec<Optimum>, Duration), Error> {
        let best = self.summary.best.clone().filter(|_| !self.space.criteria().are_several());
        let Some(best) = best else { return Ok(Default::default()) };
        // Under noise, any two lucky runs seem to have a hill between them.
        let spec = &self.summary.definition.spec;
        let is_luck = spec.algorithm.noisy && spec.alternatives <= 1;
        let results = if is_luck { Vec::new() } else { self.sample(OPTIMA_ROWS, true).await? };
        let space = Arc::clone(self.space);
        offload(move || timed(|| Optimum::all(&space, &best, &results))).await
    }

    /// Up to `most` of the first results, as many from all, and perhaps as many of the latest.
    async fn sample(&self, most: usize, with_latest: bool) -> Result<Vec<Evaluation>, Error> {
        let rows = (VALUES / self.space.domain().dimensions()).clamp(2, most) as u64;
        let read =
            |page| slim_results(self.store, self.key, page, self.space.criteria().objectives());
        let all = self.summary.progress.evaluations;
        let first = all.min(rows);
        let latest = if with_latest { all.saturating_sub(rows).max(first) } else { all };
        let mut results = read(Page::new(0, first as u32)).await?;
        if latest > first {
            let spread = read(evenly(all, rows)).await?.into_iter();
            results.extend(spread.filter(|own| (first..latest).contains(&own.position)));
        }
        results.extend(read(between(latest, all)).await?);
        let designs = results.into_iter().filter_map(|own| self.space.criteria().design(own));
        self.term.check().map(|()| designs.collect())
    }

    async fn fit(&self) -> Result<Fit, Error> {
        let Self { store, key, space, term, summary } = *self;
        let Some(best) = &summary.best else {
            return Ok(Fit {
                doubts: vec!["there is no feasible result yet".to_owned()],
                ..Fit::default()
            });
        };
        let mut fitting = Fitting::new(Arc::clone(space), best);
        let mut all = pin!(paging::results(store, key, between(0, summary.progress.evaluations)));
        while let Some(result) = all.try_next().await? {
            space.criteria().design(result).inspect(|own| fitting.note(own));
        }
        for position in fitting.wanted() {
            let mut runs = vec![result_at(store, key, position, true).await?];
            if let Some(design) = runs[0].judged.design.clone() {
                runs.clear();
                for &position in &design.positions {
                    runs.push(result_at(store, key, position, true).await?);
                }
            }
            term.check()?;
            fitting.add(&runs);
        }
        offload(|| fitting.finish()).await
    }
}
