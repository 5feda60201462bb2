//! The reasons why a fit's intervals may be wrong, in words.

use nalgebra::{DMatrix, DVector};

use super::{Block, ParameterEstimate};
use crate::archive::Design;
use crate::math::linalg::dot;
use crate::model::Posterior;
use crate::space::{Axis, Cube};

pub(super) const TOO_FEW: &str =
    "too few runs lie near the best point to tell the errors; give the session more";
const UNCONVERGED: &str = "too few runs: the fit has not converged yet, so the values may be off by more than their errors";

/// The most error of the slopes, and the farthest that the posterior's mean may lie, in deviations.
const MOST_SLOPE_ERROR: f64 = 0.2;
const MOST_SHIFT: f64 = 1.0;
/// A symptom counts from so many deviations on, which chance gives once in a thousand times.
const SIGNIFICANT: f64 = 3.1;
/// It must also matter: chi-squared over its degrees of freedom, and the correlation of neighbours.
const POOR_FIT: f64 = 1.5;
const STREAKY: f64 = 0.3;
/// Residuals whose variance is below this share of the stated one can do no harm.
const NEGLIGIBLE: f64 = 0.1;
/// The ratio of two curves' variances from which they should not count alike.
const UNEQUAL: f64 = 25.0;
/// Another result is a second mode if it is worse by less than so many variances of a residual,
/// which the 95% level allows, and lies so many deviations away.
const AS_GOOD: f64 = 4.0;
const FAR_AWAY: f64 = 5.0;

pub(super) struct Evidence<'a> {
    pub(super) posterior: &'a Posterior,
    pub(super) blocks: &'a [Block<'a>],
    pub(super) covariance: &'a DMatrix<f64>,
    pub(super) estimates: &'a [ParameterEstimate],
    /// The best first.
    pub(super) designs: &'a [Design],
    pub(super) cube: &'a Cube<'a>,
    pub(super) name_of: &'a dyn Fn(Axis) -> String,
}

impl Evidence<'_> {
    pub(super) fn doubts(&self) -> Vec<String> {
        let is_constrained = self.is_constrained();
        let too_few = if self.posterior.shift(self.cube) > MOST_SHIFT && !is_constrained {
            Some(UNCONVERGED)
        } else {
            (self.posterior.slope_error() > MOST_SLOPE_ERROR).then_some(TOO_FEW)
        };
        let constrained =
            is_constrained.then_some("a constraint is active at the best point, or nearly");
        let plain = [too_few, constrained].into_iter().map(|own| own.map(str::to_owned));
        // Another point can be judged as good only where the residuals' scatter is what it is taken for.
        let scatter = self.poor_fit().or_else(|| self.unequal_curves());
        let others = [self.bounds(), scatter.or_else(|| self.second_mode()), self.streaks()];
        plain.chain(others).flatten().collect()
    }

    /// Each determined real's estimate, its place in a site, and its deviation there.
    fn determined(&self) -> impl Iterator<Item = (&ParameterEstimate, usize, f64)> {
        let all = self.estimates.iter().zip(&self.posterior.reals).enumerate();
        all.filter(|(_, (own, _))| own.determined)
            .map(|(k, (own, &j))| (own, j, self.covariance[(k, k)].sqrt()))
    }

    fn bounds(&self) -> Option<String> {
        let all = self.estimates.iter().zip(&self.posterior.reals).enumerate();
        let near = all.filter(|&(k, (own, &j))| {
            let ((low, high), x) = (self.cube.walls[j], self.posterior.centre.x[j]);
            own.determined && (x - low).min(high - x) < self.covariance[(k, k)].sqrt()
        });
        let names: Vec<String> = near.map(|(_, (own, _))| (self.name_of)(own.axis)).collect();
        (!names.is_empty()).then(|| {
            format!("a bound is active for {}, so a better fit may lie beyond it", names.join(", "))
        })
    }

    /// Whether a known inequality is within a deviation, or a result that is as good breaks a constraint.
    fn is_constrained(&self) -> bool {
        let Posterior { centre, reals, .. } = self.posterior;
        let is_near = self.cube.tangents(centre).iter().filter(|own| !own.is_equality).any(|own| {
            let normal =
                DVector::from_iterator(reals.len(), reals.iter().map(|&j| own.gradient[j]));
            -own.value < normal.dot(&(self.covariance * &normal)).sqrt()
        });
        is_near || self.rivals(1.0).any(|design| design.fitness().is_infeasible())
    }

    /// The designs that are worse than the best by less than so many variances of a residual.
    fn rivals(&self, variances: f64) -> impl Iterator<Item = &Design> {
        let most =
            self.designs[0].result.cost(0).map(|best| best + variances * self.posterior.variance);
        self.designs.iter().filter(move |own| own.result.is_sound() && own.result.cost(0) < most)
    }

    fn poor_fit(&self) -> Option<String> {
        let stated = self.blocks.iter().filter(|block| !block.measured.errors.is_empty());
        let is_poor = |block: &&Block| {
            // The cube root of chi-squared over its freedom is nearly normal (Wilson and Hilferty 1931).
            let (ratio, variance) = (block.misfit / block.freedom, 2.0 / (9.0 * block.freedom));
            ratio > POOR_FIT && ratio.cbrt() - 1.0 + variance > SIGNIFICANT * variance.sqrt()
        };
        let ratio = |block: &Block| block.misfit / block.freedom;
        let worst = stated.filter(is_poor).max_by(|a, b| ratio(a).total_cmp(&ratio(b)))?;
        Some(format!(
            "the fit is far worse than the stated errors: the residuals of {} are {:.1} times as large, so \
             the model misses something or the errors are too small",
            worst.measured.output,
            ratio(worst).sqrt()
        ))
    }

    fn streaks(&self) -> Option<String> {
        let Posterior { residuals, weights, least_variance, .. } = self.posterior;
        let is_streaky = |block: &&Block| {
            let own: Vec<f64> =
                block.rows.clone().map(|k| weights[k].sqrt() * residuals[k]).collect();
            let correlation = dot(&own[1..], &own[..own.len() - 1]) / dot(&own, &own);
            let least = if block.measured.errors.is_empty() { *least_variance } else { NEGLIGIBLE };
            let matters = block.misfit > least * block.freedom;
            matters && correlation > STREAKY.max(SIGNIFICANT / (own.len() as f64).sqrt())
        };
        let output = &self.blocks.iter().find(is_streaky)?.measured.output;
        Some(format!(
            "the residuals of {output} run in streaks, so the model misses something or the data's errors are \
             not independent, and the intervals are too narrow"
        ))
    }

    fn unequal_curves(&self) -> Option<String> {
        let variance = |own: &Block| {
            if own.measured.errors.is_empty() {
                self.posterior.least_variance.max(own.misfit / own.freedom)
            } else {
                1.0
            }
        };
        let by_variance = |a: &&Block, b: &&Block| variance(a).total_cmp(&variance(b));
        let long = self.blocks.iter().filter(|own| own.rows.len() > self.posterior.reals.len());
        let (least, most) = (long.clone().min_by(by_variance)?, long.max_by(by_variance)?);
        (variance(most) > UNEQUAL * variance(least)).then(|| {
            format!(
                "the residuals of {} are far larger than those of {}, yet count alike; state the errors of both",
                most.measured.output, least.measured.output
            )
        })
    }

    fn second_mode(&self) -> Option<String> {
        let (best, centre) = (&self.designs[0].point, &self.posterior.centre);
        let elsewhere = |rival: &Design| {
            let (site, point) = (self.cube.site(&rival.point), &rival.point);
            let moved = self
                .determined()
                .find(|&(_, j, deviation)| (site.x[j] - centre.x[j]).abs() > FAR_AWAY * deviation);
            if let Some((own, ..)) = moved {
                return Some(format!("{} = {:.4e}", (self.name_of)(own.axis), own.axis.at(point)));
            }
            let axes = (0..point.numbers.len())
                .map(Axis::Number)
                .chain((0..point.choices.len()).map(Axis::Choice));
            let mut axes = axes.chain((0..point.bits.len()).map(Axis::Bit));
            let is_held = |axis: &Axis| self.estimates.iter().all(|own| own.axis != *axis);
            let other = axes.find(|axis| axis.at(point) != axis.at(best) && is_held(axis))?;
            Some(format!("another {}", (self.name_of)(other)))
        };
        let place = self
            .rivals(AS_GOOD)
            .filter(|own| !own.fitness().is_infeasible())
            .find_map(elsewhere)?;
        Some(format!("there is a second mode: a point with {place} fits about as well"))
    }
}
