//! The best step by local models of one objective and its constraints.

use nalgebra::{DMatrix, DVector};

use crate::acquire::{Acquisition, Geometry, Maximizer, Optimum};
use crate::archive::Design;
use crate::math::sequential::Linear;
use crate::math::{Estimate, Loss};
use crate::model::{Forecast, Forecaster, LocalModel, Wanted, Whole, Widths};
use crate::problem::Problem;
use crate::search::SearchContext;
use crate::search::local::merit::Merit;
use crate::space::{Cube, Site};

/// A deviation counts for at most this share of what a step changes. A step counts as at least the
/// second share of the region.
const MOST_MARGIN: f64 = 0.2;
const LEAST_STRIDE: f64 = 0.1;
/// How fast a datum beyond the radius stops telling the slope at the centre.
const FADING: f64 = 0.3;
/// Widths are stretched once there are so many data for each that a plane takes. Each step goes this
/// share of the way, up to this factor.
const DATA_TO_STRETCH: f64 = 1.5;
const STRETCH_RATE: f64 = 0.3;
const MOST_STRETCH: f64 = 4.0;
const SLOPES: Wanted = Wanted { deviations: false, gradients: true };

/// Local models around a design, and what can be planned by them.
pub(super) struct Planner<'a> {
    pub(super) model: LocalModel,
    origin: Design,
    problem: &'a Problem,
    pub(super) cube: &'a Cube<'a>,
}

/// The least cost that keeps a margin inside each learned condition, and clear of failures.
struct LeastFeasibleCost<'a> {
    planner: &'a Planner<'a>,
    margins: &'a [f64],
}

impl Acquisition for LeastFeasibleCost<'_> {
    fn terms(&self, site: &Site) -> Vec<Linear> {
        let linear = |own: Estimate, margin: f64| Linear {
            value: own.mean + margin,
            gradient: own.mean_gradient,
            is_equality: false,
        };
        let mut quantities = self.planner.model.parts(site, SLOPES).into_iter();
        let cost = quantities.next().into_iter().flat_map(|(_, parts)| parts);
        let margins = self.margins.iter().chain(std::iter::repeat(&0.0));
        let hazards = quantities.zip(margins).flat_map(|((whole, parts), &margin)| {
            let parts = if whole == Whole::Greatest { parts } else { vec![whole.of(parts)] };
            parts.into_iter().map(move |part| linear(part, margin))
        });
        let terms = cost.map(|part| linear(part, 0.0)).chain(hazards);
        terms.chain(self.planner.cube.tangents(site)).collect()
    }

    fn loss(&self) -> Loss {
        match self.planner.model.wholes().next() {
            Some((count, Whole::Squares(_))) => Loss::Squares(count),
            Some((count, Whole::Greatest)) => Loss::Greatest(count),
            _ => Loss::Smooth,
        }
    }
}

impl<'a> Planner<'a> {
    /// For steps of about `radius`.
    pub(super) fn new(
        origin: &Design,
        radius: f64,
        stretches: &[f64],
        context: &SearchContext<'a>,
    ) -> Option<Self> {
        let SearchContext { archive, problem, cube, .. } = *context;
        let model = LocalModel::fit(origin, radius, stretches, archive, problem, cube)?;
        Some(Self { model, origin: origin.clone(), problem, cube })
    }

    fn forecaster(&self) -> Forecaster<'_> {
        Forecaster::new(&self.model, self.problem)
    }

    /// Those hazards of a forecast that are learned conditions.
    fn conditions<'b>(
        &self,
        forecast: &'b Forecast,
    ) -> impl Iterator<Item = &'b Estimate> + use<'b> {
        forecast.hazards.iter().take(self.origin.result.excesses.len())
    }

    /// The gain in `merit` that `site` promises, with its cost lowered by `optimism` deviations.
    pub(super) fn promise(&self, site: &Site, merit: &Merit, optimism: f64) -> f64 {
        let (forecaster, wanted) =
            (self.forecaster(), Wanted { deviations: optimism > 0.0, gradients: false });
        let there = forecaster.at(site, wanted);
        // Under noise the model misses the centre's own value.
        let change = there.costs[0].mean - forecaster.at(&self.model.centre, wanted).costs[0].mean;
        let change = change - optimism * there.costs[0].deviation;
        let change = forecaster.in_own_units(change) - forecaster.in_own_units(0.0);
        let excesses =
            self.conditions(&there).enumerate().map(|(k, own)| self.model.excess(k, own.mean));
        merit.gain(&self.origin.result, change, &excesses.collect::<Vec<_>>())
    }

    /// For a sum of squares, moves each number's stretch towards one at which it changes the residuals
    /// as much as the median number does (Moré 1978, section 6). The most potent bend them soonest.
    pub(super) fn restretch(&self, stretches: &mut Vec<f64>) {
        let LocalModel { centre, sites, .. } = &self.model;
        let is_known = sites.len() as f64 > DATA_TO_STRETCH * (self.cube.variables() + 1) as f64;
        if !is_known || !matches!(self.model.wholes().next(), Some((_, Whole::Squares(_)))) {
            return;
        }
        let (residuals, widths) =
            (self.model.parts(centre, SLOPES).swap_remove(0).1, Widths::at(centre, self.cube));
        let potency = |(j, width): (usize, &f64)| {
            let square: f64 = residuals.iter().map(|own| own.mean_gradient[j].powi(2)).sum();
            Some(width * square.sqrt()).filter(|own| own.is_normal()).unwrap_or(f64::MIN_POSITIVE)
        };
        let potencies: Vec<f64> = widths.0.iter().enumerate().map(potency).collect();
        let mut sorted = potencies.clone();
        sorted.sort_by(f64::total_cmp);
        stretches.resize(potencies.len(), 1.0);
        for (stretch, potency) in stretches.iter_mut().zip(potencies) {
            let wanted =
                (sorted[sorted.len() / 2] / potency).clamp(MOST_STRETCH.recip(), MOST_STRETCH);
            *stretch *= (wanted / *stretch).powf(STRETCH_RATE);
        }
    }

    /// How the results of steps like `plan` are to be judged.
    pub(super) fn merit(&self, plan: &Optimum) -> Merit {
        let here = self.forecaster().at(&self.model.centre, SLOPES);
        let slopes = self.conditions(&here).map(|own| self.model.steepness(own));
        // A limit on a maximum is one constraint for each of its parts.
        let mut by_term = plan.multipliers.iter().skip(1);
        let multipliers = self.model.wholes().skip(1).map(|(parts, whole)| {
            by_term.by_ref().take(if whole == Whole::Greatest { parts } else { 1 }).sum()
        });
        Merit::new(self.model.steepness(&here.costs[0]), slopes.zip(multipliers))
    }

    /// The best site within `walls` that has the labels of `from`.
    pub(super) fn plan(&self, from: Site, walls: &[(f64, f64)]) -> Optimum {
        self.solve(from, walls, &[])
    }

    /// The site of the same plan, `caution` deviations inside each learned condition.
    pub(super) fn careful(&self, plan: &Optimum, caution: f64) -> Site {
        let LocalModel { centre, widths, .. } = &self.model;
        let sides =
            plan.walls.iter().zip(&widths.0).map(|((low, high), width)| (high - low) / width);
        let stride =
            widths.distance(&plan.site, centre).max(LEAST_STRIDE * sides.fold(0.0, f64::max));
        let there = self.forecaster().at(&plan.site, Wanted { deviations: true, gradients: true });
        let margin = |own: &Estimate| {
            caution * own.deviation.min(MOST_MARGIN * stride * self.model.steepness(own))
        };
        let margins: Vec<f64> = self.conditions(&there).map(margin).collect();
        self.solve(plan.site.clone(), &plan.walls, &margins).site
    }

    fn solve(&self, from: Site, walls: &[(f64, f64)], margins: &[f64]) -> Optimum {
        let maximizer =
            Maximizer { cube: self.cube, walls, geometry: Geometry::Box(&self.model.widths) };
        maximizer.climb(&LeastFeasibleCost { planner: self, margins }, from)
    }

    /// The direction among the reals that the data and the `pending` sites say least of at this
    /// radius, and how much they say: about one for each of them that lies that way.
    pub(super) fn blind_spot(&self, radius: f64, pending: &[Site]) -> Option<(Vec<f64>, f64)> {
        let LocalModel { centre, widths, sites, failures, .. } = &self.model;
        let size = widths.0.len();
        let is_fixed = |j: usize| 1e3 * f64::from(self.cube.is_integer(j));
        let mut known = DMatrix::from_diagonal(&DVector::from_fn(size, |j, _| is_fixed(j)));
        for site in sites.iter().chain(pending).chain(failures) {
            let offset =
                DVector::from_fn(size, |j, _| (site.x[j] - centre.x[j]) / (widths.0[j] * radius));
            let square = (widths.distance(site, centre) / radius).powi(2) / size as f64;
            known.ger((1.0 + square * square * FADING).recip(), &offset, &offset, 1.0);
        }
        for tangent in self.cube.tangents(centre).iter().filter(|own| own.is_equality) {
            let normal = DVector::from_fn(size, |j, _| tangent.gradient[j] * widths.0[j]);
            let normal = normal.try_normalize(0.0).unwrap_or(normal);
            known.ger(1e3, &normal, &normal, 1.0);
        }
        let is_sound = size > 0 && known.iter().all(|entry| entry.is_finite());
        let eigen = is_sound.then_some(known)?.try_symmetric_eigen(1e-12, 100 * size)?;
        let (index, coverage) = eigen.eigenvalues.argmin();
        let direction = eigen.eigenvectors.column(index);
        Some((direction.iter().zip(&widths.0).map(|(x, width)| x * width).collect(), coverage))
    }
}
