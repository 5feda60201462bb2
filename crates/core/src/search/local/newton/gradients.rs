//! A walk by the gradients that runs give. Its Hessian is built afresh for each step, from the
//! nearest results that have any. So it learns from every searcher's runs, in any order.

use std::collections::{BTreeSet, VecDeque};

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::plan::{Part, parts_of};
use super::secants::{Datum, secant_hessian};
use super::{NewtonStep, Plan, Quadratic, Stepper};
use crate::archive::Design;
use crate::math::linalg::add_scaled;
use crate::math::low_rank::{LowRank, MOST_DENSE};
use crate::problem::Curve;
use crate::search::local::{Outset, Patience, Walk};
use crate::search::{Proposal, SearchContext};
use crate::space::{Cube, Site};

const FIRST_RADIUS: f64 = 0.1;
const LEAST_RADIUS: f64 = 1e-13;
/// The most results behind a Hessian: for each number, with few numbers, and with many.
const DATA_PER_NUMBER: usize = 7;
const MOST_DATA: usize = 80;
const MOST_DATA_IF_LARGE: usize = 40;
/// The walk ends once a step promises less than these shares: of the cost, or of its lag behind the best.
const PETTY: f64 = 1e-14;
const PETTY_BESIDE_BEST: f64 = 1e-3;
/// Slopes that are missing are measured, for up to this share of the reals or for two. Otherwise
/// those reals stay where they are.
const MOST_MEASURED: f64 = 0.34;
/// A step that ends within this share of its length of a point that is out would repeat it.
const TAKEN: f64 = 0.2;
/// How far the runs beside a step stray from its line, as a share of its length.
const ACROSS: f64 = 0.3;
/// The steps over which its rate of gain is measured.
const WINDOW: usize = 8;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GradientWalk {
    stepper: Stepper,
    /// The latest centres at which it has measured missing slopes.
    completed: VecDeque<Design>,
    /// The centre's serial, with each number whose slope has been asked for there.
    measuring: BTreeSet<(u64, usize)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum GradientStep {
    Planned(Box<NewtonStep>),
    /// On a farm, a run near a planned one, for the curvature there.
    Beside,
    /// From the design with this serial, along one of the domain's numbers.
    Difference {
        from: u64,
        number: usize,
    },
}

/// That of one of a design's entries by the `movable` numbers, if it is whole.
fn gradient(design: &Design, entry: usize, movable: &[usize], cube: &Cube) -> Option<Vec<f64>> {
    let all = cube.gradient(&design.point, design.result.gradient(entry)?);
    movable.iter().map(|&j| Some(all[j]).filter(|own| own.is_finite())).collect()
}

/// A design's reals by which all quantities have slopes, and the other reals.
fn known_and_missing(design: &Design, cube: &Cube) -> (Vec<usize>, Vec<usize>) {
    let is_known = |&j: &usize| {
        let (number, result) = (cube.encoding.coordinates[j].index, &design.result);
        (0..result.quantities().count())
            .all(|k| result.gradient(k).is_some_and(|own| !own[number].is_nan()))
    };
    cube.reals_on(&design.point).into_iter().partition(is_known)
}

impl GradientWalk {
    /// Whether it can move from a design.
    pub(crate) fn suits(design: &Design, cube: &Cube) -> bool {
        design.result.has_gradients() && !known_and_missing(design, cube).0.is_empty()
    }

    /// The results with gradients that differ from the centre in reals alone, nearest first.
    fn near<'a>(&'a self, centre: &Site, context: &SearchContext<'a>) -> Vec<(Site, &'a Design)> {
        let (cube, own) = (context.cube, &self.stepper.centre);
        let is_new = |other: &&Design| {
            self.completed.iter().chain([own]).all(|own| own.serial != other.serial)
        };
        let completed = self.completed.iter().filter(|other| other.serial != own.serial);
        let all = [own].into_iter().chain(completed).chain(context.archive.sound().filter(is_new));
        let located =
            all.filter(|own| own.result.has_gradients()).map(|own| (cube.site(&own.point), own));
        let mut near: Vec<_> =
            located.filter(|(site, _)| cube.differ_in_reals(site, centre)).collect();
        near.sort_by_cached_key(|(site, _)| site.squared_distance(centre).to_bits());
        near
    }

    fn datum(
        &self,
        (site, design): &(Site, &Design),
        parts: &[Part],
        movable: &[usize],
        cube: &Cube,
    ) -> Option<Datum> {
        let x = movable.iter().map(|&j| site.x[j]).collect();
        let mut datum = Datum { x, gradient: vec![0.0; movable.len()] };
        for (k, part) in parts.iter().enumerate() {
            let multiplier = self.stepper.multiplier(parts, k);
            if multiplier != 0.0 {
                add_scaled(
                    &mut datum.gradient,
                    multiplier,
                    &gradient(design, part.entry, movable, cube)?,
                );
            }
        }
        let known = &self.stepper.known_multipliers;
        for (own, multiplier) in
            (!known.is_empty()).then(|| cube.tangents(site)).iter().flatten().zip(known)
        {
            datum
                .gradient
                .iter_mut()
                .zip(movable)
                .for_each(|(sum, &j)| *sum += multiplier * own.gradient[j]);
        }
        Some(datum)
    }

    /// A centre that has no gradients takes those of the nearest result that has.
    fn model(&self, centre: &Site, context: &SearchContext) -> Option<Quadratic> {
        let (cube, near) = (context.cube, self.near(centre, context));
        let (base_site, base) = near.iter().find(|own| Self::suits(own.1, cube))?;
        let (movable, own) = (known_and_missing(base, cube).0, &self.stepper.centre.result);
        let is_alike = base.result.entries().count() == own.entries().count();
        let mut parts =
            parts_of(own, |entry| is_alike && gradient(base, entry, &movable, cube).is_some());
        for part in &mut parts {
            part.gradient = gradient(base, part.entry, &movable, cube)?;
        }
        let most = if movable.len() > MOST_DENSE { MOST_DATA_IF_LARGE } else { MOST_DATA };
        let most = most.min(DATA_PER_NUMBER * (movable.len() + 1));
        let data = near.iter().filter_map(|own| self.datum(own, &parts, &movable, cube));
        let data: Vec<Datum> = data.take(most).collect();
        let by_secants = || (!data.is_empty()).then(|| secant_hessian(&data));
        let hessian = gauss_newton(base, &movable, cube).or_else(by_secants)?;
        let change = hessian
            .times(&movable.iter().map(|&j| centre.x[j] - base_site.x[j]).collect::<Vec<_>>());
        parts
            .iter_mut()
            .filter(|own| own.quantity == 0)
            .for_each(|own| add_scaled(&mut own.gradient, 1.0, &change));
        Some(Quadratic { movable, parts, hessian })
    }

    /// The next run for a slope that the centre lacks. `Err` is for when all of those are out.
    fn difference(
        &mut self,
        others: usize,
        context: &SearchContext,
    ) -> Option<Result<Proposal<GradientStep>, ()>> {
        let (cube, centre) = (context.cube, &self.stepper.centre);
        let (known, missing) = known_and_missing(centre, cube);
        let most = (MOST_MEASURED * (known.len() + missing.len()) as f64).max(2.0);
        if known.is_empty() || missing.is_empty() || missing.len() as f64 > most {
            return None;
        }
        self.measuring.retain(|own| own.0 == centre.serial);
        let mut unasked =
            missing.into_iter().filter(|&j| self.measuring.insert((centre.serial, j)));
        let proposal = unasked.find_map(|j| {
            let mut site = cube.site(&centre.point);
            site.x[j] += cube.inward(j, site.x[j], (1e-3 * self.stepper.region.radius).max(1e-8));
            // A repair would move other numbers too.
            let point = context.if_new(&site).filter(|_| cube.repair(site.clone()) == site)?;
            let number = cube.encoding.coordinates[j].index;
            Some(Ok(Proposal::new(point, GradientStep::Difference { from: centre.serial, number })))
        });
        proposal.or((others > 0).then_some(Err(())))
    }

    fn take_difference(&mut self, number: usize, design: &Design) {
        let centre = &mut self.stepper.centre;
        let step = design.point.numbers[number] - centre.point.numbers[number];
        let changes: Vec<f64> = design
            .result
            .entries()
            .zip(centre.result.entries())
            .map(|(new, old)| new - old)
            .collect();
        for (entry, change) in changes.into_iter().enumerate().filter(|_| design.result.is_sound())
        {
            if centre.result.gradient(entry).is_some_and(|own| own[number].is_nan()) {
                centre.result.set_slope(entry, number, change / step);
            }
        }
        self.completed.retain(|own| own.serial != centre.serial);
        self.completed.push_front(centre.clone());
        self.completed.truncate(MOST_DATA_IF_LARGE);
    }
}

/// That of a sum of squares whose residuals have gradients.
fn gauss_newton(design: &Design, movable: &[usize], cube: &Cube) -> Option<LowRank> {
    let Curve::Residuals { weights, .. } = design.result.curve(0)? else { return None };
    let term = |(entry, weight)| Some((2.0 * weight, gradient(design, entry, movable, cube)?));
    let terms = design.result.entries_behind(0).zip(weights.iter().cycle().copied()).map(term);
    Some(LowRank { diagonal: vec![0.0; movable.len()], terms: terms.collect::<Option<_>>()? })
}

impl Walk for GradientWalk {
    type Step = GradientStep;
    const CROSSES_CONSTRAINTS: bool = true;

    fn new(centre: &Design, _: Outset, _: &mut SearchContext) -> Self {
        Self {
            stepper: Stepper::new(centre, FIRST_RADIUS),
            completed: VecDeque::new(),
            measuring: BTreeSet::new(),
        }
    }

    fn centre(&self) -> &Design {
        &self.stepper.centre
    }

    fn step(
        &mut self,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<GradientStep>> {
        if let Some(difference) = self.difference(others, context) {
            return difference.ok();
        }
        let (cube, centre) = (context.cube, context.cube.site(&self.stepper.centre.point));
        let mut model = self.model(&centre, context)?;
        if !context.problem.constraints.is_empty() {
            // The Hessian takes the multipliers that this step itself has.
            self.stepper.plan(&model, cube)?;
            model = self.model(&centre, context)?;
        }
        let Plan { mut site, note } = self.stepper.plan(&model, cube)?;
        let petty = self.stepper.centre.fitness().finite().map_or(0.0, |cost| {
            (PETTY * cost.abs()).max(PETTY_BESIDE_BEST * (cost - context.archive.record()))
        });
        if note.merit.in_cost(note.promise) <= petty || note.length < LEAST_RADIUS {
            return None;
        }
        let reach = note.length * (model.movable.len() as f64).sqrt();
        if context.pending().all(|other| other.squared_distance(&site).sqrt() > TAKEN * reach) {
            return Some(Proposal::new(
                context.if_new(&site)?,
                GradientStep::Planned(Box::new(note)),
            ));
        }
        // Runs along the step search its line, and runs across it show the curvature (Byrd, Schnabel and Shultz 1988).
        let stretch = context.rng.random_range(-1.2..1.6_f64).exp2();
        for &j in &model.movable {
            let across = ACROSS * note.length * context.rng.sample::<f64, _>(StandardNormal);
            site.x[j] =
                centre.x[j] + stretch * (site.x[j] - centre.x[j] + across * f64::from(others > 2));
        }
        cube.snap(&mut site);
        Some(Proposal::new(
            context.if_new(&site).filter(|_| others < model.movable.len() + 3)?,
            GradientStep::Beside,
        ))
    }

    fn judge(&mut self, step: GradientStep, design: &Design, _: usize, _: &SearchContext) {
        match step {
            GradientStep::Planned(step) => self.stepper.judge(*step, design),
            GradientStep::Difference { from, number } if from == self.stepper.centre.serial => {
                self.take_difference(number, design)
            }
            GradientStep::Difference { .. } => {}
            GradientStep::Beside => self.stepper.move_if_better(design),
        }
    }

    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool {
        self.stepper.follow(leader, cube)
    }

    fn rebase(&mut self, centre: &Design, widens: bool) {
        self.stepper.rebase(centre, widens);
    }

    fn patience(&self, _: usize, others: usize) -> Patience {
        let window = WINDOW * (1 + others + self.measuring.len());
        Patience { window, level: 2 * window }
    }
}
