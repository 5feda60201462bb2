//! The first distribution, never updated: the baseline that every algorithm must beat.

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::strategy::{Context, Evaluated, Method};
use crate::{Distribution, IterationRecord, Point};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Uniform;

impl Method for Uniform {
    type Draw = Point;

    fn population(&self, _in_flight: usize) -> usize {
        10
    }

    fn sample(&mut self, Context { encoding, rng, .. }: &mut Context) -> Point {
        Point::new(
            encoding
                .coordinates
                .iter()
                .map(|c| c.start() + c.spread * rng.sample::<f64, _>(StandardNormal))
                .collect(),
            encoding.domain.choices.iter().map(|axis| rng.random_range(0..axis.count)).collect(),
            encoding.domain.bits.iter().map(|_| rng.random()).collect(),
        )
    }

    fn genotype(&self, draw: &Point) -> Point {
        draw.clone()
    }

    fn adopt(&self, genotype: Point) -> Point {
        genotype
    }

    fn update(&mut self, _: &[Evaluated<Point>], _: &mut IterationRecord, _: &mut Context) {}

    fn degeneracy(&self) -> Option<String> {
        None
    }

    fn distribution(&self, _with_covariance: bool) -> Distribution {
        Distribution::default()
    }
}
