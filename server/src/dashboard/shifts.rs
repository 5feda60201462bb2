//! What each worker has done lately: the latest offers as spans of time.

use std::collections::BTreeMap;
use std::sync::Arc;

use igo_session::{LapseCause, Origin, Outcome, Timestamp};

use super::stats::{extent, median};
use super::view::View;

/// An evaluation that takes this many times the median is a straggler.
pub(super) const STRAGGLING: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Value,
    Failure,
    /// The worker asked for one. It spends no budget.
    Retry,
    Expired,
    Released,
    /// It has not ended.
    Held,
}

/// One offer, in seconds since the work began.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub(super) from: f64,
    pub(super) to: f64,
    pub(super) ending: Ending,
}

pub(super) struct Shifts {
    /// Each worker's spans, by their start.
    pub(super) workers: BTreeMap<Arc<str>, Vec<Span>>,
    /// The stretch of time for which every result is known.
    pub(super) from: f64,
    pub(super) to: f64,
    /// The median length of an evaluation that gave a value.
    pub(super) typical: Option<f64>,
    /// The stretches in which some worker was between its first offer and its last result. A search
    /// that is resumed has new workers, and a new stretch.
    runs: Vec<[f64; 2]>,
    /// The most workers that were there at once.
    pub(super) crew: usize,
}

impl Span {
    pub(super) fn length(&self) -> f64 {
        self.to - self.from
    }
}

impl Shifts {
    pub(super) fn new(view: &View) -> Self {
        let span = |from: Timestamp, to: Timestamp, ending| Span {
            from: view.elapsed(from),
            to: view.elapsed(to.max(from)),
            ending,
        };
        let own = view.recent.iter().filter(|result| result.origin != Origin::Imported);
        let progress = &view.summary.progress;
        let is_whole = own.clone().count() as u64 == progress.evaluations - progress.imported;
        let results = own.filter(|result| !view.is_from_lapse(result)).filter_map(|result| {
            let ending = match result.outcome {
                Outcome::Value(_) => Ending::Value,
                Outcome::Failure(..) => Ending::Failure,
            };
            Some((&result.worker, span(result.started_at?, result.finished_at?, ending)))
        });
        let mut spans: Vec<_> = results.collect();
        let from = match extent(spans.iter().map(|(_, span)| span.to)) {
            Some([first, last]) if !is_whole && first < last => first,
            // They all came in one Tell.
            Some([end, _]) if !is_whole => {
                spans.iter().map(|(_, span)| span.from).fold(end, f64::min)
            }
            _ => 0.0,
        };
        let lapses = view.lapses.iter().map(|lapse| {
            let ending = match lapse.cause {
                LapseCause::Expired => Ending::Expired,
                LapseCause::Retry(_) => Ending::Retry,
                LapseCause::Released => Ending::Released,
            };
            (&lapse.worker, span(lapse.started_at, lapse.ended_at, ending))
        });
        let held = view.held.iter();
        let held =
            held.map(|offer| (&offer.worker, span(offer.started_at, view.now, Ending::Held)));
        spans.extend(lapses.chain(held).filter(|(_, span)| span.to >= from));
        spans.sort_by(|(_, a), (_, b)| a.from.total_cmp(&b.from));

        let mut workers: BTreeMap<_, Vec<Span>> = BTreeMap::new();
        for (worker, span) in spans {
            workers.entry(Arc::clone(worker)).or_default().push(span);
        }
        let all = || workers.values().flatten();
        let to = all().map(|span| span.to).fold(from, f64::max);
        let typical = median(all().filter(|span| span.ending == Ending::Value).map(Span::length));
        let (runs, crew) = runs_of(workers.values());
        Self { workers, from, to, typical, runs, crew }
    }

    /// Whether a worker holds a candidate, or did so a moment ago and may be between two.
    pub(super) fn is_at_work(&self, view: &View) -> bool {
        view.elapsed(view.now) - self.to < 5.0
    }

    pub(super) fn is_straggler(&self, span: &Span) -> bool {
        matches!(span.ending, Ending::Value | Ending::Held)
            && self.typical.is_some_and(|typical| span.length() > STRAGGLING * typical)
    }

    /// The share of the time from its first offer to the end of its run for which a worker was at work.
    pub(super) fn busy(&self, spans: &[Span]) -> f64 {
        let since = spans.first().map_or(self.from, |first| first.from.max(self.from));
        let until = self.runs.iter().map(|run| run[1]).find(|&end| end > since).unwrap_or(self.to);
        if until > since { self.worked(spans) / (until - since) } else { 1.0 }
    }

    /// The same for the whole crew, over all runs.
    pub(super) fn crew_busy(&self) -> f64 {
        let worked: f64 = self.workers.values().map(|spans| self.worked(spans)).sum();
        let open: f64 = self.runs.iter().map(|[from, to]| to - from.max(self.from)).sum();
        if open > 0.0 { worked / (open * self.crew as f64) } else { 1.0 }
    }

    /// Nothing is known of what a worker did under a lease that expired.
    fn worked(&self, spans: &[Span]) -> f64 {
        self.covered(spans.iter().filter(|span| span.ending != Ending::Expired))
    }

    /// Results a second, over the time in which anyone was at work: a pause does not lower it.
    pub(super) fn pace(&self) -> Option<f64> {
        let all = self.workers.values().flatten();
        let mut spans: Vec<_> = all.filter(|span| span.ending != Ending::Expired).collect();
        spans.sort_by(|a, b| a.from.total_cmp(&b.from));
        let is_result = |span: &&&Span| matches!(span.ending, Ending::Value | Ending::Failure);
        let results =
            spans.iter().filter(is_result).filter(|span| span.to > self.from).count() as f64;
        Some(results / self.covered(spans.into_iter())).filter(|pace| pace.is_normal())
    }

    /// The length of the union of spans that are sorted by their start.
    fn covered<'a>(&self, spans: impl Iterator<Item = &'a Span>) -> f64 {
        let add = |(total, reached): (f64, f64), span: &Span| {
            (total + (span.to - span.from.max(reached)).max(0.0), reached.max(span.to))
        };
        spans.fold((0.0, self.from), add).0
    }
}

/// The runs of workers with these spans, and the most workers that were there at once.
fn runs_of<'a>(workers: impl Iterator<Item = &'a Vec<Span>>) -> (Vec<[f64; 2]>, usize) {
    let stays =
        workers.filter_map(|spans| extent(spans.iter().flat_map(|span| [span.from, span.to])));
    // An arrival sorts before a departure at the same time, so the count never falls below zero.
    let mut events: Vec<(f64, bool)> =
        stays.flat_map(|[from, to]| [(from, false), (to, true)]).collect();
    events.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let (mut runs, mut start, mut present, mut most) = (Vec::new(), 0.0, 0, 0);
    for (time, is_departure) in events {
        start = if present == 0 { time } else { start };
        present = if is_departure { present - 1 } else { present + 1 };
        most = most.max(present);
        runs.extend((present == 0).then_some([start, time]));
    }
    (runs, most)
}
