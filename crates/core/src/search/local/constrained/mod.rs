//! A walk to the best point of a trust region, by models of the cost and the constraints, or of the
//! curves behind them. Its centre may be infeasible, which is often the shorter way.

mod hop;
mod plan;

use rand::Rng;
use serde::{Deserialize, Serialize};

use self::hop::hop;
use self::plan::Planner;
use super::merit::Merit;
use super::trust_region::{EXPLOITING, TrustRegion, Verdict};
use super::{Outset, Patience, Walk};
use crate::acquire::{Geometry, Maximizer, recentre};
use crate::archive::Design;
use crate::math::linalg::add_scaled;
use crate::model::{LocalModel, Widths};
use crate::problem::Curve;
use crate::search::{Proposal, SearchContext};
use crate::space::{Cube, Site};

/// The first radius, and the one at which a walk has converged, in each number's width.
const FIRST_RADIUS: f64 = 0.3;
const LEAST_RADIUS: f64 = 1e-10;
/// The least radius after the guesses have changed.
const REBASED_RADIUS: f64 = 0.05;
/// Beyond this radius, a walk with no gain is given three times as long.
const NARROW: f64 = 0.01;
/// A step that gains this share of its promise is a success.
const SUCCESS: f64 = 0.5;
/// The least and the most deviations that a step keeps inside each learned constraint.
const LEAST_CAUTION: f64 = 0.1;
const MOST_CAUTION: f64 = 2.0;
/// The factors on that distance after a feasible result, and after an infeasible one.
const AFTER_FEASIBLE: f64 = 0.7;
const AFTER_INFEASIBLE: f64 = 1.3;
/// Caution must leave this share of a step's gain...
const LEAST_GAIN: f64 = 0.3;
/// ...unless so many results in a row were infeasible.
const OVERDUE: u32 = 5;
/// The length of a step that is only to improve the models, as a share of the radius.
const PROBE: f64 = 0.7;
/// A step that ends within this share of its length of a point that is out would repeat it.
const TAKEN: f64 = 0.2;
/// The share of the probes beside such a step that the models then improve, within the second
/// share of their length. So they may be answers too, and show the constraints where they bind.
const MENDED: f64 = 0.7;
const MENDING: f64 = 0.3;
/// A walk on a sum of squares ends after so many steps in a row that promise less than these shares:
/// of the variance of a measurement's residual, or of what it lacks of the best result.
const MOST_PETTY_STEPS: u32 = 2;
const PETTY_BESIDE_ERRORS: f64 = 1e-3;
const PETTY_BESIDE_BEST: f64 = 0.01;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ConstrainedWalk {
    centre: Design,
    region: TrustRegion,
    merit: Merit,
    /// The last step lost, where the models had promised a gain.
    doubts: bool,
    proposals: u64,
    /// Its steps since the last feasible result.
    infeasible_steps: u32,
    /// The deviations that a step keeps inside each learned constraint.
    caution: f64,
    /// Its latest steps in a row that promised next to nothing.
    petty_steps: u32,
    /// What each number's width is multiplied by. It may be empty.
    stretches: Vec<f64>,
}

/// A step that is being evaluated.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ConstrainedStep {
    /// The serial of the centre that it left from.
    from: u64,
    /// Its largest move along a number, in that number's width.
    length: f64,
    /// The gain that the models expected, for a step that tests them and the radius.
    promise: Option<f64>,
    merit: Merit,
}

impl ConstrainedWalk {
    /// The best step by the models, or where that is of no use, a probe that improves them.
    fn step_by(
        &mut self,
        planner: &Planner,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<ConstrainedStep>> {
        let (LocalModel { centre, widths, .. }, tuning) = (&planner.model, context.tuning);
        // Steps that are out together try other radii and margins.
        let mut vary =
            || if others > 0 { context.rng.random_range(-2.0..2.0_f64).exp2() } else { 1.0 };
        let (radius, caution) =
            (self.region.radius * vary(), tuning.caution * self.caution * vary());
        let is_overdue = self.infeasible_steps >= OVERDUE;
        let (site, promise) = self.best_step(planner, radius, caution, is_overdue);
        let maximizer = Maximizer {
            cube: planner.cube,
            walls: &planner.model.walls(radius, planner.cube),
            geometry: Geometry::Box(widths),
        };
        recentre(context.theta, &site, maximizer.first_axes(), planner.cube);
        self.infeasible_steps *= u32::from(promise > 0.0);

        let pending: Vec<Site> = context.pending().collect();
        let length = widths.distance(&site, centre);
        let is_taken = pending.iter().any(|other| widths.distance(other, &site) < TAKEN * length);
        let seeks_feasibility = is_overdue && self.centre.fitness().is_infeasible();
        let is_futile = length < 1e-4 * radius || promise <= 0.0 && !seeks_feasibility;
        let (direction, coverage) = planner.blind_spot(radius, &pending)?;
        let is_blind = coverage < tuning.least_coverage;
        let is_petty = self.merit.in_cost(promise) < self.negligible_gain(context);
        self.petty_steps = if is_petty { self.petty_steps + 1 } else { 0 };
        if self.petty_steps >= MOST_PETTY_STEPS {
            self.region.radius = 0.0;
            return None;
        }
        let wants_data = std::mem::take(&mut self.doubts) && is_blind;
        let promise = Some(promise).filter(|&gain| gain > 0.0);
        if !(is_taken || is_futile || wants_data)
            && let Some(found) = self.proposal(planner, &site, promise, &self.merit, context)
        {
            return Some(found);
        }
        if !is_blind && others == 0 {
            return None;
        }
        let (around, reach) = match is_taken {
            true => (&site, radius.min(2.0 * length) * context.rng.random_range(0.1..PROBE)),
            false => (centre, PROBE * radius),
        };
        if is_futile && others == 0 {
            self.region.radius *= PROBE;
        }
        let mut probe = self.probe(planner, around, &direction, reach)?;
        if is_taken && context.rng.random_bool(MENDED) {
            let walls = planner.model.walls_around(&probe, MENDING * reach, planner.cube);
            probe = planner.careful(&planner.plan(probe, &walls), caution);
        }
        self.proposal(planner, &probe, None, &self.merit, context)
    }

    /// The gain that is not worth a run. Only the models of a sum of squares are believed in that.
    fn negligible_gain(&self, context: &SearchContext) -> f64 {
        let (Some(cost), Some(Curve::Residuals { residuals, .. })) =
            (self.centre.fitness().finite(), self.centre.result.curve(0))
        else {
            return f64::MIN;
        };
        let variance = f64::from(context.problem.errors.is_some()) * cost / residuals.len() as f64;
        (PETTY_BESIDE_ERRORS * variance).max(PETTY_BESIDE_BEST * (cost - context.archive.record()))
    }

    /// The site and the gain that it promises.
    fn best_step(
        &mut self,
        planner: &Planner,
        radius: f64,
        caution: f64,
        is_overdue: bool,
    ) -> (Site, f64) {
        let bold =
            planner.plan(planner.model.centre.clone(), &planner.model.walls(radius, planner.cube));
        self.merit = planner.merit(&bold);
        let with_promise = |site: Site| {
            let promise = planner.promise(&site, &self.merit, 0.0);
            (site, promise)
        };
        let boldest = with_promise(bold.site.clone());
        let mut careful =
            [caution, caution / 4.0].into_iter().map(|by| with_promise(planner.careful(&bold, by)));
        careful
            .find(|(_, promise)| is_overdue || *promise >= LEAST_GAIN * boldest.1)
            .unwrap_or(boldest)
    }

    /// The more promising way along `direction`, unless a wall cuts it short.
    fn probe(
        &self,
        planner: &Planner,
        around: &Site,
        direction: &[f64],
        reach: f64,
    ) -> Option<Site> {
        let probes = [-reach, reach].map(|by| {
            let mut site = around.clone();
            add_scaled(&mut site.x, by, direction);
            planner.cube.snap(&mut site);
            let site = planner.cube.repair(site);
            let is_long = planner.model.widths.distance(&site, around) > 0.5 * reach;
            (is_long, planner.promise(&site, &self.merit, 0.0), site)
        });
        probes.into_iter().max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|best| best.2)
    }

    fn proposal(
        &self,
        planner: &Planner,
        site: &Site,
        promise: Option<f64>,
        merit: &Merit,
        context: &SearchContext,
    ) -> Option<Proposal<ConstrainedStep>> {
        let length = planner.model.widths.longest_move(site, &planner.model.centre);
        let step =
            ConstrainedStep { from: self.centre.serial, length, promise, merit: merit.clone() };
        Some(Proposal::new(context.if_new(site)?, step))
    }
}

impl Walk for ConstrainedWalk {
    type Step = ConstrainedStep;
    const CROSSES_CONSTRAINTS: bool = true;

    fn new(centre: &Design, _: Outset, _: &mut SearchContext) -> Self {
        Self {
            centre: centre.clone(),
            region: TrustRegion { radius: FIRST_RADIUS },
            merit: Merit::default(),
            doubts: false,
            proposals: 0,
            infeasible_steps: 0,
            caution: 1.0,
            petty_steps: 0,
            stretches: Vec::new(),
        }
    }

    fn centre(&self) -> &Design {
        &self.centre
    }

    fn step(
        &mut self,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<ConstrainedStep>> {
        self.proposals += 1;
        let reals = context.encoding.reals().count();
        let is_due = self.proposals.is_multiple_of(context.tuning.hop_period);
        if reals == 0 || is_due && reals < context.cube.variables() {
            let radius = self.region.radius.max(FIRST_RADIUS * 0.2_f64.powf(context.rng.random()));
            let hop =
                Planner::new(&self.centre, radius, &self.stretches, context).and_then(|planner| {
                    let (site, merit) = hop(&planner, radius, context)?;
                    self.proposal(&planner, &site, None, &merit, context)
                });
            if hop.is_some() || reals == 0 {
                return hop;
            }
        }
        while self.region.radius > LEAST_RADIUS {
            let planner = Planner::new(&self.centre, self.region.radius, &self.stretches, context)?;
            planner.restretch(&mut self.stretches);
            let found = self.step_by(&planner, others, context);
            if found.is_some() || others > 0 {
                return found;
            }
            self.region.radius *= 0.1;
        }
        None
    }

    /// With `others` out, each result counts for less.
    fn judge(&mut self, step: ConstrainedStep, design: &Design, others: usize, _: &SearchContext) {
        let gain = step.merit.gain_of(&self.centre.result, &design.result);
        let verdict = match step.promise.map(|promise| gain / promise) {
            Some(SUCCESS..) => Some(Verdict::Success),
            Some(_) if gain > 0.0 => Some(Verdict::Shortfall),
            Some(_) if step.from == self.centre.serial || others > 0 => {
                self.doubts = true;
                Some(Verdict::Miss { patience: 1.0 + others as f64 / 2.0 })
            }
            _ => (gain > 0.0).then_some(Verdict::Windfall),
        };
        verdict.into_iter().for_each(|own| self.region.update(&EXPLOITING, own, step.length));
        let (is_infeasible, was_planned) =
            (design.fitness().is_infeasible(), step.promise.is_some());
        self.infeasible_steps =
            if is_infeasible { self.infeasible_steps + u32::from(was_planned) } else { 0 };
        if was_planned {
            let change = if is_infeasible { AFTER_INFEASIBLE } else { AFTER_FEASIBLE };
            let change = change.powf((1.0 + others as f64 / 4.0).recip());
            self.caution = (self.caution * change).clamp(LEAST_CAUTION, MOST_CAUTION);
        }
        if gain > 0.0 && !design.was_stopped() {
            self.centre = design.clone();
        }
    }

    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool {
        let is_better = self.merit.gain_of(&self.centre.result, &leader.result) >= 0.0;
        if is_better {
            let centre = cube.site(&self.centre.point);
            let jump = Widths::at(&centre, cube).distance(&cube.site(&leader.point), &centre);
            self.region.update(&EXPLOITING, Verdict::Windfall, jump.min(2.0 * FIRST_RADIUS));
            self.centre = leader.clone();
        }
        is_better
    }

    fn rebase(&mut self, centre: &Design, widens: bool) {
        (self.centre, self.petty_steps) = (centre.clone(), 0);
        self.region.radius = self.region.radius.max(f64::from(widens) * REBASED_RADIUS);
    }

    fn patience(&self, variables: usize, others: usize) -> Patience {
        let window = 2 * variables + 8 + 3 * others;
        Patience { window, level: if self.region.radius < NARROW { window } else { 3 * window } }
    }
}
