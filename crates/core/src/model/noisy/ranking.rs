//! Ranking the archive by what a noisy model expects of its designs.

use super::quantity::{Quantity, variance};
use super::window::Datum;
use super::{NoisyModel, SPREAD};
use crate::archive::{Archive, Design};
use crate::math::student;
use crate::problem::{Fitness, Observation, Problem};
use crate::space::Site;

/// A design takes the lead only if it is better by so many deviations of that difference.
const CAUTION: f64 = 0.5;
/// So many of its own count against it too, which favours a quiet place over a loud one.
const OWN_CAUTION: f64 = 0.7;
/// A design that the model underrates, as it may one in a basin far away, can lead by its own runs:
/// by so many or more, at this confidence.
const OWN_RUNS: usize = 3;
const OWN_CONFIDENCE: f64 = 0.995;
/// Beyond so many distances of the median datum, a result is believed to within so many deviations.
const FAR: f64 = 2.5;
const CREDIBLE: f64 = 2.0;
/// Beyond a limit, doubt counts for only this share. Otherwise a design that surely breaks it would
/// rank above one that may not.
const DOUBT_BEYOND: f64 = 0.1;

impl NoisyModel {
    /// A design is feasible if it is so many deviations inside each limit. That is more than 95% asks
    /// for, since the best of those that seem so is picked.
    pub(crate) const MARGIN: f64 = 2.2;

    /// Each condition's excess at a site, with that margin, in the place of the one among `quantities`.
    fn put_excesses(&self, site: &Site, quantities: &mut [f64]) {
        for own in &self.conditions {
            let estimate = own.estimate(site, SPREAD);
            let [likely, most] = [0.0, Self::MARGIN]
                .map(|margin| own.softening.undo(estimate.mean + margin * estimate.deviation));
            let sure = likely.max(0.0);
            quantities[own.index] = most.min(sure + DOUBT_BEYOND * (most - sure));
        }
    }

    /// Far from its centre a model may take a datum for an outlier, and go by its own trend. So there
    /// no quantity is much better than it was seen to be, or worse than all that were seen.
    fn keep_credible(&self, datum: &Datum, quantities: &mut [f64]) {
        if datum.features.square < FAR.powi(2) {
            return;
        }
        for Quantity { index, noise, .. } in self.costs.iter().chain(&self.conditions) {
            let seen = |own: &Datum| own.result.quantities().nth(*index).unwrap_or(f64::NAN);
            let worst = self.window.data.iter().map(seen).fold(f64::MIN, f64::max);
            let own = &mut quantities[*index];
            *own = own.min(worst + CREDIBLE * noise).max(seen(datum) - CREDIBLE * noise);
        }
    }

    /// A model of the first cost whose deviations are those of its difference from the centre's.
    fn of_differences(&self) -> Quantity {
        let mut cost = self.costs[0].clone();
        cost.parts.iter_mut().for_each(|own| own.process.believe(&[(self.centre(), 0.0)]));
        cost
    }

    /// How each of the `sites` would rank beside the `leader`, which is the centre, if its cost is so
    /// many `deviations` of their difference worse than expected.
    pub(crate) fn ranks(
        &self,
        sites: &[Site],
        deviations: f64,
        leader: &Design,
        problem: &Problem,
    ) -> Vec<Fitness> {
        let cost = self.of_differences();
        let rank = |site: &Site| {
            let (mut quantities, own) =
                (leader.result.quantities().collect::<Vec<_>>(), cost.estimate(site, SPREAD));
            self.put_excesses(site, &mut quantities);
            quantities[0] = own.mean + deviations * own.deviation;
            problem.with_quantities(quantities, &[]).fitness()
        };
        sites.iter().map(rank).collect()
    }

    /// Gives the designs their results without the noise. Under one objective, the one that can best
    /// be relied on then comes first. Once noise `limits` the search, that is not a far one with a
    /// single run, since nothing says how loud it is there.
    pub(crate) fn smooth(&self, limits: bool, archive: &mut Archive, problem: &Problem) {
        let (designs, objectives) = (archive.ranked(), problem.objectives.len());
        let judged = |design: &Design, quantities| {
            let runs: Vec<&Observation> = design
                .runs
                .iter()
                .map(|run| &run.result)
                .filter(|own| own.is_sound())
                .take(1)
                .collect();
            let mut result =
                problem.with_quantities(quantities, &runs).with_curves_of(&design.result);
            result.lacks_costs = design.result.lacks_costs;
            result
        };
        let cost = self.of_differences();
        let mut results: Vec<Option<Observation>> = vec![None; designs.len()];
        let mut claims = Vec::new();
        for (i, (datum, site)) in self.window.data.iter().zip(&self.window.sites).enumerate() {
            if results[datum.place].is_some() {
                continue;
            }
            let mut quantities: Vec<f64> = datum.result.quantities().collect();
            self.put_excesses(site, &mut quantities);
            (0..objectives).for_each(|k| quantities[k] = self.costs[k].smoothed(i));
            self.keep_credible(datum, &mut quantities);
            let result = judged(&designs[datum.place], quantities.clone());
            let is_far = datum.features.square >= FAR * FAR;
            let is_untried = limits && !problem.seeded && is_far && datum.runs < 2.0;
            if objectives == 1 && !result.lacks_costs && !is_untried {
                let (own, softening) = (cost.estimate(site, SPREAD), cost.softening);
                let doubt = CAUTION * own.deviation
                    + OWN_CAUTION * self.costs[0].estimate(site, SPREAD).deviation;
                quantities[0] = softening.undo(own.mean + doubt);
                self.keep_credible(datum, &mut quantities);
                let claim = judged(&designs[datum.place], quantities.clone()).fitness();
                quantities[0] = softening.undo(own.mean);
                self.keep_credible(datum, &mut quantities);
                claims.push((claim, datum.place, quantities));
            }
            results[datum.place] = Some(result);
        }
        for (place, design) in
            designs.iter().enumerate().filter(|_| !claims.is_empty()).collect::<Vec<_>>()
        {
            let own = self.by_own_runs(design, problem);
            claims.extend(own.map(|own| (judged(design, own.clone()).fitness(), place, own)));
        }
        if let Some((_, leader, quantities)) = claims.into_iter().min_by_key(|claim| claim.0) {
            let first = judged(&designs[leader], quantities);
            for (result, design) in results.iter_mut().zip(designs) {
                if result.as_ref().unwrap_or(&design.result).fitness() <= first.fitness() {
                    let own = if first.fitness().is_infeasible() {
                        &first
                    } else {
                        result.as_ref().unwrap_or(&design.result)
                    };
                    let excesses = own.excesses.iter().map(|excess| excess * (1.0 + 1e-9));
                    *result = Some(judged(
                        design,
                        [first.costs[0].next_up()].into_iter().chain(excesses).collect(),
                    ));
                }
            }
            results[leader] = Some(first);
        }
        let results =
            results.into_iter().enumerate().filter_map(|(place, own)| Some((place, own?)));
        archive.revise(results.collect(), problem);
    }

    /// The most that a design's cost and excesses are likely to be, by its own runs alone.
    fn by_own_runs(&self, design: &Design, problem: &Problem) -> Option<Vec<f64>> {
        let count = design.runs.len();
        let is_telling = count >= OWN_RUNS && problem.scenarios == 1 && !design.result.lacks_costs;
        if !is_telling
            || !design.result.is_sound()
            || !design.runs.iter().all(|run| run.result.is_sound())
        {
            return None;
        }
        let reach = student::quantile(OWN_CONFIDENCE, count - 1) / (count as f64).sqrt();
        let bound = |k: usize| {
            let values: Vec<f64> =
                design.runs.iter().filter_map(|run| run.result.quantities().nth(k)).collect();
            // A few runs may well be equal by chance.
            let usual = self
                .costs
                .iter()
                .chain(&self.conditions)
                .find(|own| own.index == k)
                .map_or(0.0, |own| own.noise);
            Some(
                values.iter().sum::<f64>() / count as f64
                    + reach * variance(&values)?.sqrt().max(usual),
            )
        };
        (0..design.result.quantities().count()).map(bound).collect()
    }
}
