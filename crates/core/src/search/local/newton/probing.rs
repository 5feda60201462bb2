//! A walk in hundreds of variables, by the wide model. It never waits for a whole gradient: it
//! probes a tenth of the directions, steps for as long as that pays better, and probes again.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::super::{Outset, Patience, Walk};
use super::plan::{Part, parts_of};
use super::probes::{CHECK, Probes};
use super::{NewtonStep, Plan, Quadratic, Stepper};
use crate::archive::Design;
use crate::math::linalg::{add_scaled, columns, dot, norm, scale};
use crate::math::low_rank::LowRank;
use crate::model::{Hessian, WideFit, WideModel, principal_components};
use crate::problem::{Curve, Observation};
use crate::search::{Proposal, SearchContext};
use crate::space::{Cube, Site};

const FIRST_RADIUS: f64 = 0.06;
const LEAST_RADIUS: f64 = 1e-12;
/// A model's data: so many for each number that counts, and the fewest and the most.
const DATA_PER_NUMBER: f64 = 3.0;
const DATA: (usize, usize) = (200, 800);
/// A result is a penalty if it is so many times steeper, seen from the centre, than the median one.
const CLIFF: f64 = 1e4;
/// The residuals that are modelled as they are, and the directions that stand for more.
const MOST_RESIDUALS: usize = 600;
const MOST_DIRECTIONS: usize = 300;
/// The probes between steps, as a share of the numbers that count, for one value and for a curve.
const BATCH: f64 = 0.1;
const BATCH_OF_CURVE: f64 = 0.05;
const LEAST_BATCH: usize = 3;
/// The first batch, over the logarithm of the numbers: enough to single out a few that count. No
/// batch takes more than the second share of the budget.
const FIRST_BATCH: f64 = 12.0;
const MOST_OF_BUDGET: f64 = 0.35;
/// A further step must promise so many times what a run has lately gained.
const FURTHER: f64 = 2.0;
const MOST_STEPS: usize = 4;
const MOST_STEPS_OF_CURVE: usize = 50;
/// The batches between two checks of the noise, while steps gain.
const CHECK_PERIOD: usize = 6;
/// The directions along which a step's Hessian is the model's own. Across them it is diagonal,
/// with at least this share of the median curvature.
const EXACT_DIRECTIONS: usize = 12;
const LEAST_CURVATURE: f64 = 0.3;
/// The shares of a step at which the whole model is asked, and not just its parabola.
const SHARES: [f64; 5] = [1.0, 0.7, 0.5, 0.35, 0.2];

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProbingWalk {
    stepper: Stepper,
    probes: Probes,
    /// Of the cost, and of all constraints.
    fits: [WideFit; 2],
    /// The probes that have come back since the last plan, and the batches before.
    answered: usize,
    batches: usize,
    /// The steps since the last batch, the longest of them, and whether the last has just come back.
    steps: usize,
    longest: f64,
    may_go_on: bool,
    /// What the runs since the last batch have gained in cost, and how many they are. Then the
    /// usual gain of a run.
    gained: (f64, f64),
    rate: f64,
    /// The batch from which a check of the noise is due.
    checks_at: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ProbingStep {
    Planned(NewtonStep),
    /// From a centre with these quantities.
    Probe {
        from: Vec<f64>,
        length: f64,
    },
    Check {
        from: Vec<f64>,
        length: f64,
        expected: Vec<f64>,
    },
}

/// The results around a centre.
struct Data<'a> {
    offsets: DMatrix<f64>,
    results: Vec<&'a Observation>,
}

impl<'a> Data<'a> {
    fn around(centre: &Design, most: usize, context: &SearchContext<'a>) -> Option<Self> {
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

impl ProbingWalk {
    fn has_curve(&self) -> bool {
        matches!(self.stepper.centre.result.curve(0), Some(Curve::Residuals { .. }))
    }

    fn batch(&self, movable: usize, context: &SearchContext) -> usize {
        let share = if self.has_curve() {
            crate::knob("kls", BATCH_OF_CURVE)
        } else {
            crate::knob("k", BATCH)
        };
        let first = f64::from(self.batches == 0 && !self.has_curve())
            * crate::knob("k0", FIRST_BATCH)
            * (movable as f64).ln();
        let budget = context
            .remaining
            .map_or(f64::INFINITY, |left| (left + context.archive.results()) as f64);
        let batch = (share * self.fits[0].breadth().min(movable as f64))
            .min(DATA.0 as f64 / 2.0)
            .max(first.min(movable as f64));
        (batch.min(MOST_OF_BUDGET * budget) as usize).max(LEAST_BATCH)
    }

    /// The step that the models favour, after so many `rounds` of fitting them.
    fn plan(
        &mut self,
        movable: Vec<usize>,
        rounds: usize,
        context: &SearchContext,
    ) -> Option<Plan> {
        let (cube, centre) = (context.cube, &self.stepper.centre);
        let most = ((crate::knob("N", DATA_PER_NUMBER) * self.fits[0].breadth()) as usize)
            .clamp(DATA.0, DATA.1);
        let (data, site) = (Data::around(centre, most, context)?, cube.site(&centre.point));
        let entries: Vec<Vec<f64>> =
            data.results.iter().map(|own| own.entries().collect()).collect();
        let count = centre.result.entries().count();
        let mut parts = parts_of(&centre.result, |entry| {
            entries.iter().all(|own| own.len() == count && own[entry].is_finite())
        });
        let multipliers: Vec<f64> =
            (0..parts.len()).map(|k| self.stepper.multiplier(&parts, k)).collect();
        let root = (movable.len() as f64).sqrt();
        let of_movable =
            |all: &[f64], unit: f64| movable.iter().map(|&j| unit * all[j]).collect::<Vec<f64>>();

        let (mut models, mut squares) = (Vec::<(WideModel, Vec<f64>)>::new(), Vec::new());
        let (blur, costs) =
            (self.probes.blur * root, parts.partition_point(|own| own.quantity == 0));
        for (fit, range) in
            self.fits.iter_mut().zip([0..costs, costs..parts.len()]).filter(|own| !own.1.is_empty())
        {
            let own = &mut parts[range.clone()];
            if let Some((residuals, changes)) =
                (own[0].quantity == 0).then(|| data.residuals(&centre.result)).flatten()
            {
                let slopes = fit.model((&data.offsets, &changes), blur, rounds)?.gradients();
                squares
                    .extend(slopes.column_iter().map(|own| (2.0, of_movable(own.as_slice(), 1.0))));
                own[0].gradient =
                    of_movable((slopes * nalgebra::DVector::from(residuals)).as_slice(), 2.0);
                continue;
            }
            let (changes, units) = data.changes(own, &entries);
            let model = fit.model((&data.offsets, &changes), blur, rounds)?;
            for ((part, slopes), &unit) in
                own.iter_mut().zip(model.gradients().column_iter()).zip(&units)
            {
                part.gradient = of_movable(slopes.as_slice(), unit);
            }
            models
                .push((model, units.iter().zip(&multipliers[range]).map(|(a, b)| a * b).collect()));
        }
        let mut hessian = LowRank { diagonal: vec![0.0; movable.len()], terms: squares };
        let is_plain = hessian.terms.is_empty() && costs == 1;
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
                root * self.stepper.region.radius,
                cube,
            );
        }
        let is_free = is_plain && parts.len() == 1;
        let quadratic = Quadratic { movable, parts, hessian };
        let mut plan = self.stepper.plan(&quadratic, cube)?;
        if let Some((model, mix)) =
            models.first().filter(|_| is_free && crate::knob("line", 1.0) > 0.0)
        {
            let offsets = DMatrix::from_fn(site.x.len(), SHARES.len(), |j, k| {
                SHARES[k] * (plan.site.x[j] - site.x[j])
            });
            let changes = model.predict(&offsets).into_iter().map(|own| own.0 * mix[0]).enumerate();
            let (k, change) = changes.min_by(|a, b| a.1.total_cmp(&b.1))?;
            if k > 0 {
                plan.site.x = site.x.iter().zip(offsets.column(k)).map(|(x, by)| x + by).collect();
            }
            plan.note.length *= SHARES[k];
            plan.note.promise = plan.note.merit.gain(&plan.note.from, change, &[]);
        }
        Some(plan)
    }

    /// Ends the steps after a batch.
    fn take_stock(&mut self) {
        let (gain, runs) = std::mem::take(&mut self.gained);
        let rate = gain / runs.max(1.0);
        self.rate = if self.rate == 0.0 { rate } else { self.rate.midpoint(rate) };
        if self.steps > 0 {
            self.probes.follow(self.longest);
        }
        if self.longest < self.probes.length() || gain <= 0.0 {
            self.checks_at = self.checks_at.min(self.batches);
        }
        (self.steps, self.longest) = (0, 0.0);
    }

    /// A run along the line of the nearest probe, but so near that any difference from it is noise.
    fn check(&mut self, context: &SearchContext) -> Option<Proposal<ProbingStep>> {
        let (cube, centre) = (context.cube, &self.stepper.centre);
        let (data, mut site) = (Data::around(centre, 4, context)?, cube.site(&centre.point));
        let (offset, result) = (data.offsets.column(data.results.len() - 1), data.results.last()?);
        add_scaled(&mut site.x, CHECK, offset.as_slice());
        let from: Vec<f64> = centre.result.quantities().collect();
        let expected =
            result.quantities().zip(&from).map(|(there, here)| CHECK * (there - here)).collect();
        let length = offset.norm() / (cube.reals_on(&centre.point).len() as f64).sqrt();
        self.checks_at = self.batches + CHECK_PERIOD;
        Some(Proposal::new(context.if_new(&site)?, ProbingStep::Check { from, length, expected }))
    }
}

impl Walk for ProbingWalk {
    type Step = ProbingStep;
    const CROSSES_CONSTRAINTS: bool = true;

    fn new(centre: &Design, _: Outset, context: &mut SearchContext) -> Self {
        let (cube, probes) = (context.cube, Probes::default());
        // On a farm, the opening has made some probes already.
        let near = 4.0 * probes.length() * (cube.walls.len() as f64).sqrt();
        let data = Data::around(centre, DATA.1, context);
        Self {
            stepper: Stepper::new(centre, crate::knob("r0", FIRST_RADIUS)),
            fits: [(); 2].map(|()| WideFit::new(cube.walls.len())),
            answered: data
                .map_or(0, |own| own.offsets.column_iter().filter(|own| own.norm() < near).count()),
            probes,
            batches: 0,
            steps: 0,
            longest: 0.0,
            may_go_on: false,
            gained: (0.0, 0.0),
            rate: 0.0,
            checks_at: 0,
        }
    }

    fn centre(&self) -> &Design {
        &self.stepper.centre
    }

    fn step(
        &mut self,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<ProbingStep>> {
        let (cube, movable) = (context.cube, context.cube.reals_on(&self.stepper.centre.point));
        if movable.is_empty() || self.stepper.region.radius < LEAST_RADIUS {
            return None;
        }
        let is_ending = context.remaining.is_some_and(|left| left as usize <= MOST_STEPS);
        let is_due =
            self.answered >= if is_ending { 1 } else { self.batch(movable.len(), context) };
        if std::mem::take(&mut self.may_go_on) || is_due {
            if is_due && self.steps > 0 {
                self.take_stock();
            }
            let most = if self.has_curve() { MOST_STEPS_OF_CURVE } else { MOST_STEPS };
            let least =
                if is_due || is_ending { 0.0 } else { crate::knob("more", FURTHER) * self.rate };
            let rounds = crate::knob("its", 2.0) as usize * usize::from(is_due);
            let plan =
                (self.steps < most).then(|| self.plan(movable.clone(), rounds, context)).flatten();
            (self.answered, self.batches) =
                (self.answered * usize::from(!is_due), self.batches + usize::from(is_due));
            if crate::knob("v", 0.0) > 0.0
                && let Some(p) = &plan
            {
                eprintln!(
                    "{} f {:.6e} prom {:.3e} least {:.2e} len {:.2e} rad {:.2e} d {:.1e} blur {:.1e} br {:.0} ridge {:.0e} {:?}",
                    context.archive.results(),
                    self.stepper.centre.result.costs[0],
                    p.note.merit.in_cost(p.note.promise),
                    least,
                    p.note.length,
                    self.stepper.region.radius,
                    self.probes.length(),
                    self.probes.blur,
                    self.fits[0].breadth(),
                    self.stepper.ridge,
                    self.stepper.centre.result.excesses.first()
                );
            }
            if let Some(Plan { site, note }) =
                plan.filter(|own| own.note.merit.in_cost(own.note.promise) > least)
                && let Some(point) = context.if_new(&site)
            {
                (self.steps, self.longest) = (self.steps + 1, self.longest.max(note.length));
                return Some(Proposal::new(point, ProbingStep::Planned(note)));
            }
            self.take_stock();
        }
        if self.batches >= self.checks_at
            && self.answered >= LEAST_BATCH - 1
            && let Some(check) = self.check(context)
        {
            return Some(check);
        }
        let _ = others;
        let (centre, direction) = (&self.stepper.centre, self.fits[0].draw(context.rng));
        let site = self.probes.next(cube.site(&centre.point), direction, &movable, cube);
        let note = ProbingStep::Probe {
            from: centre.result.quantities().collect(),
            length: self.probes.length(),
        };
        Some(Proposal::new(context.if_new(&site)?, note))
    }

    fn judge(&mut self, step: ProbingStep, design: &Design, _: usize, _: &SearchContext) {
        let (before, is_sound) =
            (self.stepper.centre.result.clone(), design.result.is_sound() && !design.was_stopped());
        let changes = |from: Vec<f64>| {
            design.result.quantities().zip(from).map(|(new, old)| new - old).collect::<Vec<_>>()
        };
        match step {
            ProbingStep::Planned(step) => {
                self.stepper.judge(step, design, 0);
                self.may_go_on = true;
            }
            ProbingStep::Probe { from, length } if is_sound => {
                self.probes.note(changes(from), length);
                self.answered += 1;
                self.stepper.move_if_better(design);
            }
            ProbingStep::Check { from, length, expected } if is_sound => {
                if self.probes.check(&changes(from), &expected, length) {
                    (self.checks_at, self.answered) = (self.batches, 0);
                }
            }
            ProbingStep::Probe { .. } | ProbingStep::Check { .. } => {}
        }
        let Stepper { merit, centre, .. } = &self.stepper;
        let gain = merit.in_cost(merit.gain_of(&before, &centre.result));
        self.gained =
            (self.gained.0 + if gain.is_finite() { gain } else { 0.0 }, self.gained.1 + 1.0);
    }

    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool {
        self.stepper.follow(leader, cube)
    }

    fn rebase(&mut self, centre: &Design, widens: bool) {
        self.stepper.rebase(centre, widens);
    }

    fn patience(&self, variables: usize, others: usize) -> Patience {
        let window = variables + 100 + 3 * others;
        Patience { window, level: window }
    }
}
