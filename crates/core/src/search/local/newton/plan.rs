//! The best step within a ball, by a parabola of the cost and tangents of the constraints.

use super::{NewtonStep, Stepper};
use crate::math::linalg::{dot, norm, scale};
use crate::math::low_rank::LowRank;
use crate::math::sequential::Linear;
use crate::problem::{Curve, Observation};
use crate::search::local::merit::Merit;
use crate::space::{Cube, Site};

/// The most peaks of one maximum that are heeded, and the most constraints in all: the nearest.
const MOST_PEAKS: usize = 16;
const MOST_ROWS: usize = 150;
/// The ridges that are tried for a step, and their range, where the gradient and the radius are one.
const MOST_RIDGES: usize = 7;
const RIDGES: (f64, f64) = (1e-9, 30.0);
/// A step of this share of the radius, or of its inverse, is long enough and short enough.
const NEARLY: f64 = 0.87;
/// A step keeps so many times its expected bend inside a constraint, and this share of its length.
const CAUTION: f64 = 1.3;
const LEAST_MARGIN: f64 = 1e-4;
/// That must leave this share of its gain, unless so many results in a row were infeasible.
const LEAST_GAIN: f64 = 0.3;
const OVERDUE: u32 = 4;
/// The share of its length at which a step that promises nothing is planned again, and how often.
const RETREAT: f64 = 0.7;
const MOST_RETREATS: usize = 4;

/// A step, and the multipliers of the rows and then of the costs.
type Solution = (Vec<f64>, Vec<f64>);

/// A cost or an excess at the centre, or one peak of it.
pub(super) struct Part {
    pub(super) quantity: usize,
    /// Its place among a result's entries.
    pub(super) entry: usize,
    pub(super) value: f64,
    /// By the numbers that move.
    pub(super) gradient: Vec<f64>,
}

pub(super) struct Quadratic {
    /// Which of a site's numbers move.
    pub(super) movable: Vec<usize>,
    /// Of each quantity in turn, the highest first. Without a cost, only feasibility is sought.
    pub(super) parts: Vec<Part>,
    /// That of the Lagrangian.
    pub(super) hessian: LowRank,
}

pub(super) struct Plan {
    pub(super) site: Site,
    pub(super) note: NewtonStep,
}

/// The parts of a `centre`, as yet without gradients. A maximum has its highest peaks, if they are `usable`.
pub(super) fn parts_of(centre: &Observation, usable: impl Fn(usize) -> bool) -> Vec<Part> {
    let entries: Vec<f64> = centre.entries().collect();
    let of_quantity = |quantity: usize| {
        let is_maximum = matches!(centre.curve(quantity), Some(Curve::Peaks(_)));
        let mut peaks: Vec<usize> =
            centre.entries_behind(quantity).filter(|_| is_maximum).collect();
        peaks.sort_by(|&a, &b| entries[b].total_cmp(&entries[a]));
        peaks.truncate(MOST_PEAKS);
        if peaks.is_empty() || !peaks.iter().all(|&own| entries[own].is_finite() && usable(own)) {
            peaks = vec![quantity];
        }
        peaks.into_iter().map(move |entry| (quantity, entry))
    };
    let all = (usize::from(centre.lacks_costs)..centre.quantities().count()).flat_map(of_quantity);
    all.map(|(quantity, entry)| Part {
        quantity,
        entry,
        value: entries[entry],
        gradient: Vec::new(),
    })
    .collect()
}

/// A quadratic program in which the radius, and the length of each gradient, is one.
struct Program<'a> {
    costs: &'a [Part],
    /// The length of the first cost's gradient.
    slope: f64,
    reach: f64,
    hessian: LowRank,
    /// Each with the length of its gradient, and its part or its place among the known conditions.
    rows: Vec<(Linear, f64, Result<&'a Part, usize>)>,
    room: Vec<(f64, f64)>,
}

impl<'a> Program<'a> {
    fn new(model: &'a Quadratic, centre: &Site, reach: f64, cube: &Cube) -> Self {
        let (costs, limits) =
            model.parts.split_at(model.parts.partition_point(|own| own.quantity == 0));
        let slope = costs
            .first()
            .map(|own| norm(&own.gradient))
            .filter(|own| own.is_normal())
            .unwrap_or(1.0);
        let mut hessian = model.hessian.clone();
        scale(&mut hessian.diagonal, reach / slope);
        hessian.terms.iter_mut().for_each(|own| scale(&mut own.1, (reach / slope).sqrt()));
        let learned = limits.iter().map(|own| {
            (
                Linear { value: own.value, gradient: own.gradient.clone(), is_equality: false },
                Ok(own),
            )
        });
        let known = cube.tangents(centre).into_iter().enumerate().map(|(k, own)| {
            (
                Linear {
                    gradient: model.movable.iter().map(|&j| own.gradient[j]).collect(),
                    ..own
                },
                Err(k),
            )
        });
        let normalized = learned.chain(known).filter_map(|(mut own, source)| {
            let length = Some(norm(&own.gradient)).filter(|own| own.is_normal())?;
            scale(&mut own.gradient, length.recip());
            // One that is out of reach is only approached.
            own.value = (own.value / (length * reach)).min(2.0);
            (own.value > -2.0).then_some((own, length, source))
        });
        let mut rows: Vec<_> = normalized.collect();
        rows.sort_by(|a, b| b.0.value.total_cmp(&a.0.value));
        rows.truncate(MOST_ROWS);
        let side = |&j: &usize| {
            let (low, high) = cube.walls[j];
            (
                ((low - centre.x[j]) / reach).clamp(-1.0, 0.0),
                ((high - centre.x[j]) / reach).clamp(0.0, 1.0),
            )
        };
        Self { costs, slope, reach, hessian, rows, room: model.movable.iter().map(side).collect() }
    }

    fn solve(&self, ridge: f64, margin: impl Fn(&Part, f64) -> f64) -> Option<Solution> {
        let (mut hessian, mut room, size) =
            (self.hessian.clone(), self.room.clone(), self.room.len());
        let stiffest = hessian.terms.iter().map(|own| dot(&own.1, &own.1)).fold(0.0, f64::max);
        hessian.diagonal.iter_mut().for_each(|own| *own += ridge + 1e-13 * stiffest);
        let cost = |own: &Part| Linear {
            value: (own.value - self.costs[0].value) / (self.slope * self.reach),
            gradient: own.gradient.iter().map(|slope| slope / self.slope).collect(),
            is_equality: false,
        };
        let flat = Linear { value: 0.0, gradient: vec![0.0; size], is_equality: false };
        let mut at = vec![self.costs.first().map_or(flat, cost)];
        at.extend(self.rows.iter().map(|(own, length, source)| Linear {
            value: own.value
                + source.map_or(0.0, |part| margin(part, *length) / (length * self.reach)),
            ..own.clone()
        }));
        if self.costs.len() > 1 {
            // The least bound on all peaks is one more variable (Nocedal and Wright 2006, equation 12.8).
            at[0].gradient.fill(0.0);
            at.extend(self.costs.iter().map(cost));
            for (k, own) in at.iter_mut().enumerate() {
                own.gradient.push(f64::from(k == 0) - f64::from(k > self.rows.len()));
            }
            hessian.diagonal.push(1e-2);
            hessian.terms.iter_mut().for_each(|own| own.1.push(0.0));
            room.push((-10.0, 10.0));
        }
        let (mut step, mut multipliers) = hessian.step(&at, &room)?;
        step.truncate(size);
        multipliers.rotate_left(1);
        Some((step, multipliers))
    }

    /// The least ridge at which the step is within the ball (Moré 1978), from a `guess`.
    fn bold(&self, guess: f64) -> Option<(f64, Solution)> {
        let (mut ridge, mut power, mut last) = (guess, 2.0, None::<(f64, f64)>);
        for tries in 1.. {
            let found = self.solve(ridge, |_, _| 0.0)?;
            let log = norm(&found.0).max(1e-300).ln();
            let is_settled =
                last.is_some_and(|(_, old)| (old - log).abs() < 0.01 && (log < 0.0 || ridge > 1.0));
            let next = match last {
                Some((old_ridge, old)) if old * log < 0.0 => {
                    ridge * (old_ridge / ridge).powf(log / (log - old))
                }
                _ => ridge * (power * log.abs().max(0.5)).min(7.0).copysign(log).exp(),
            };
            let next = next.clamp(RIDGES.0, RIDGES.1);
            if log.abs() < -NEARLY.ln() || is_settled || tries == MOST_RIDGES || next == ridge {
                return Some((ridge, found));
            }
            (last, ridge, power) = (Some((ridge, log)), next, 2.0 * power);
        }
        None
    }
}

impl Stepper {
    /// The step that `model` favours.
    pub(super) fn plan(&mut self, model: &Quadratic, cube: &Cube) -> Option<Plan> {
        let mut plan = self.plan_within_radius(model, cube)?;
        // Where the bends outweigh a step's gain, a shorter one has less of them.
        for _ in 0..MOST_RETREATS {
            if plan.note.promise > 0.0 || self.bends.is_empty() || plan.note.length == 0.0 {
                break;
            }
            self.region.radius = RETREAT * self.region.radius.min(plan.note.length);
            self.bends.values_mut().for_each(|bend| *bend *= RETREAT.powi(6));
            plan = self.plan_within_radius(model, cube)?;
        }
        Some(plan)
    }

    fn plan_within_radius(&mut self, model: &Quadratic, cube: &Cube) -> Option<Plan> {
        let (centre, root) = (cube.site(&self.centre.point), (model.movable.len() as f64).sqrt());
        let program = Program::new(model, &centre, root * self.region.radius, cube);
        let (ridge, (bold, multipliers)) = program.bold(self.ridge.max(1e-4))?;
        self.ridge = ridge;
        self.take_multipliers(&program, &multipliers, model);

        let length = norm(&bold).min(1.0) * self.region.radius;
        let margin = |part: &Part, slope: f64| {
            CAUTION * self.bend(part, length) + LEAST_MARGIN * slope * length * root
        };
        let is_limited = program.rows.iter().any(|own| own.2.is_ok());
        let careful = is_limited.then(|| program.solve(ridge, margin)).flatten();
        let plan = |step: Vec<f64>| {
            let (mut site, stretch) =
                (centre.clone(), program.reach / (NEARLY * norm(&step)).max(1.0));
            model.movable.iter().zip(step).for_each(|(&j, by)| site.x[j] += stretch * by);
            cube.snap(&mut site);
            self.plan_to(cube.repair(site), &centre, model)
        };
        let bold = plan(bold);
        let is_worth = |own: &Plan| {
            own.note.promise > LEAST_GAIN * bold.note.promise || self.infeasible_steps >= OVERDUE
        };
        Some(careful.map(|own| plan(own.0)).filter(is_worth).unwrap_or(bold))
    }

    fn bend(&self, part: &Part, length: f64) -> f64 {
        // A wild result must not bar all steps.
        let most = norm(&part.gradient) * length * (part.gradient.len() as f64).sqrt();
        self.bends.get(&part.entry).map_or(0.0, |bend| most.min(bend * length * length))
    }

    fn take_multipliers(&mut self, program: &Program, found: &[f64], model: &Quadratic) {
        let mut conditions = vec![(0.0, 0.0); self.centre.result.excesses.len()];
        for part in model.parts.iter().rev().filter(|own| own.quantity > 0) {
            conditions[part.quantity - 1].0 = norm(&part.gradient);
        }
        let (of_rows, of_costs) = found.split_at(program.rows.len());
        self.multipliers =
            program.costs.iter().map(|own| own.entry).zip(of_costs.iter().copied()).collect();
        self.known_multipliers.clear();
        for ((_, length, source), found) in program.rows.iter().zip(of_rows) {
            let multiplier = found * program.slope / length;
            match *source {
                Ok(part) => {
                    self.multipliers.insert(part.entry, multiplier);
                    conditions[part.quantity - 1].1 += found;
                }
                Err(k) => {
                    self.known_multipliers.resize(self.known_multipliers.len().max(k + 1), 0.0);
                    self.known_multipliers[k] = multiplier;
                }
            }
        }
        self.merit = Merit::new(program.slope, conditions.into_iter());
    }

    /// What `model` promises of a step to `site`.
    pub(super) fn plan_to(&self, site: Site, centre: &Site, model: &Quadratic) -> Plan {
        let step: Vec<f64> = model.movable.iter().map(|&j| site.x[j] - centre.x[j]).collect();
        let (from, length) = (&self.centre.result, norm(&step) / (step.len() as f64).sqrt());
        let (mut highest, mut tangents) = (vec![f64::MIN; 1 + from.excesses.len()], Vec::new());
        let mut curvature = dot(&step, &model.hessian.times(&step)) / 2.0;
        for part in &model.parts {
            let (tangent, bend) =
                (part.value + dot(&part.gradient, &step), self.bend(part, length));
            highest[part.quantity] = highest[part.quantity].max(tangent + bend);
            tangents.extend((part.quantity > 0).then_some((part.entry, tangent)));
            curvature -= bend * self.multipliers.get(&part.entry).unwrap_or(&0.0);
        }
        let change = from.cost(0).map_or(0.0, |cost| highest[0] - cost + curvature);
        let promise = self.merit.gain(from, change, &highest[1..]);
        let (from, merit) = (from.clone().without_curves(), self.merit.clone());
        Plan { site, note: NewtonStep { from, length, promise, merit, tangents } }
    }

    /// The multiplier of a part in the Lagrangian. Before any plan, only the highest cost counts.
    pub(super) fn multiplier(&self, parts: &[Part], k: usize) -> f64 {
        let are_stale = || {
            parts.iter().all(|own| own.quantity > 0 || !self.multipliers.contains_key(&own.entry))
        };
        let otherwise = || f64::from(k == 0 && parts[0].quantity == 0 && are_stale());
        self.multipliers.get(&parts[k].entry).copied().unwrap_or_else(otherwise)
    }
}
