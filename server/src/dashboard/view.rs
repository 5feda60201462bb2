//! What a session's page is drawn from. It holds a bounded number of bytes, however long the history.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use igo_core::GaussianMoments;
use igo_core::internal::Comparison;
use igo_proto::v1;
use igo_session::{
    Criteria, Evaluation, Iteration, Lapse, Marginals, Offer, Optimum, Origin, Progress, Report,
    Series, Space, Standing, Summary, Timestamp, penalty_ceilings,
};
use igo_store::Page;
use igo_table::values::{in_list_order, is_entry_of};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;

use super::stats::thinned;
use crate::actor::{Findings, Freshness, Handle};
use crate::error::Error;
use crate::history;
use crate::paging::{self, evenly, result_at, slim_results, slimmed};
use crate::registry::Registry;
use crate::wire::replies;

/// The most rows of one kind, and roughly the most bytes that they may take.
const ROWS: u64 = 2000;
const BYTES: u64 = 8 << 20;
/// What an output takes in memory, beside its name.
const OUTPUT_BYTES: usize = 80;
/// How many of the outputs that are no objective have a column in the table of results.
const LISTED_OUTPUTS: usize = 12;
/// A list with more entries than this is only drawn.
const WRITTEN_ENTRIES: usize = 8;
/// The most measurements that are drawn.
pub(super) const COMPARISONS: usize = 12;
/// The most runs whose reports are drawn, of those that are out and of those that have ended.
pub(super) const CURVES: usize = 64;
const FEWEST_ROWS: u64 = 40;
const TROUBLES: u64 = 200;
const LEASES: usize = 10_000;
/// The matrix takes cubic time, during which the session answers no worker.
const CORRELATED_NUMBERS: usize = 300;
/// How long a live page waits for a session that is updating theta.
const PATIENCE: Duration = Duration::from_secs(2);

/// However many browsers ask, only so many views are in memory.
static VIEWS: Semaphore = Semaphore::const_new(4);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Audience {
    /// A browser, at this page of the parameters.
    Live {
        page: usize,
    },
    Report,
}

pub(super) struct View {
    pub(super) audience: Audience,
    pub(super) now: Timestamp,
    pub(super) summary: Summary,
    /// The same as a client gets it, without the measured data.
    pub(super) session: v1::Session,
    pub(super) space: Arc<Space>,
    /// The outputs that have a column. Of the others, these results keep only the needed ones.
    pub(super) listed_outputs: Vec<String>,
    /// Every `step`th result, with the best, the `front` and the last, in order. None is set aside.
    /// Under scenarios, these are the designs that they completed, and the failures.
    pub(super) sample: Vec<Evaluation>,
    pub(super) step: u64,
    /// Under several objectives, the front or an even part of it, from the best in the first.
    pub(super) front: Vec<Evaluation>,
    /// For each objective, the cost above which a value on that front is a penalty.
    ceilings: Vec<f64>,
    /// Under one objective, the distinct optima, best first.
    pub(super) optima: Arc<Vec<Optimum>>,
    /// The latest results, in order and without gaps, but for those of earlier studies.
    pub(super) recent: Vec<Evaluation>,
    /// The latest failures, newest first.
    pub(super) failures: Vec<Evaluation>,
    /// The latest lapses, in order.
    pub(super) lapses: Vec<Lapse>,
    /// Evenly spaced updates of theta, all with their marginals.
    pub(super) iterations: Vec<Iteration>,
    /// The offers that workers hold now.
    pub(super) held: Vec<Offer>,
    /// The reports of some of those.
    pub(super) running: Vec<(u64, Vec<Report>)>,
    /// Theta's Gaussian now, where its full matrix could be had.
    pub(super) gaussian: Option<GaussianMoments>,
    /// Which parameters matter, for each objective, and how well any data fix them.
    pub(super) findings: Arc<Findings>,
    /// The series of the best result, or the closest.
    pub(super) series: Series,
    /// Each measurement, by its scenario and its place in the spec, beside that design's curve.
    pub(super) comparisons: Vec<(usize, usize, Comparison)>,
    /// When the work began: the zero of every time axis.
    pub(super) origin: Timestamp,
    _turn: Option<SemaphorePermit<'static>>,
}

/// Theta after each of some updates, with the number of results at the time.
pub(super) type History<'a> = [(f64, &'a Marginals)];

/// One objective of a session.
pub(super) struct Aim<'a> {
    /// Fit to show.
    pub(super) name: String,
    pub(super) maximizes: bool,
    pub(super) worst: Option<f64>,
    ceiling: f64,
    index: usize,
    criteria: &'a Criteria,
}

/// What only the session's task knows.
#[derive(Default)]
struct Present {
    held: Vec<Offer>,
    running: Vec<(u64, Vec<Report>)>,
    gaussian: Option<GaussianMoments>,
    front: Vec<u64>,
}

impl View {
    pub(super) async fn gather(
        registry: &Registry,
        session: &Handle,
        audience: Audience,
    ) -> Result<Self, Error> {
        let (store, key, domain) = (&registry.resources.store, session.key, session.space.domain());
        let wants_matrix = (2..=CORRELATED_NUMBERS).contains(&domain.numbers.len());
        let freshness = match audience {
            Audience::Live { .. } => Freshness::Recent,
            Audience::Report => Freshness::Current,
        };
        // First, since it may take a second, and all the rest should be of one moment.
        let findings = session.findings(&**store, freshness).await?;
        let optima = session.optima(&**store, freshness).await?;
        let Present { held, running, gaussian, front } =
            present(session, wants_matrix, audience).await;
        let _turn = VIEWS.acquire().await.ok();
        let summary = session.summary();
        let (progress, criteria) = (&summary.progress, session.space.criteria());
        let others = progress
            .outputs
            .iter()
            .filter(|name| !criteria.objectives().contains(name) && !is_drawn(progress, name));
        let others = in_list_order(others, |name| name).into_iter();
        let listed_outputs: Vec<_> = others.take(LISTED_OUTPUTS).cloned().collect();
        let kept = [criteria.objectives(), criteria.needed(), &listed_outputs].concat();
        let bytes =
            |names: &[String]| names.iter().map(|name| name.len() + OUTPUT_BYTES).sum::<usize>();
        let reports =
            summary.definition.spec.stop_early.as_ref().map_or(0, |own| own.last_step.min(33));
        let outputs = bytes(&kept) + reports as usize * bytes(criteria.needed());
        let row_bytes = size_of::<f64>() * domain.dimensions() + outputs;
        let rows = (BYTES / row_bytes as u64).clamp(FEWEST_ROWS, ROWS);
        let read = |page| slim_results(&**store, key, page, &kept);

        // At a power of two that leaves 256 or fewer, every iteration has its marginals.
        let chances: u64 =
            domain.choices.iter().take(Marginals::AXES).map(|axis| u64::from(axis.count)).sum();
        let updates = (rows / 8).clamp(64, 256).min((BYTES / chances.max(1)).max(2));
        let updates = paging::rows(evenly(progress.iterations, updates), |page| async move {
            Ok(store.iterations(key, page).await?)
        });
        let mut iterations: Vec<Iteration> = updates.try_collect().await?;
        // Those from before an amendment describe another space.
        iterations.retain(|own| progress.amended_at.is_none_or(|first| own.position >= first));
        // The population follows the farm, and so tells its size once no candidate is out.
        let population = iterations.last().map_or(0, |last| last.record.population);
        let farm = progress.pending().max(population.into());

        let spread = evenly(progress.evaluations, rows);
        let mut sample = read(spread).await?;
        let latest = last(progress.evaluations, (12 * farm).max(240).min(rows));
        let mut recent = read(latest).await?;
        recent.retain(|result| result.setup.study == 0);
        let front: Vec<_> = match spread.step {
            1 => front.iter().filter_map(|&at| sample.get(at as usize)).cloned().collect(),
            _ => read_front(registry, session, front, rows as usize / 4, &kept).await?,
        };
        let front: Vec<_> = front.into_iter().map(Evaluation::into_design).collect();
        sample.extend(recent.last().cloned());
        let mut sample: Vec<_> =
            sample.into_iter().filter_map(|own| criteria.design(own)).collect();
        sample.extend(summary.leader().into_iter().chain(&front).cloned());
        sample.sort_by_key(|result| result.position);
        sample.dedup_by_key(|result| result.position);
        sample.retain(|result| result.aside.is_none());

        let (series, comparisons) = read_curves(registry, session, &summary).await?;
        // An amendment moves every point to another layout.
        session.term.check()?;

        let own = sample.iter().chain(&recent).filter(|result| result.origin != Origin::Imported);
        let starts = own.filter_map(|result| result.started_at);
        let lapses = paging::rows(last(progress.lapses, TROUBLES), |page| async move {
            Ok(store.lapses(key, page).await?)
        });
        let lapses: Vec<Lapse> = lapses.try_collect().await?;
        let starts = starts.chain(held.iter().map(|offer| offer.started_at));
        let starts = starts.chain(lapses.iter().map(|lapse| lapse.started_at));
        Ok(Self {
            audience,
            findings,
            optima,
            ceilings: penalty_ceilings(front.iter().map(|result| criteria.costs(result))),
            session: replies::without_data(&session.space, &summary),
            comparisons,
            series,
            origin: starts.min().unwrap_or(summary.definition.created_at),
            space: Arc::clone(&session.space),
            failures: store.latest_failures(key, TROUBLES.min(rows) as u32).await?,
            now: registry.resources.clock.now().wall,
            step: spread.step,
            _turn,
            listed_outputs,
            summary,
            sample,
            front,
            recent,
            lapses,
            iterations,
            held,
            running,
            gaussian,
        })
    }

    /// Seconds since the work began.
    pub(super) fn elapsed(&self, time: Timestamp) -> f64 {
        super::format::seconds(self.origin, time)
    }

    /// How long ago something was, or in a report, which is read later, when.
    pub(super) fn when(&self, time: Timestamp) -> String {
        match self.audience {
            Audience::Live { .. } => super::format::ago(time, self.now),
            Audience::Report => super::format::date(time),
        }
    }

    /// Whether a result is only the failure that a candidate's last lapse led to.
    pub(super) fn is_from_lapse(&self, result: &Evaluation) -> bool {
        let is_cause =
            |lapse: &Lapse| lapse.id == result.id && Some(lapse.ended_at) == result.finished_at;
        result.outcome.value().is_none() && self.lapses.iter().any(is_cause)
    }

    pub(super) fn best_value(&self) -> Option<f64> {
        self.summary.best.as_ref()?.outcome.value()
    }

    pub(super) fn has_front(&self) -> bool {
        self.space.criteria().are_several()
    }

    /// Each objective, which without names is the one value.
    pub(super) fn aims(&self) -> Vec<Aim<'_>> {
        let (spec, criteria) = (&self.summary.definition.spec, self.space.criteria());
        let aim = |index: usize| {
            let objective = spec.objectives.get(index);
            let maximizes = objective.map_or(spec.maximize, |own| own.maximize);
            let name = super::format::visible(&criteria.objectives()[index], 60);
            let worst = objective.and_then(|own| own.worst);
            let ceiling = self.ceilings.get(index).copied().unwrap_or(f64::INFINITY);
            Aim { name, maximizes, worst, ceiling, index, criteria }
        };
        (0..spec.objectives.len().max(1)).map(aim).collect()
    }

    pub(super) fn maximizes(&self) -> bool {
        self.summary.definition.spec.maximizes()
    }
}

impl Aim<'_> {
    pub(super) fn value(&self, result: &Evaluation) -> Option<f64> {
        self.criteria.objective(result, self.index)
    }

    /// Its value, if that may count as the best.
    pub(super) fn feasible_value(&self, result: &Evaluation) -> Option<f64> {
        result.feasible_value().and(self.value(result))
    }

    /// Those of its values that set a scale: those that are neither infinite nor a penalty.
    pub(super) fn real_values(&self, results: &[Evaluation]) -> impl Iterator<Item = f64> {
        let values = results.iter().filter_map(|result| self.value(result));
        values.filter(|value| value.is_finite() && self.sign() * value <= self.ceiling)
    }

    /// What turns a value into a cost, where lower is better, and back.
    pub(super) fn sign(&self) -> f64 {
        if self.maximizes { -1.0 } else { 1.0 }
    }

    /// Where a failure ranks among its values.
    pub(super) fn failure(&self) -> f64 {
        self.sign() * f64::INFINITY
    }
}

/// Whether an output is an entry of a series that is too long to be read as numbers.
pub(super) fn is_drawn(progress: &Progress, output: &str) -> bool {
    progress.series.iter().any(|list| {
        is_entry_of(output, list)
            && progress
                .outputs
                .iter()
                .filter(|own| is_entry_of(own, list))
                .nth(WRITTEN_ENTRIES)
                .is_some()
    })
}

/// The page goes without it rather than wait or fail.
async fn present(session: &Handle, wants_matrix: bool, audience: Audience) -> Present {
    let progress = session.summary().progress;
    if !wants_matrix && progress.pending() == 0 && progress.front == 0 {
        return Present::default();
    }
    let asking = session.call(move |session, _| {
        let leased = session.candidates().filter(|open| open.standing == Standing::Leased);
        let held = leased.filter_map(|open| open.offers.last().cloned()).take(LEASES).collect();
        let running = session
            .running()
            .take(CURVES)
            .map(|(own, reports)| (own.id, reports.to_vec()))
            .collect();
        Ok(Present { held, running, gaussian: None, front: session.front() })
    });
    let theta = async { if wants_matrix { session.distribution(true).await.ok() } else { None } };
    let patience = if audience == Audience::Report { 30 * PATIENCE } else { PATIENCE };
    let (present, theta) = tokio::join!(timeout(patience, asking), timeout(patience, theta));
    let gaussian = theta.ok().flatten().and_then(|theta| theta.gaussian);
    Present { gaussian, ..present.ok().and_then(Result::ok).unwrap_or_default() }
}

/// The leader's series, and its curves beside the measurements.
async fn read_curves(
    registry: &Registry,
    session: &Handle,
    summary: &Summary,
) -> Result<(Series, Vec<(usize, usize, Comparison)>), Error> {
    let Some(leader) = summary.leader() else { return Ok(Default::default()) };
    let read = |position| result_at(&*registry.resources.store, session.key, position, true);
    let (measurements, mut found) = (&summary.definition.spec.measurements, Vec::new());
    let runs =
        leader.judged.design.as_ref().map_or(vec![leader.position], |own| own.positions.clone());
    let shown = read(leader.series_position()).await?;
    for (scenario, position) in runs.into_iter().enumerate() {
        let own = measurements.iter().enumerate();
        let own = own.filter(|own| own.1.scenario.is_none_or(|own| own as usize == scenario));
        if found.len() <= COMPARISONS && own.clone().next().is_some() {
            let run = if position == shown.position { &shown } else { &read(position).await? };
            let curves = run.aside.is_none().then(|| session.space.criteria().comparisons(run));
            let own = own.zip(curves.unwrap_or_default());
            found.extend(own.map(|((place, _), curve)| (scenario, place, curve)));
        }
    }
    Ok((shown.series, found))
}

/// About `most` of the results at these `positions`, in that order, with the first and the last.
async fn read_front(
    registry: &Registry,
    session: &Handle,
    positions: Vec<u64>,
    most: usize,
    kept: &[String],
) -> Result<Vec<Evaluation>, Error> {
    let ranks: BTreeMap<u64, usize> = thinned(&positions, most).copied().zip(0..).collect();
    let store = registry.store();
    let results = history::evaluations_at(store, session, ranks.keys().copied().collect(), false);
    let mut results: Vec<Evaluation> = results.map_ok(slimmed(kept)).try_collect().await?;
    results.sort_by_key(|result| ranks[&result.position]);
    Ok(results)
}

fn last(total: u64, rows: u64) -> Page {
    Page::new(total.saturating_sub(rows), rows.min(total) as u32)
}
