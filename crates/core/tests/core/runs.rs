//! Drives `auto` on simulations that take a seed or a scenario.

use std::collections::{BTreeMap, VecDeque};

use igo_core::internal::{
    self, Aim, Assessment, Goal, Judge, Outputs, Scenario, Tuning, Variability,
};
use igo_core::{Domain, Fitness, Optimizer, Point, Sample, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub struct Study {
    pub optimizer: Optimizer,
    judge: Judge,
    /// The runs that have been told.
    pub runs: Vec<Run>,
}

pub struct Run {
    pub point: Point,
    pub scenario: usize,
    pub seed: u32,
    pub searcher: &'static str,
    pub value: f64,
}

#[derive(Default)]
pub struct Posing<'a> {
    pub variability: Variability,
    pub settings: Settings,
    /// Over the output `y`.
    pub constraint: Option<&'a str>,
    /// A second objective is `y`.
    pub has_front: bool,
    pub seed: u64,
}

pub fn seeded() -> Variability {
    Variability { seeded: true, ..Variability::default() }
}

pub fn scenarios(count: usize) -> Variability {
    Variability { scenarios: vec![Scenario::new(); count], ..Variability::default() }
}

/// Standard normal numbers that only the seed fixes.
pub fn normals<const N: usize>(seed: u32) -> [f64; N] {
    let mut rng = ChaCha8Rng::seed_from_u64(seed.into());
    std::array::from_fn(|_| rng.sample(StandardNormal))
}

impl Posing<'_> {
    pub fn start(self, domain: Domain, budget: u64) -> Study {
        let names = &["value", "y"][..1 + usize::from(self.has_front)];
        let aim = |name: &&str| Aim { name: (*name).to_owned(), ..Aim::default() };
        let goal = Goal {
            variability: &self.variability,
            objectives: &names.iter().map(aim).collect::<Vec<_>>(),
            constraints: &Vec::from_iter(self.constraint.map(str::to_owned)),
            derived: &BTreeMap::new(),
            measurements: &[],
            tolerance: 0.0,
            alternatives: 0,
        };
        let judge = Judge::new(goal, &domain, &|_| None).unwrap();
        let mut settings = self.settings;
        settings.noisy |= self.variability.seeded;
        let mut optimizer =
            internal::start(domain, judge.problem(), &settings, Tuning::default(), self.seed)
                .unwrap();
        optimizer.plan_for(Some(budget));
        Study { optimizer, judge, runs: Vec::new() }
    }
}

impl Study {
    /// A `simulation` takes the numbers, the scenario and the seed, and gives the value and `y`.
    pub fn tell(
        &mut self,
        sample: Sample,
        simulation: &mut impl FnMut(&[f64], usize, u32) -> [f64; 2],
    ) {
        let (scenario, seed) =
            (internal::setup(&sample).scenario as usize, internal::setup(&sample).seed);
        let [value, y] = simulation(&sample.point.numbers, scenario, seed);
        let numbers = &BTreeMap::from([("value".to_owned(), value), ("y".to_owned(), y)]);
        let verdict = self
            .judge
            .judge(&sample.point, Outputs { numbers, series: &BTreeMap::new(), scenario });
        let result = verdict.map_or(Fitness::FAILURE.into(), |own| own.observation);
        self.optimizer.tell_measured(sample.ticket, result);
        self.runs.push(Run {
            point: sample.point,
            scenario,
            seed,
            searcher: sample.searcher,
            value,
        });
    }

    /// So many more runs, by workers that take equally long. None of them may have to wait.
    pub fn run(
        mut self,
        count: usize,
        workers: usize,
        mut simulation: impl FnMut(&[f64], usize, u32) -> [f64; 2],
    ) -> Self {
        let mut out = VecDeque::new();
        for asked in 0..count + workers - 1 {
            out.extend(
                (asked < count).then(|| self.optimizer.ask().expect("a run for each worker")),
            );
            if asked + 1 >= workers {
                self.tell(out.pop_front().unwrap(), &mut simulation);
            }
        }
        self
    }

    pub fn answer(&self) -> Vec<f64> {
        self.optimizer.centre().numbers
    }

    pub fn assessment(&self) -> &Assessment {
        internal::assessment(&self.optimizer).unwrap()
    }

    pub fn confirming(&self) -> Vec<&Run> {
        self.runs.iter().filter(|own| own.searcher == "confirm").collect()
    }
}
