//! A walk in hundreds of variables, by the wide model. It never waits for a whole gradient: it
//! probes a tenth of the directions, steps for as long as that pays better, and probes again.

use serde::{Deserialize, Serialize};

use super::estimates::Data;
use super::probes::{CHECK, Probes, first_length};
use super::{NewtonStep, Plan, Stepper};
use crate::archive::Design;
use crate::math::linalg::add_scaled;
use crate::model::WideFit;
use crate::problem::Curve;
use crate::search::local::{Outset, Patience, Walk};
use crate::search::{Proposal, SearchContext};
use crate::space::Cube;

/// In lengths of the first probes.
const FIRST_RADIUS: f64 = 30.0;
const LEAST_RADIUS: f64 = 1e-12;
/// A model's data: so many for each number that counts, and the fewest and the most.
const DATA_PER_NUMBER: f64 = 3.0;
const DATA: (usize, usize) = (200, 800);
/// The probes between steps, as a share of the numbers that count.
const BATCH: f64 = 0.1;
const LEAST_BATCH: usize = 3;
/// The first batch, over the logarithm of the numbers: enough to single out a few that count. No
/// batch takes more than the second share of the budget.
const FIRST_BATCH: f64 = 12.0;
const MOST_OF_BUDGET: f64 = 0.35;
/// A curve tells far more in each run, so its batches begin at this, and grow by it.
const BATCH_OF_CURVE: f64 = 8.0;
/// A further step must promise so many times what a run has lately gained.
const FURTHER: f64 = 1.5;
const MOST_STEPS: usize = 4;
const MOST_STEPS_OF_CURVE: usize = 50;
/// Those of the models' fits after each batch.
const ROUNDS: usize = 2;
/// The batches between two checks of the noise, while steps gain.
const CHECK_PERIOD: usize = 6;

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

impl ProbingWalk {
    fn has_curve(&self) -> bool {
        matches!(self.stepper.centre.result.curve(0), Some(Curve::Residuals { .. }))
    }

    fn batch(&self, movable: usize, context: &SearchContext) -> usize {
        let budget = context
            .remaining
            .map_or(f64::INFINITY, |left| (left + context.archive.results()) as f64);
        let batch = (BATCH * self.fits[0].breadth().min(movable as f64)).min(DATA.0 as f64 / 2.0);
        let batch = match self.batches {
            done if self.has_curve() => batch.min(BATCH_OF_CURVE * (done + 1) as f64),
            0 => batch.max((FIRST_BATCH * (movable as f64).ln()).min(movable as f64)),
            _ => batch,
        };
        (batch.min(MOST_OF_BUDGET * budget) as usize).max(LEAST_BATCH)
    }

    /// The step that the models favour, after so many `rounds` of fitting them.
    fn plan(
        &mut self,
        movable: Vec<usize>,
        rounds: usize,
        context: &SearchContext,
    ) -> Option<Plan> {
        let most = (DATA_PER_NUMBER * self.fits[0].breadth()) as usize;
        let data = Data::around(&self.stepper.centre, most.clamp(DATA.0, DATA.1), context)?;
        data.plan(
            &mut self.stepper,
            (&mut self.fits, self.probes.blur, rounds),
            movable,
            context.cube,
        )
    }

    /// The usual gain of a run, with those since the last batch.
    fn rate(&self) -> f64 {
        let latest = self.gained.0 / self.gained.1.max(1.0);
        if self.rate == 0.0 { latest } else { self.rate.midpoint(latest) }
    }

    /// Ends the steps after a batch.
    fn take_stock(&mut self) {
        self.rate = self.rate();
        let (gain, _) = std::mem::take(&mut self.gained);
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
    const IS_QUICK: bool = false;

    fn new(centre: &Design, _: Outset, context: &mut SearchContext) -> Self {
        let cube = context.cube;
        let probes = Probes::new(first_length(&cube.site(&centre.point), cube));
        // On a farm, the opening has made some probes already.
        let near = 4.0 * probes.length() * (cube.walls.len() as f64).sqrt();
        let data = Data::around(centre, DATA.1, context);
        Self {
            stepper: Stepper::new(centre, FIRST_RADIUS * probes.length()),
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

    fn step(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<ProbingStep>> {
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
            let least = if is_due || is_ending { 0.0 } else { FURTHER * self.rate() };
            let rounds = ROUNDS * usize::from(is_due);
            let plan =
                (self.steps < most).then(|| self.plan(movable.clone(), rounds, context)).flatten();
            (self.answered, self.batches) =
                (self.answered * usize::from(!is_due), self.batches + usize::from(is_due));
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
                self.stepper.judge(step, design);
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
