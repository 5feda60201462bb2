//! Local steps under noise. Each finds the rival of the model's optimum that is most worth settling,
//! and runs where that is settled soonest.
//!
//! That is seldom at the rival itself. Near the optimum all values are alike, and runs farther out
//! show the slope far more clearly.

use serde::{Deserialize, Serialize};

use super::variation::around;
use super::{Proposal, SearchContext, Searcher};
use crate::acquire::{ExpectedGain, Gain, Geometry, LeastCost, Maximizer};
use crate::model::{Forecaster, MOST_PENDING, NoisyModel, Wanted};
use crate::space::{Cube, Site};

/// How far the optimum and its rivals are sought, and how far out a run may be, in distances of the
/// model's median datum.
const RADIUS: f64 = 0.8;
const FARTHEST: f64 = 2.2;
/// The places that are weighed for a run, as multiples of the way from the optimum to its rival.
const STRIDES: [f64; 7] = [1.0, 1.7, -1.7, 3.0, -3.0, 6.0, -6.0];
/// The first of them that says this share of the most that any does is taken.
const ENOUGH: f64 = 0.7;
/// Noise limits the search once a step's gain and doubt are below this many deviations of a run.
const LIMITED: f64 = 1.5;
/// The weight of the latest step in that measure.
const RECENCY: f64 = 0.25;
/// The runs of a design, where a step's gain and doubt are one deviation of a run.
const REPEATS: f64 = 0.5;
const SPREAD: Wanted = Wanted { deviations: true, gradients: false };

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Refining {
    /// The logarithm of the latest steps' gain and doubt, in deviations of a run.
    log_signal: f64,
}

impl Default for Refining {
    fn default() -> Self {
        Self { log_signal: LIMITED.ln() }
    }
}

impl Refining {
    /// Whether the gains that are left are near the noise.
    pub(crate) fn is_limited(&self) -> bool {
        self.log_signal <= LIMITED.ln()
    }

    /// The runs that it takes for a design to say much that is new.
    pub(crate) fn repeats(&self) -> f64 {
        REPEATS * (-2.0 * self.log_signal).exp()
    }
}

fn maximizer<'a>(model: &'a NoisyModel, cube: &'a Cube) -> Maximizer<'a> {
    let geometry =
        Geometry::Ellipsoid { metric: model.metric(), centre: model.centre(), radius: RADIUS };
    Maximizer { cube, walls: &cube.walls, geometry }
}

/// The site near its centre where a model expects the least cost, so many deviations inside each limit.
pub(crate) fn optimum(model: &NoisyModel, margin: f64, cube: &Cube) -> Site {
    let least = LeastCost { forecaster: Forecaster::of_cost(model), limits: Some((margin, cube)) };
    cube.repair(maximizer(model, cube).climb(&least, model.centre().clone()).site)
}

impl Searcher for Refining {
    type Note = ();

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        let (cube, pending): (_, Vec<Site>) =
            (context.cube, context.pending().take(MOST_PENDING).collect());
        let (mut model, (block, runs)) = (context.noisy_model.take()?, context.seeds);
        let best = optimum(&model, 0.0, cube);
        model.anchor(&best, &pending, runs, block);
        let (forecaster, maximizer) = (Forecaster::of_cost(&model), maximizer(&model, cube));
        let acquisition = ExpectedGain {
            forecaster,
            gain: Gain::over([&best].into_iter(), 0.0, forecaster),
            cube,
        };
        let candidates = around(model.centre(), model.metric(), RADIUS, cube, context.rng);
        let ranked = maximizer.rank(
            &acquisition,
            candidates,
            context.theta,
            context.tuning.effort(1),
            context.rng,
        );
        let (log_gain, rival) = ranked.into_iter().next()?;
        if log_gain.exp() > context.problem.tolerance && context.problem.tolerance > 0.0 {
            context.progress.note_gain();
        }

        let cost = |site: &Site| forecaster.at(site, SPREAD).costs.swap_remove(0);
        let gain = (cost(model.centre()).mean - cost(&best).mean).abs();
        let signal = ((gain + cost(&rival).deviation) / model.noise_of_difference(&rival)).ln();
        if !signal.is_nan() {
            self.log_signal += RECENCY * (signal.clamp(-3.0, 2.0) - self.log_signal);
        }

        let along = |stride: f64| {
            let mut site = rival.clone();
            site.x.iter_mut().zip(&best.x).for_each(|(x, from)| *x = from + stride * (*x - from));
            cube.snap(&mut site);
            cube.repair(site)
        };
        let is_near =
            |site: &Site| model.metric().features(site, model.centre()).square.sqrt() <= FARTHEST;
        let mut sites = vec![rival.clone()];
        sites.extend(STRIDES[1..].iter().map(|&stride| along(stride)).filter(is_near));
        let worths = model.worth_of_runs(&rival, &sites, runs);
        let enough = ENOUGH * worths.iter().copied().fold(0.0, f64::max);
        let site = &sites[worths.iter().position(|&worth| worth >= enough).unwrap_or(0)];
        Some(Proposal::new(context.if_new(site)?, ()))
    }
}
