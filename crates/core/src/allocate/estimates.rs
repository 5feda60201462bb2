//! What the runs of a confirmation say of its design.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Forecast;
use crate::archive::{Assessment, Assurance, Interval, RunResult};
use crate::math::interval::{Sample, wilson};
use crate::math::student;
use crate::problem::{Observation, Problem, made_part};
use crate::space::{Encoding, Point};

/// The chance that an interval misses on one side, and that an assurance is wrong.
const TAIL: f64 = 0.025;
const RISK: f64 = 0.05;
/// A model's forecast of an excess is from the runs that chose the design, so its deviation counts
/// for this much more.
const FORECAST_DOUBT: f64 = 1.2;
/// The parts that are tried against the constraints on parameters.
const FREE_PARTS: usize = 4000;

/// One seed or one part, in each scenario.
type Repeat<'a> = Vec<&'a Observation>;

pub(super) fn assess(
    design: &Point,
    runs: &[(Point, RunResult)],
    forecast: &Forecast,
    problem: &Problem,
    encoding: &Encoding,
) -> Assessment {
    let (repeats, objectives) = (repeats(runs, problem), problem.objectives.len());
    let failures = runs.iter().filter(|(_, run)| !run.result.is_sound()).count() as u32;
    let Some(first) = repeats.first().filter(|_| repeats.len() > 1) else {
        return Assessment { failures, ..Assessment::default() };
    };
    let costed: Vec<Repeat> =
        repeats.iter().filter(|own| own.iter().all(|run| !run.lacks_costs)).cloned().collect();
    let interval = |samples: &[Sample]| interval(samples, forecast.is_exact);
    let cost = |k: usize| interval(&samples(&costed, k, |run| quantity(run, k), problem)?);
    let output = |(place, (name, k)): (usize, &(String, usize))| {
        let number = |run: &Observation| run.reported.get(place).copied().unwrap_or(f64::NAN);
        Some((name.clone(), interval(&samples(&repeats, *k, number, problem)?)?))
    };
    let mean_in = |scenario: usize| {
        costed.iter().map(|own| own[scenario].costs[0] / costed.len() as f64).sum()
    };
    let mut assessment = Assessment {
        costs: (0..objectives).map(cost).collect::<Option<_>>().unwrap_or_default(),
        outputs: problem.reported.iter().enumerate().filter_map(output).collect(),
        by_scenario: (0..problem.scenarios)
            .filter(|_| problem.scenarios > 1)
            .map(mean_in)
            .collect(),
        binding: if problem.scenarios > 1 { binding(&repeats, problem) } else { Vec::new() },
        failures,
        ..Assessment::default()
    };
    if !problem.has_scatter() {
        let conditions = objectives..objectives + first[0].excesses.len();
        let verdicts: Vec<_> =
            conditions.map(|k| verdict(k, &repeats, forecast, problem)).collect();
        assessment.assurance = [Assurance::Broken, Assurance::Unknown, Assurance::Met]
            .into_iter()
            .find(|own| verdicts.contains(own));
    } else if !problem.constraints.is_empty() {
        let passes =
            repeats.iter().filter(|own| own.iter().all(|run| !run.fitness.is_infeasible())).count();
        let failed =
            runs.iter().filter(|(_, run)| !run.result.is_sound()).map(|(part, _)| part.key());
        let trials = repeats.len() + failed.collect::<std::collections::BTreeSet<_>>().len();
        let (share, known) =
            (passes as f64 / trials as f64, known_passing(design, problem, encoding));
        let within = |tail: f64| match first[0].excesses.is_empty() && passes == trials {
            true => [known; 2],
            false => wilson(share, trials, 1.0 - tail).map(|own| known * own),
        };
        let ([low, high], [least, most]) = (within(TAIL), within(RISK));
        assessment.passing =
            Some(Interval { value: known * share, low, high, runs: trials as u32 });
        assessment.expected_passing = forecast.passing;
        assessment.assurance =
            Some(assurance(problem.least_yield - most, problem.least_yield - least));
    }
    assessment
}

/// The repeats that have a sound result in each scenario. Without seeds they pair off in their order.
fn repeats<'a>(runs: &'a [(Point, RunResult)], problem: &Problem) -> Vec<Repeat<'a>> {
    let mut all: BTreeMap<(u32, u64), Vec<Vec<&Observation>>> = BTreeMap::new();
    for (point, run) in runs.iter().filter(|(_, run)| run.result.is_sound()) {
        all.entry((run.seed, point.key())).or_insert_with(|| vec![Vec::new(); problem.scenarios])
            [run.scenario]
            .push(&run.result);
    }
    let paired = |scenarios: Vec<Vec<&'a Observation>>| {
        (0..).map_while(move |place| scenarios.iter().map(|own| own.get(place).copied()).collect())
    };
    all.into_values().flat_map(paired).collect()
}

/// For each constraint, the scenario with the greatest mean excess. One on parameters alone has the first.
fn binding(repeats: &[Repeat], problem: &Problem) -> Vec<u32> {
    let mut worst = vec![(f64::MIN, 0); problem.constraints.count()];
    for (k, constraint) in (problem.objectives.len()..).zip(problem.constraints.learned_sources()) {
        for scenario in 0..problem.scenarios {
            let sum = repeats.iter().map(|own| quantity(own[scenario], k)).sum();
            if sum > worst[constraint].0 {
                worst[constraint] = (sum, scenario as u32);
            }
        }
    }
    worst.into_iter().map(|own| own.1).collect()
}

fn quantity(run: &Observation, k: usize) -> f64 {
    run.quantities().nth(k).unwrap_or(f64::NAN)
}

/// The samples of a `number` that goes with quantity `k`: first that of the scenario where the quantity
/// is worst, then those of any that may be. There is only one under weights, and under scatter, where
/// each part has its own worst.
fn samples(
    repeats: &[Repeat],
    k: usize,
    number: impl Fn(&Observation) -> f64,
    problem: &Problem,
) -> Option<Vec<Sample>> {
    let sample =
        |of: &dyn Fn(&Repeat) -> f64| Sample::new(&repeats.iter().map(of).collect::<Vec<_>>());
    if problem.weights(k).is_some() {
        return Some(vec![sample(&|own| {
            problem.across_scenarios(k, own.iter().map(|run| number(run)))
        })?]);
    }
    if problem.has_scatter() {
        let worst = |own: &Repeat| {
            own.iter()
                .max_by(|a, b| quantity(a, k).total_cmp(&quantity(b, k)))
                .map(|run| number(run))
        };
        return Some(vec![sample(&|own| worst(own).unwrap_or(f64::NAN))?]);
    }
    let mean = |scenario: usize| repeats.iter().map(|own| quantity(own[scenario], k)).sum::<f64>();
    let worst = (0..problem.scenarios).max_by(|&a, &b| mean(a).total_cmp(&mean(b)))?;
    let may_be_worst = |&scenario: &usize| {
        let gap = sample(&|own| quantity(own[scenario], k) - quantity(own[worst], k));
        gap.is_some_and(|gap| gap.mean + 2.0 * gap.error > 0.0)
    };
    let scenarios = [worst].into_iter().chain((0..problem.scenarios).filter(may_be_worst));
    scenarios.map(|scenario| sample(&|own| number(own[scenario]))).collect()
}

/// That of the first sample. Being the worst of several, it is widened by Bonferroni's rule.
fn interval(samples: &[Sample], is_exact: bool) -> Option<Interval> {
    let [low, high] = match is_exact && samples[0].error == 0.0 {
        true => [samples[0].mean; 2],
        false => samples[0].interval((1.0 - TAIL / samples.len() as f64).min(0.999)),
    };
    let interval = Interval { value: samples[0].mean, low, high, runs: samples[0].count as u32 };
    (high - low).is_finite().then_some(interval)
}

/// Whether the condition of quantity `k` holds on average, by the runs and any forecast together.
fn verdict(k: usize, repeats: &[Repeat], forecast: &Forecast, problem: &Problem) -> Assurance {
    let Some(samples) = samples(repeats, k, |run| quantity(run, k), problem) else {
        return Assurance::Unknown;
    };
    let (own, [low, high]) = (&samples[0], samples[0].interval(1.0 - RISK));
    let expected = forecast.excesses.iter().find(|own| own.0 == k);
    let expected = expected.map(|&(_, mean, deviation)| (mean, FORECAST_DOUBT * deviation));
    match (assurance(low, high), expected) {
        _ if own.error == 0.0 => assurance(own.mean, own.mean),
        (Assurance::Unknown, Some((mean, deviation))) if own.mean < 0.0 => {
            let share = own.error.powi(2) / (own.error.powi(2) + deviation * deviation);
            let reach =
                student::quantile(1.0 - RISK, own.count - 1) * own.error * (1.0 - share).sqrt();
            assurance(low, own.mean + share * (mean - own.mean) + reach)
        }
        (alone, _) => alone,
    }
}

/// For an excess that lies between these.
fn assurance(low: f64, high: f64) -> Assurance {
    match (low > 0.0, high <= 0.0) {
        (true, _) => Assurance::Broken,
        (_, true) => Assurance::Met,
        _ => Assurance::Unknown,
    }
}

/// The share of a design's parts that meet the inequalities on parameters alone.
fn known_passing(
    design: &Point,
    problem: &Problem,
    Encoding { constraints, domain, .. }: &Encoding,
) -> f64 {
    if constraints.anchor().is_none() || constraints.has_equality() {
        return 1.0;
    }
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let parts = (0..FREE_PARTS).map(|_| made_part(design, &problem.scatter, &domain.numbers, rng));
    parts.filter(|part| constraints.broken_by(part).is_none()).count() as f64 / FREE_PARTS as f64
}
