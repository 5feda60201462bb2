//! Checks the runs' gradients against their values, and finds the numbers whose slopes are wrong.
//!
//! A very short step in a random direction tests all slopes at once. An error counts only if it is in
//! proportion to the step at three lengths, as neither noise nor curvature is. Halving the numbers
//! that move then finds its source.

use std::collections::{BTreeSet, VecDeque};

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::{Design, WrongSlopes};
use crate::math::linalg::norm;
use crate::space::Cube;

/// The results with gradients before the first audit, and the factor from one such count to the next.
const FIRST_AUDIT: u64 = 32;
/// The first comes sooner once so many results have gained nothing, as when a slope is far too small.
const STALL: u64 = 6;
const PERIOD: u64 = 4;
/// Neighbours within this distance are held to each other's gradients, as a root mean square.
const NEAR: f64 = 0.1;
/// The step along each number, in sides of the first box. After an unclear audit, the next is tried.
const STEPS: [f64; 3] = [1e-4, 2e-3, 5e-6];
/// The multiples of that step in the first runs, each with how far it may be out of proportion.
/// The last is needed only to tell a kink from a gradient that lags a run behind.
const TRIALS: [(f64, f64); 4] = [(1.0, 0.0), (0.25, 0.15), (4.0, 0.5), (-1.0, 0.15)];
/// An error passes below this share of the changes that the slopes claim.
const TOLERANCE: f64 = 0.03;
/// A part of the numbers is suspect from this share of the whole error, and of its own claim.
const SUSPECT: f64 = 0.1;
/// Once so many parts are suspect, they are given up whole.
const MOST_SUSPECTS: usize = 7;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Audit {
    /// The results with gradients, in all and at the last audit.
    results: u64,
    audited_at: u64,
    /// The results since then that have contradicted a neighbour. Each audit that finds nothing
    /// doubles how many it takes.
    contradictions: u32,
    passes: u32,
    /// The quantities that the current audit has dealt with, if there is one.
    covered: Option<BTreeSet<usize>>,
    inquiry: Option<Inquiry>,
    /// Its place in [`STEPS`].
    step: usize,
    findings: Vec<WrongSlopes>,
}

/// An audit of quantities that have slopes by the same numbers.
#[derive(Clone, Serialize, Deserialize)]
struct Inquiry {
    base: Design,
    /// A step along each of those of a site's numbers.
    steps: Vec<(usize, f64)>,
    /// Each quantity that is still in doubt, with its error over the whole step.
    doubted: Vec<(usize, f64)>,
    trials: usize,
    /// In each trial so far, the run's own gradients have explained its values.
    may_be_kink: bool,
    /// Stretches of the steps, each with the errors of the doubted quantities.
    suspects: VecDeque<(std::ops::Range<usize>, Vec<f64>)>,
}

/// The change in quantity `k` that a design's gradient claims for each of some `steps`.
fn claims(design: &Design, k: usize, steps: &[(usize, f64)], cube: &Cube) -> Option<Vec<f64>> {
    let gradient = cube.gradient(&design.point, design.result.gradient(k)?);
    steps.iter().map(|&(j, by)| Some(gradient[j] * by).filter(|own| own.is_finite())).collect()
}

fn steps_between(from: &Design, to: &Design, cube: &Cube) -> Vec<(usize, f64)> {
    let (from, to) = (cube.site(&from.point).x, cube.site(&to.point).x);
    to.iter().zip(from).map(|(to, from)| to - from).enumerate().filter(|own| own.1 != 0.0).collect()
}

/// Whether some quantity's change to its nearest neighbour lies outside what the slopes at both ends allow.
fn contradicts(design: &Design, context: &SearchContext) -> Option<bool> {
    let (cube, site) = (context.cube, context.cube.site(&design.point));
    let recent = |own: &&Design| own.serial != design.serial && own.serial + 32 > design.serial;
    let located = context.archive.sound().filter(recent).map(|own| (cube.site(&own.point), own));
    let located = located
        .filter(|own| own.0.labels == site.labels)
        .map(|own| (own.0.squared_distance(&site), own.1));
    let (square, other) = located.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let steps = Some(steps_between(other, design, cube))
        .filter(|_| square < NEAR * NEAR * site.x.len() as f64)?;
    let is_off = |(k, (new, old)): (usize, (f64, f64))| {
        let [a, b] =
            [design, other].map(|own| Some(claims(own, k, &steps, cube)?.iter().sum::<f64>()));
        let slack = SUSPECT * a?.abs().max(b?.abs()) + 1e-6 * old.abs();
        Some(new - old < a?.min(b?) - slack || new - old > a?.max(b?) + slack)
    };
    Some(
        design
            .result
            .quantities()
            .zip(other.result.quantities())
            .enumerate()
            .any(|own| is_off(own) == Some(true)),
    )
}

impl Inquiry {
    /// Into the first quantity that is not yet `covered`, at the latest design that lies apart from the
    /// leader. A search may end on a kink, where no gradient is right.
    fn new(covered: &mut BTreeSet<usize>, step: f64, context: &mut SearchContext) -> Option<Self> {
        let (cube, leader) = (context.cube, context.cube.site(&context.archive.leader()?.point));
        let is_apart =
            |own: &Design| own.serial > 0 && cube.site(&own.point).squared_distance(&leader) > 1e-5;
        let all = context.archive.sound().filter(|own| own.result.has_gradients());
        let base = all.max_by_key(|own| (is_apart(own), own.serial))?;
        let mut open = (0..base.result.quantities().count()).filter(|k| !covered.contains(k));
        let gradient =
            cube.gradient(&base.point, open.clone().find_map(|k| base.result.gradient(k))?);
        let (site, reals) = (cube.site(&base.point), cube.reals_on(&base.point));
        let steps = reals.into_iter().filter(|&j| !gradient[j].is_nan()).map(|j| {
            let by = step
                * context.rng.random_range(0.6..1.4)
                * if context.rng.random() { 4.0 } else { -4.0 };
            (j, cube.inward(j, site.x[j], by) / 4.0)
        });
        let steps: Vec<_> = steps.collect();
        let doubted: Vec<_> = open
            .by_ref()
            .filter(|&k| claims(base, k, &steps, cube).is_some())
            .map(|k| (k, 0.0))
            .collect();
        covered.extend(doubted.iter().map(|own| own.0));
        Some(Self {
            base: base.clone(),
            steps,
            doubted,
            trials: 0,
            may_be_kink: true,
            suspects: VecDeque::new(),
        })
    }

    /// The steps of its next run: all of them at some length, or half of the first suspect's.
    fn next(&self) -> Option<impl Iterator<Item = (usize, f64)>> {
        let (range, factor) = match TRIALS.get(self.trials) {
            Some(trial) => (0..self.steps.len(), trial.0),
            None => self
                .suspects
                .front()
                .map(|(own, _)| (own.start..own.start.midpoint(own.end), 1.0))?,
        };
        (!self.doubted.is_empty())
            .then(|| self.steps[range].iter().map(move |&(j, by)| (j, factor * by)))
    }

    /// Takes the result of that run. Gives `None` if it was unclear.
    fn learn(
        &mut self,
        design: &Design,
        findings: &mut Vec<WrongSlopes>,
        cube: &Cube,
    ) -> Option<()> {
        // A known constraint may have changed the steps.
        let steps = steps_between(&self.base, design, cube);
        let change = |k: usize| Some(design.result.quantity(k)? - self.base.result.quantity(k)?);
        let error = |of: &Design, k: usize| {
            Some(change(k)? - claims(of, k, &steps, cube)?.iter().sum::<f64>())
        };
        let mut errors: Vec<f64> =
            self.doubted.iter().map(|own| error(&self.base, own.0)).collect::<Option<_>>()?;
        if let Some(&(factor, slack)) = TRIALS.get(self.trials) {
            let (mut kept, mut is_unclear) = (Vec::new(), false);
            for (&(k, first), own) in self.doubted.iter().zip(&errors) {
                let least = TOLERANCE * norm(&claims(&self.base, k, &steps, cube)?)
                    + 1e-12 * design.result.quantity(k)?.abs();
                let is_in_proportion =
                    self.trials == 0 || (own / factor - first).abs() < slack * first.abs();
                match (own.abs() > least, is_in_proportion && change(k)? != 0.0) {
                    (true, true) => kept.push((k, if self.trials == 0 { *own } else { first })),
                    (is_off, _) => is_unclear |= is_off,
                }
                self.may_be_kink &= own.abs() <= least
                    || error(design, k).is_some_and(|there| there.abs() < 0.2 * own.abs());
            }
            (self.doubted, self.trials) = (kept, self.trials + 1);
            if self.trials + usize::from(!self.may_be_kink) >= TRIALS.len() {
                self.trials = TRIALS.len();
                self.suspect(
                    0..self.steps.len(),
                    self.doubted.iter().map(|own| own.1).collect(),
                    findings,
                    cube,
                );
            }
            return (!is_unclear || !self.doubted.is_empty()).then_some(());
        }
        let (range, both) = self.suspects.pop_front()?;
        let middle = range.start.midpoint(range.end);
        self.suspect(range.start..middle, errors.clone(), findings, cube);
        errors.iter_mut().zip(both).for_each(|(own, both)| *own = both - *own);
        self.suspect(middle..range.end, errors, findings, cube);
        if self.suspects.len() >= MOST_SUSPECTS {
            std::mem::take(&mut self.suspects)
                .into_iter()
                .for_each(|own| self.blame(own.0, &own.1, findings, cube));
        }
        Some(())
    }

    /// Each doubted quantity for which these `errors` over a stretch matter, with the true change over the claimed.
    fn guilty(
        &self,
        range: std::ops::Range<usize>,
        errors: &[f64],
        cube: &Cube,
    ) -> Vec<(usize, f64)> {
        let guilt = |(&(k, whole), error): (&(usize, f64), &f64)| {
            let claims = claims(&self.base, k, &self.steps[range.clone()], cube)?;
            let least = (SUSPECT * whole.abs()).max(TOLERANCE * norm(&claims));
            (error.abs() >= least).then(|| (k, 1.0 + error / claims.iter().sum::<f64>()))
        };
        self.doubted.iter().zip(errors).filter_map(guilt).collect()
    }

    fn suspect(
        &mut self,
        range: std::ops::Range<usize>,
        errors: Vec<f64>,
        findings: &mut Vec<WrongSlopes>,
        cube: &Cube,
    ) {
        if range.len() == 1 {
            self.blame(range, &errors, findings, cube);
        } else if !self.guilty(range.clone(), &errors, cube).is_empty() {
            self.suspects.push_back((range, errors));
        }
    }

    fn blame(
        &self,
        range: std::ops::Range<usize>,
        errors: &[f64],
        findings: &mut Vec<WrongSlopes>,
        cube: &Cube,
    ) {
        let numbers: Vec<usize> = self.steps[range.clone()]
            .iter()
            .map(|own| cube.encoding.coordinates[own.0].index)
            .collect();
        let finding = |(quantity, ratio): (usize, f64)| WrongSlopes {
            quantity,
            numbers: numbers.clone(),
            ratio: Some(ratio).filter(|own| own.is_finite()),
        };
        findings.extend(self.guilty(range, errors, cube).into_iter().map(finding));
    }
}

impl Audit {
    /// What it has found since the last call.
    pub(crate) fn take_findings(&mut self) -> Vec<WrongSlopes> {
        std::mem::take(&mut self.findings)
    }

    fn is_due(&self, context: &SearchContext) -> bool {
        self.audited_at == 0 && self.results.min(context.progress.since_gain()) >= STALL
            || self.results >= FIRST_AUDIT.max(PERIOD * self.audited_at)
            || self.contradictions >= 2 << self.passes.min(20)
    }
}

impl Searcher for Audit {
    type Note = ();

    fn propose(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        if others > 0 || self.covered.is_none() && !self.is_due(context) {
            return None;
        }
        let covered = self.covered.get_or_insert_default();
        if self.inquiry.as_ref().is_none_or(|own| own.next().is_none()) {
            self.inquiry = Inquiry::new(covered, STEPS[self.step], context);
        }
        let point = self.inquiry.as_ref().and_then(|inquiry| {
            let mut site = context.cube.site(&inquiry.base.point);
            inquiry.next()?.for_each(|(j, by)| site.x[j] += by);
            context.if_new(&site)
        });
        if point.is_none() {
            (self.covered, self.inquiry, self.audited_at) = (None, None, self.results);
            (self.contradictions, self.passes) = (0, self.passes + 1);
        }
        Some(Proposal::new(point?, ()))
    }

    fn learn(&mut self, news: News, source: Source<()>, _: usize, context: &mut SearchContext) {
        let (Source::Own(()), Some(inquiry)) = (source, &mut self.inquiry) else {
            if news.design.result.has_gradients() {
                self.results += 1;
                self.contradictions += u32::from(contradicts(news.design, context) == Some(true));
            }
            return;
        };
        if inquiry.learn(news.design, &mut self.findings, context.cube).is_none() {
            (self.inquiry, self.step) = (None, (self.step + 1) % STEPS.len());
        }
        // A large error may hide a small one.
        if let Some(covered) = self.covered.as_mut().filter(|_| !self.findings.is_empty()) {
            covered.clear();
        }
    }
}
