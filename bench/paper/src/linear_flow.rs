//! The flow of an isotropic Gaussian on a linear function (Appendices C.2 and C.4).

use std::path::Path;

use crate::Result;
use crate::plot::{Chart, Series, curve};
use crate::theory::Tail;
use crate::trial::{descend_slope, truncation};

const POPULATION: u32 = 10_000;
const DT: f64 = 0.05;
const STEPS: usize = 100;
const DIMENSIONS: usize = 2;

pub fn report(folder: &Path) -> Result<()> {
    report_speed()?;
    report_trajectories(folder)
}

fn report_speed() -> Result<()> {
    println!("## The speed on a linear function\n");
    println!("| dimensions | paper: 1/√(2π) | measured |\n|---|---|---|");
    for dimensions in [1, 10, 100] {
        // At q = 1/2 sigma stays put, so this is the paper's family with a fixed variance.
        let settings = truncation("isotropic", POPULATION, DT, 0.5, 1.0);
        let mean = descend_slope(&settings, dimensions, STEPS)?.mean;
        let speed = mean.iter().map(|m| m * m).sum::<f64>().sqrt() / (DT * STEPS as f64);
        println!("| {dimensions} | {:.4} | {speed:.4} |", Tail::new(0.5)?.speed());
    }
    println!();
    Ok(())
}

fn report_trajectories(folder: &Path) -> Result<()> {
    let time = DT * STEPS as f64;
    println!("## The flow on a linear function\n");
    println!(
        "| q | growth of ln σ: paper | measured | mean at t = {time}: paper | corrected | measured |\n\
         |---|---|---|---|---|---|"
    );
    let mut dots = Vec::new();
    for q in [0.05, 0.15, 0.3, 0.45, 0.55, 0.7, 0.85, 0.95] {
        let tail = Tail::new(q)?;
        let (alpha, beta) = (tail.growth(DIMENSIONS), -tail.speed());
        let end =
            descend_slope(&truncation("isotropic", POPULATION, DT, q, 1.0), DIMENSIONS, STEPS)?;
        let growth = end.variances[0].ln() / 2.0 / time;
        println!(
            "| {q} | {alpha:+.4} | {growth:+.4} | {:+.3} | {:+.3} | {:+.3} |",
            beta / alpha * (alpha * time).exp(),
            beta / alpha * (alpha * time).exp_m1(),
            end.mean[0],
        );
        dots.push((q, growth));
    }
    println!();

    let chart = Chart {
        title: "On a slope, sigma grows only below q = 1/2",
        x: ("quantile q", 0.0..1.0),
        y: ("growth rate of ln sigma", -0.08..0.08),
    };
    let lines = vec![curve(1, 99, |q| Ok(Tail::new(q)?.growth(DIMENSIONS)))?];
    let series = Series { label: "formula (line) and isotropic (dots)", lines, dots };
    chart.draw(&folder.join("linear-flow.svg"), vec![series])
}
