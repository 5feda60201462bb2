//! A step from the results around a centre, by what the wide model estimates of their slopes.

use nalgebra::{DMatrix, DVector};

use super::plan::{Part, parts_of};
use super::{Plan, Quadratic, Stepper};
use crate::archive::Design;
use crate::math::linalg::{add_scaled, columns, dot, norm, scale};
use crate::math::low_rank::LowRank;
use crate::model::{Hessian, WideFit, WideModel, principal_components};
use crate::problem::{Curve, Observation};
use crate::search::SearchContext;
use crate::space::{Cube, Site};

/// A result is a penalty if it is so many times steeper, seen from the centre, than the median one.
const CLIFF: f64 = 1e4;
/// The residuals that are modelled as they are, and the directions that stand for more.
const MOST_RESIDUALS: usize = 600;
const MOST_DIRECTIONS: usize = 300;
/// The directions along which a step's Hessian is the model's own. Across them it is diagonal,
/// with at least this share of the median curvature.
const EXACT_DIRECTIONS: usize = 12;
const LEAST_CURVATURE: f64 = 0.3;
/// The shares of a step at which the whole model is asked, and not just its parabola.
const SHARES: [f64; 7] = [1.0, 0.7, 0.5, 0.35, 0.2, 0.1, 0.05];

/// The results around a centre.
pub(super) struct Data<'a> {
    pub(super) offsets: DMatrix<f64>,
    pub(super) results: Vec<&'a Observation>,
}

impl<'a> Data<'a> {
    pub(super) fn around(
        centre: &Design,
        most: usize,
        context: &SearchContext<'a>,
    ) -> Option<Self> {
        let (cube, own, origin) = (context.cube, &centre.result, context.cube.site(&centre.point));
        let is_alike = |other: &Observation| {
            other.excesses.len() == own.excesses.len()
                && (own.lacks_costs || !other.lacks_costs)
                && own
                    .curves
                    .iter()
                    .all(|(k, own)| other.curve(*k).is_some_and(|other| other.is_like(own)))
        };
        let usable =
            context.archive.sound().filter(|other| !other.was_stopped() && is_alike(&other.result));
        let located = usable.filter_map(|design| {
            let mut site = Some(cube.site(&design.point))
                .filter(|site| cube.differ_in_reals(site, &origin))?;
            add_scaled(&mut site.x, -1.0, &origin.x);
            Some((norm(&site.x), site.x, &design.result)).filter(|own| own.0 > 0.0)
        });
        let mut near: Vec<_> = located.collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(most);
        let steepness = |(distance, _, other): &(f64, _, &Observation)| {
            (other.costs[0] - own.costs[0]).abs() / distance
        };
        let mut all: Vec<f64> = near.iter().map(steepness).filter(|own| *own > 0.0).collect();
        all.sort_by(f64::total_cmp);
        near.retain(|own| {
            all.get(all.len() / 2).is_none_or(|median| steepness(own) <= CLIFF * median)
        });
        let offsets = columns(origin.x.len(), near.iter().map(|own| &own.1[..]));
        (!near.is_empty())
            .then(|| Self { offsets, results: near.into_iter().map(|own| own.2).collect() })
    }

    /// A column for each of the `parts`, in units of its median slope, with those units.
    fn changes(&self, parts: &[Part], entries: &[Vec<f64>]) -> (DMatrix<f64>, Vec<f64>) {
        let mut changes = DMatrix::from_fn(entries.len(), parts.len(), |i, k| {
            entries[i][parts[k].entry] - parts[k].value
        });
        let distances: Vec<f64> = self.offsets.column_iter().map(|own| own.norm()).collect();
        let units = changes.as_mut_slice().chunks_exact_mut(entries.len()).map(|own| {
            let mut slopes: Vec<f64> = own
                .iter()
                .zip(&distances)
                .map(|(own, by)| own.abs() / by)
                .filter(|own| own.is_normal())
                .collect();
            slopes.sort_by(f64::total_cmp);
            let unit = slopes.get(slopes.len() / 2).copied().unwrap_or(1.0);
            scale(own, unit.recip());
            unit
        });
        let units = units.collect();
        (changes, units)
    }

    /// The centre's weighted residuals, and a column of changes for each.
    fn residuals(&self, centre: &Observation) -> Option<(Vec<f64>, DMatrix<f64>)> {
        let Curve::Residuals { residuals, weights } = centre.curve(0)? else { return None };
        let others = self.results.iter().filter_map(|own| Some(own.curve(0)?.entries()));
        let curves: Vec<&[f64]> = [&**residuals].into_iter().chain(others).collect();
        let weighted =
            |(k, weight): (usize, &f64)| curves.iter().map(|own| own[k] * weight.sqrt()).collect();
        let rows: Vec<Vec<f64>> = match residuals.len() {
            count @ ..=MOST_RESIDUALS => {
                weights.iter().cycle().take(count).enumerate().map(weighted).collect()
            }
            _ => principal_components(&curves, weights, MOST_DIRECTIONS)?,
        };
        let changes =
            DMatrix::from_fn(self.results.len(), rows.len(), |i, k| rows[k][i + 1] - rows[k][0]);
        Some((rows.iter().map(|row| row[0]).collect(), changes))
    }
}

/// A definite matrix that acts as the sum of some `hessians` does, along the directions that
/// conjugate gradients take towards a step of about this `reach`.
fn compressed(
    hessians: &[Hessian],
    gradient: &[f64],
    movable: &[usize],
    site: &Site,
    reach: f64,
    cube: &Cube,
) -> LowRank {
    let of_movable = |all: Vec<f64>| movable.iter().map(|&j| all[j]).collect::<Vec<f64>>();
    let mut diagonal = vec![0.0; site.x.len()];
    hessians.iter().for_each(|own| own.add_diagonal(&mut diagonal));
    let mut sorted: Vec<f64> = of_movable(diagonal.clone()).into_iter().map(f64::abs).collect();
    let median = *sorted.select_nth_unstable_by(movable.len() / 2, f64::total_cmp).1;
    let ridge = 0.1 * norm(gradient) / reach;
    let least = (LEAST_CURVATURE * median).max(1e-3 * ridge);
    let mut compressed = LowRank::diagonal(
        of_movable(diagonal).into_iter().map(|own| own.abs().max(least)).collect(),
    );
    let is_free = |(&j, slope): (&usize, &f64)| {
        f64::from(cube.inward(j, site.x[j], -slope * 1e-12 / norm(gradient)) * slope < 0.0)
    };
    let ease: Vec<f64> = movable
        .iter()
        .zip(gradient)
        .map(is_free)
        .zip(&compressed.diagonal)
        .map(|(free, own)| free / (own + ridge))
        .collect();
    let (mut left, mut direction, mut last) =
        (gradient.to_vec(), vec![0.0; movable.len()], f64::INFINITY);
    for _ in 0..EXACT_DIRECTIONS {
        let eased: Vec<f64> = left.iter().zip(&ease).map(|(a, b)| a * b).collect();
        let Some(square) = Some(dot(&left, &eased)).filter(|own| own.is_normal()) else { break };
        scale(&mut direction, square / std::mem::replace(&mut last, square));
        add_scaled(&mut direction, 1.0, &eased);
        let (mut whole, mut change) = (vec![0.0; site.x.len()], vec![0.0; site.x.len()]);
        movable.iter().zip(&direction).for_each(|(&j, own)| whole[j] = *own);
        hessians.iter().for_each(|own| own.add_times(&whole, &mut change));
        let mut change = of_movable(change);
        compressed.learn(&direction, change.clone());
        add_scaled(&mut change, ridge, &direction);
        let Some(curvature) = Some(dot(&direction, &change)).filter(|own| *own > 0.0) else {
            break;
        };
        add_scaled(&mut left, -square / curvature, &change);
    }
    compressed
}

/// How the outputs of a model make the cost.
enum Cost {
    /// It is the one output, in this unit.
    Plain(f64),
    /// It is the sum of the squares of residuals, which are these at the centre.
    Squares(DVector<f64>),
}

/// Of the [`SHARES`] of a `plan`, takes the one from which the whole model expects the least cost.
fn shorten(plan: &mut Plan, centre: &Site, (model, cost): (&WideModel, Cost)) {
    let along = |j: usize, k: usize| SHARES[k] * (plan.site.x[j] - centre.x[j]);
    let offsets = DMatrix::from_fn(centre.x.len(), SHARES.len(), along);
    let change = |(changes, deviation): (DVector<f64>, f64)| match &cost {
        Cost::Plain(unit) => unit * changes[0],
        // Slopes that are hardly known would otherwise promise much from a long step.
        Cost::Squares(own) => changes.dot(&(2.0 * own + &changes)) + deviation * deviation,
    };
    let changes = model.predict(&offsets).into_iter().map(change).enumerate();
    let Some((k, change)) = changes.min_by(|a, b| a.1.total_cmp(&b.1)) else { return };
    if k > 0 {
        plan.site.x = centre.x.iter().zip(offsets.column(k)).map(|(x, by)| x + by).collect();
    }
    plan.note.length *= SHARES[k];
    plan.note.promise = plan.note.merit.gain(&plan.note.from, change, &[]);
}

impl Data<'_> {
    /// The step along the `movable` numbers that models of them favour, after so many rounds of
    /// the fits: that of the cost, and that of all constraints.
    pub(super) fn plan(
        &self,
        stepper: &mut Stepper,
        (fits, blur, rounds): (&mut [WideFit; 2], f64, usize),
        movable: Vec<usize>,
        cube: &Cube,
    ) -> Option<Plan> {
        let (centre, site) = (&stepper.centre.result, cube.site(&stepper.centre.point));
        let entries: Vec<Vec<f64>> =
            self.results.iter().map(|own| own.entries().collect()).collect();
        let count = centre.entries().count();
        let is_known =
            |entry: usize| entries.iter().all(|own| own.len() == count && own[entry].is_finite());
        let mut parts = parts_of(centre, is_known);
        let multipliers: Vec<f64> =
            (0..parts.len()).map(|k| stepper.multiplier(&parts, k)).collect();
        let of_movable =
            |all: &[f64], unit: f64| movable.iter().map(|&j| unit * all[j]).collect::<Vec<f64>>();
        let root = (movable.len() as f64).sqrt();

        // Each model comes with its outputs' weights in the Lagrangian.
        let (mut models, mut hessian) = (Vec::new(), LowRank::diagonal(vec![0.0; movable.len()]));
        let (costs, mut cost) = (parts.partition_point(|own| own.quantity == 0), None);
        for (fit, range) in
            fits.iter_mut().zip([0..costs, costs..parts.len()]).filter(|own| !own.1.is_empty())
        {
            let own = &mut parts[range.clone()];
            if let Some((residuals, changes)) =
                (own[0].quantity == 0).then(|| self.residuals(centre)).flatten()
            {
                let (model, residuals) = (
                    fit.model((&self.offsets, &changes), root * blur, rounds)?,
                    DVector::from(residuals),
                );
                let slopes = model.gradients();
                hessian
                    .terms
                    .extend(slopes.column_iter().map(|own| (2.0, of_movable(own.as_slice(), 1.0))));
                own[0].gradient = of_movable((slopes * &residuals).as_slice(), 2.0);
                models.push((model, Vec::new()));
                cost = Some(Cost::Squares(residuals));
                continue;
            }
            let (changes, units) = self.changes(own, &entries);
            let model = fit.model((&self.offsets, &changes), root * blur, rounds)?;
            for ((part, slopes), &unit) in
                own.iter_mut().zip(model.gradients().column_iter()).zip(&units)
            {
                part.gradient = of_movable(slopes.as_slice(), unit);
            }
            cost.get_or_insert(Cost::Plain(units[0]));
            models.push((
                model,
                units.iter().zip(&multipliers[range]).map(|(a, b)| a * b).collect::<Vec<_>>(),
            ));
        }
        if hessian.terms.is_empty() {
            let mut gradient = vec![0.0; movable.len()];
            parts
                .iter()
                .zip(&multipliers)
                .for_each(|(own, by)| add_scaled(&mut gradient, *by, &own.gradient));
            let hessians: Vec<Hessian> =
                models.iter().map(|(model, mix)| model.hessian(mix)).collect();
            hessian = compressed(
                &hessians,
                &gradient,
                &movable,
                &site,
                root * stepper.region.radius,
                cube,
            );
        }
        let cost = cost.filter(|_| costs == 1 && parts.len() == 1);
        let mut plan = stepper.plan(&Quadratic { movable, parts, hessian }, cube)?;
        if let Some(cost) = cost {
            shorten(&mut plan, &site, (&models[0].0, cost));
        }
        Some(plan)
    }
}
