//! The dt above which a Gaussian's variance shrinks on a slope, against the quantile (Section 5.2).

use std::path::Path;

use crate::Result;
use crate::plot::{Chart, Series, curve};
use crate::theory::{Tail, bisect};
use crate::trial::{descend_slope, truncation};

const POPULATION: u32 = 100_000;
const TOLERANCE: f64 = 1e-3;

/// The variance after one step from 1.
fn variance(name: &str, q: f64, dt: f64) -> Result<f64> {
    Ok(descend_slope(&truncation(name, POPULATION, dt, q, 1.0 / q), 1, 1)?.variances[0])
}

/// Equation 50 with j = 2 has no name, but on the same samples it lies between j = 0 and j = ∞.
fn variance_with_j_2(q: f64, dt: f64) -> Result<f64> {
    let (rank_mu, cem) = (variance("rank-mu", q, dt)?, variance("cem", q, dt)?);
    Ok(cem + (1.0 - dt).powi(2) * (rank_mu - cem))
}

fn turning_point(variance: impl Fn(f64) -> Result<f64>) -> Result<f64> {
    bisect((0.0, 1.0), TOLERANCE, |dt| Ok(variance(dt)? > 1.0))
}

fn j_2_as_printed(critical: f64) -> f64 {
    (1.0 + critical).sqrt() - 1.0
}

fn j_2_from_equation_50(critical: f64) -> f64 {
    1.0 - (1.0 - critical).sqrt()
}

pub fn report(folder: &Path) -> Result<()> {
    println!("## The critical step\n");
    println!(
        "| q | `igo-ml`: paper | measured | j = 2: paper | equation 50 | measured \
         | `rank-mu` at dt = 1 | `cem` at dt = 0.01 |\n|---|---|---|---|---|---|---|---|"
    );
    let (mut j_1_dots, mut j_2_dots) = (Vec::new(), Vec::new());
    for q in [0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.45, 0.55] {
        let paper = Tail::new(q)?.critical_step();
        let j_1 = turning_point(|dt| variance("igo-ml", q, dt))?;
        let j_2 = turning_point(|dt| variance_with_j_2(q, dt))?;
        let trend =
            |name, dt| variance(name, q, dt).map(|v| if v > 1.0 { "grows" } else { "shrinks" });
        println!(
            "| {q} | {paper:.3} | {j_1:.3} | {:.3} | {:.3} | {j_2:.3} | {} | {} |",
            j_2_as_printed(paper),
            j_2_from_equation_50(paper),
            trend("rank-mu", 1.0)?,
            trend("cem", 0.01)?,
        );
        j_1_dots.push((q, j_1));
        j_2_dots.push((q, j_2));
    }
    println!();

    let series = |label, formula: fn(f64) -> f64, dots| -> Result<Series> {
        let line = curve(1, 60, |q| Ok(formula(Tail::new(q)?.critical_step())))?;
        Ok(Series { label, lines: vec![line], dots })
    };
    let chart = Chart {
        title: "The critical step: formulas (lines) and measurements (dots)",
        x: ("quantile q", 0.0..0.6),
        y: ("critical dt", 0.0..1.0),
    };
    let series = vec![
        series("j = 1 (igo-ml)", |critical| critical, j_1_dots)?,
        series("j = 2, from equation 50", j_2_from_equation_50, j_2_dots)?,
        series("j = 2, as printed", j_2_as_printed, Vec::new())?,
    ];
    chart.draw(&folder.join("critical-step.svg"), series)
}
