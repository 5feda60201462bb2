//! A Boltzmann machine on a function with two opposite optima (Appendix B.3).

use std::path::Path;

use igo_core::{BitAxis, Domain, Optimizer, Point, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Result;
use crate::plot::{Chart, Curve, Series};
use crate::trial::{generation, truncation};

const BITS: usize = 40;
const RUNS: u64 = 30;
const ITERATIONS: usize = 200;
const PLOTTED_RUNS: usize = 10;

/// One run, which stops once both optima have been sampled.
struct Run {
    /// In each iteration, each optimum's distance from the nearest sample.
    distances: Vec<[usize; 2]>,
    /// In the last iteration, the mean chance that the hidden unit is set, given the sample.
    hidden: f64,
}

impl Run {
    fn new(settings: &Settings, seed: u64) -> Result<Self> {
        // The optimizer's own generator has this seed too, and must not predict the optimum.
        let mut rng = ChaCha8Rng::seed_from_u64(!seed);
        let optimum: Vec<bool> = (0..BITS).map(|_| rng.random()).collect();
        let distance =
            |point: &Point| point.bits.iter().zip(&optimum).filter(|(x, y)| x != y).count();
        let two_min = |point: &Point| distance(point).min(BITS - distance(point)) as f64;

        let domain = Domain::new(vec![], vec![], vec![BitAxis::default(); BITS]);
        let mut optimizer = Optimizer::new(domain, settings, seed)?;
        let (mut run, mut last) = (Self { distances: Vec::new(), hidden: 0.0 }, Vec::new());
        while run.distances.len() < ITERATIONS
            && run.optima_found() < 2
            && optimizer.ending().is_none()
        {
            last = generation(&mut optimizer, two_min);
            let all = last.iter().map(|sample| distance(&sample.point));
            run.distances.push(all.fold([BITS; 2], |[a, b], d| [a.min(d), b.min(BITS - d)]));
        }

        let rbm = optimizer.distribution(false).rbm.ok_or("the algorithm has no machine")?;
        let chance = |point: &Point| {
            let inputs = rbm.weights.iter().zip(&point.bits).map(|(w, &bit)| w * f64::from(bit));
            1.0 / (1.0 + (-rbm.hidden_biases[0] - inputs.sum::<f64>()).exp())
        };
        let hidden =
            last.iter().map(|sample| chance(&sample.point)).sum::<f64>() / last.len() as f64;
        Ok(Self { hidden, ..run })
    }

    /// How many of the optima were ever sampled.
    fn optima_found(&self) -> usize {
        (0..2).filter(|&optimum| self.distances.iter().any(|pair| pair[optimum] == 0)).count()
    }

    fn curves(&self) -> [Curve; 2] {
        let iterations = || self.distances.iter().zip(1_u32..);
        [0, 1].map(|i| iterations().map(|(pair, t)| (f64::from(t), pair[i] as f64)).collect())
    }
}

pub fn report(folder: &Path) -> Result<()> {
    println!("## Two-min\n");
    println!(
        "| algorithm | gradient | N | dt | found both optima | within 50 iterations | only one \
         | ended with h above 0.99 | below 0.01 |\n|---|---|---|---|---|---|---|---|---|---|"
    );
    let natural = row("rbm", "natural", 10_000, 1.0)?;
    let vanilla = row("rbm", "vanilla", 10_000, 4.0)?;
    row("rbm", "natural", 10_000, 2.0)?;
    row("rbm-marginal", "natural", 10_000, 1.0)?;
    row("rbm", "natural", 1000, 1.0)?;
    println!();

    let series = |label, runs: Vec<Run>| {
        let lines = runs.iter().take(PLOTTED_RUNS).flat_map(Run::curves).collect();
        Series { label, lines, dots: Vec::new() }
    };
    let chart = Chart {
        title: "Two-min: the first ten runs, with one line for each optimum",
        x: ("iteration", 0.0..ITERATIONS as f64),
        y: ("distance to the nearest sample", 0.0..BITS as f64 + 10.0),
    };
    let series = vec![series("natural gradient", natural), series("vanilla gradient", vanilla)];
    chart.draw(&folder.join("two-min.svg"), series)
}

fn row(name: &str, gradient: &str, population: u32, dt: f64) -> Result<Vec<Run>> {
    let mut settings = truncation(name, population, dt, 0.2, 1.0).with_option("gradient", gradient);
    if gradient == "vanilla" {
        // The Fisher matrix then only serves the iteration records.
        settings = settings.with_option("fisher_samples", 100.0);
    }
    let runs: Vec<Run> = (0..RUNS).map(|seed| Run::new(&settings, seed)).collect::<Result<_>>()?;
    let count = |test: &dyn Fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count();
    println!(
        "| `{name}` | {gradient} | {population} | {dt} | {} of {RUNS} | {} | {} | {} | {} |",
        count(&|run| run.optima_found() == 2),
        count(&|run| run.optima_found() == 2 && run.distances.len() <= 50),
        count(&|run| run.optima_found() == 1),
        count(&|run| run.hidden > 0.99),
        count(&|run| run.hidden < 0.01),
    );
    Ok(runs)
}
