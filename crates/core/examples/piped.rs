//! One optimizer behind standard input and output, a JSON value a line, so that the benchmarks can
//! drive it from Python with no server. bench/piped.py is the other end.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{BufRead, stdin};

use igo_core::internal::{
    Aim, Checkpoint, Fit, Goal, Judge, Measured, Outputs, Scatter, Scenario, Setup, StopEarly,
    Stopper, Tuning, Variability, advice, assessment, charged, cost_left, fits_a_run, observe,
    optima, plan_cost, purpose, setup, start,
};
use igo_core::{Domain, Fitness, Insight, Measurement, Point, Sample, Settings, Symbol, Ticket};
use serde::Deserialize;
use serde_json::json;

/// The first line.
#[derive(Deserialize)]
struct Opening {
    domain: Domain,
    algorithm: String,
    noisy: bool,
    seed: u64,
    budget: Option<u64>,
    /// Over the numbers, as the list `x`, and over outputs.
    #[serde(default)]
    constraints: Vec<String>,
    objectives: usize,
    /// Set where the cost is the sum of the squares of a curve, whose entries have this error, if any.
    errors: Option<Vec<f64>>,
    /// The searchers and constants that `auto` is to do without.
    #[serde(default)]
    without: Vec<String>,
    #[serde(default)]
    tolerance: f64,
    #[serde(default)]
    alternatives: u32,
    seeded: bool,
    scenarios: usize,
    weights: Vec<f64>,
    scatter: Vec<Scatter>,
    #[serde(default)]
    levels: Vec<f64>,
    max_cost: Option<f64>,
    #[serde(default)]
    last_step: u32,
    #[serde(default)]
    only_worsens: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Request {
    Ask,
    /// No value is a failure.
    Tell(Ticket, Option<f64>),
    /// With any further objectives, then the outputs in the order in which the constraints name them.
    Measure(Ticket, Point, f64, Vec<f64>),
    /// With its residuals.
    Curve(Ticket, Point, Vec<f64>),
    /// For the next `Measure`, by output.
    Gradients(BTreeMap<String, Vec<Option<f64>>>),
    /// A step of a run, with its numbers so far. The reply says whether it is stopped.
    Report(Ticket, u32, BTreeMap<String, f64>),
    /// A result of an earlier study, with what `Measure` or `Curve` has.
    Earlier(Point, f64, Vec<f64>),
    Centre,
    /// Of these results, with the best first.
    Insight(Vec<(Point, f64)>),
    /// Likewise.
    Optima(Vec<(Point, f64)>),
    Advice,
    Assessment,
    /// Of the curves that have been told.
    Fit,
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut lines = stdin().lock().lines();
    let opening: Opening = serde_json::from_str(&lines.next().ok_or("no opening line")??)?;
    let mut settings = Settings::named(&opening.algorithm);
    settings.noisy = opening.noisy;
    let numbers = Symbol::number(0).list(opening.domain.numbers.len());
    let lookup = |name: &str| (name == "x").then_some(numbers);
    let aim = |k| Aim {
        name: if k == 0 { "value".to_owned() } else { format!("value{k}") },
        ..Aim::default()
    };
    let measured = |errors| Measured { output: "r".to_owned(), errors, ..Measured::default() };
    let variability = &Variability {
        seeded: opening.seeded,
        scenarios: vec![Scenario::new(); opening.scenarios],
        weights: opening.weights,
        scatter: opening.scatter,
        least_yield: 0.0,
        levels: opening.levels,
        stop_early: (opening.last_step > 0).then_some(StopEarly {
            last_step: opening.last_step,
            only_worsens: opening.only_worsens,
        }),
    };
    let goal = Goal {
        variability,
        objectives: &(0..opening.objectives).map(aim).collect::<Vec<_>>(),
        constraints: &opening.constraints,
        derived: &BTreeMap::new(),
        measurements: &Vec::from_iter(opening.errors.map(measured)),
        tolerance: opening.tolerance,
        alternatives: opening.alternatives,
    };
    let judge = Judge::new(goal, &opening.domain, &lookup)?;
    let (problem, constraints) = (judge.problem(), &judge.problem().constraints);
    let of_curve = |point: &Point, residuals: Vec<f64>| {
        let series = &BTreeMap::from([("r".to_owned(), residuals)]);
        let verdict =
            judge.judge(point, Outputs { numbers: &BTreeMap::new(), series, scenario: 0 });
        verdict.map_or(Fitness::FAILURE.into(), |verdict| verdict.observation)
    };
    let of_outputs = |point: &Point, value: f64, rest: Vec<f64>| {
        if !judge.measurements().is_empty() {
            return of_curve(point, rest);
        }
        let (further, outputs) = rest.split_at(opening.objectives - 1);
        constraints.measure_all(point, &[&[value], further].concat(), outputs)
    };
    let tuning = opening.without.iter().try_fold(Tuning::default(), |tuning, part| {
        tuning.without(part).ok_or(format!("auto has no part {part:?}"))
    })?;
    let mut optimizer = start(opening.domain.clone(), problem, &settings, tuning, opening.seed)?;
    optimizer.plan_for(opening.budget);
    plan_cost(&mut optimizer, opening.max_cost);
    let mut stopper =
        Stopper::new(opening.domain.clone(), problem, opening.last_step, opening.noisy)?;
    let (mut curves, mut running, mut gradients) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
    for line in lines {
        let mut told = None;
        match serde_json::from_str(&line?)? {
            Request::Ask => {
                let sample =
                    cost_left(&optimizer).is_none_or(fits_a_run).then(|| optimizer.ask()).flatten();
                let reply = sample.as_ref().map(|own| {
                    let Setup { scenario, seed, below, .. } = setup(own);
                    (own.ticket, &own.point, own.searcher, scenario, seed, below)
                });
                println!("{}", json!(reply));
                running.extend(sample.map(|own| (own.ticket, (own, Vec::new()))));
            }
            Request::Tell(ticket, value) => {
                let point = running.get(&ticket).map(|own: &(Sample, _)| &own.0.point);
                let measured = point
                    .zip(value)
                    .filter(|_| opening.last_step > 0)
                    .map(|(point, value)| of_outputs(point, value, Vec::new()));
                told = Some((
                    ticket,
                    measured.unwrap_or(Fitness::new(value.unwrap_or(f64::NAN)).into()),
                ));
            }
            Request::Gradients(told) => {
                let slopes = |own: Vec<Option<f64>>| {
                    own.into_iter().map(|own| own.unwrap_or(f64::NAN)).collect()
                };
                gradients = told.into_iter().map(|(name, own)| (name, slopes(own))).collect();
            }
            Request::Measure(ticket, point, value, rest) => {
                let names = (0..opening.objectives)
                    .map(|k| aim(k).name)
                    .chain(constraints.outputs().to_vec());
                let numbers = &names.zip([value].into_iter().chain(rest.clone())).collect();
                let (mut result, series) = (of_outputs(&point, value, rest), &BTreeMap::new());
                let run = (&point, Outputs { numbers, series, scenario: 0 });
                judge.differentiate(&mut result, run, &std::mem::take(&mut gradients));
                told = Some((ticket, result))
            }
            Request::Curve(ticket, point, residuals) => {
                let result = of_curve(&point, residuals);
                curves.push((point, result.clone()));
                told = Some((ticket, result));
            }
            Request::Report(ticket, step, numbers) => {
                let (sample, course) = running.get_mut(&ticket).ok_or("no such run")?;
                let outputs = Outputs { numbers: &numbers, series: &BTreeMap::new(), scenario: 0 };
                let is_new =
                    stopper.is_checkpoint(course.last().map(|own: &Checkpoint| own.step), step);
                course.push(Checkpoint { step, glimpse: judge.glimpse(&sample.point, outputs) });
                let guess = stopper.review(
                    &judge,
                    (&sample.point, setup(sample), purpose(sample.searcher)),
                    course,
                    is_new,
                );
                println!("{}", guess.is_some());
                course.truncate(course.len() - usize::from(!is_new));
                let charge = f64::from(step) / f64::from(opening.last_step);
                if let Some(guess) = guess {
                    running.remove(&ticket);
                    optimizer.tell_measured(ticket, charged(problem.guess(guess), charge));
                }
            }
            Request::Earlier(point, value, rest) => {
                let setup = Setup { study: 1, ..Setup::default() };
                observe(&mut optimizer, &point, &setup, None, of_outputs(&point, value, rest));
            }
            Request::Fit => println!("{}", json!(fit(&opening.domain, &judge, &mut curves))),
            Request::Centre => println!("{}", json!(optimizer.centre())),
            Request::Advice => println!("{}", json!(advice(&optimizer))),
            Request::Assessment => println!("{}", json!(assessment(&optimizer))),
            Request::Optima(results) => {
                println!("{}", json!(optima(&opening.domain, &borrowed(&results))))
            }
            Request::Insight(results) => {
                let insight = Insight::new(&opening.domain, constraints, &borrowed(&results));
                println!("{}", json!(insight.ok().map(effects)));
            }
        }
        if let Some((ticket, result)) = told {
            if let Some((sample, course)) = running.remove(&ticket).filter(|own| !own.1.is_empty())
            {
                stopper.note_run(&judge, (&sample.point, setup(&sample)), course, result.clone());
                if let Some(value) = result.fitness().value().filter(|_| opening.objectives == 1) {
                    stopper.note_answer(vec![value]);
                }
            }
            optimizer.tell_measured(ticket, result);
        }
        optimizer.take_records();
    }
    Ok(())
}

fn borrowed(results: &[(Point, f64)]) -> Vec<(&Point, f64)> {
    results.iter().map(|(point, value)| (point, *value)).collect()
}

/// Each axis, with its importance and the rows of its curve.
fn effects(insight: Insight) -> Vec<serde_json::Value> {
    let is_rough = insight.caveat.is_some();
    let effect = |effect: igo_core::Effect| {
        let curve: Vec<_> =
            effect.curve.iter().map(|at| [at.at, at.low, at.value, at.high]).collect();
        json!({ "axis": effect.axis, "importance": effect.importance, "curve": curve, "is_rough": is_rough })
    };
    insight.effects.into_iter().map(effect).collect()
}

/// Each real's value, error, interval and whether it is determined, and the doubts.
fn fit(
    domain: &Domain,
    judge: &Judge,
    curves: &mut [(Point, Measurement)],
) -> Option<serde_json::Value> {
    curves.sort_by_key(|(_, result)| result.fitness());
    let values: Vec<f64> =
        curves.iter().map_while(|(_, result)| result.fitness().value()).collect();
    let wanted =
        Fit::wanted(judge, &values).into_iter().map(|k| (&curves[k].0, curves[k].1.clone()));
    let fit = Fit::new(domain, judge, &wanted.collect::<Vec<_>>(), &|axis| format!("{axis:?}"))?;
    let rows =
        fit.estimates.iter().map(|own| (own.value, own.error, own.low, own.high, own.determined));
    Some(json!({ "estimates": rows.collect::<Vec<_>>(), "doubts": fit.doubts }))
}
