//! A walk by expected improvement. Its model learns a full metric, so the region turns and narrows
//! to fit a valley.

use std::cmp::Ordering;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::trust_region::{EXPLORING, TrustRegion, Verdict};
use super::{Outset, Patience, Walk};
use crate::acquire::{ExpectedGain, Gain, Geometry, LeastCost, Maximizer};
use crate::archive::Design;
use crate::model::{
    Fit, Forecaster, GaussianProcess, Metric, Prior, Priors, Processes, by_powers_within,
    far_above, nearest, with_flanks,
};
use crate::problem::Observation;
use crate::search::variation::around;
use crate::search::{Proposal, SearchContext, SearchTuning};
use crate::space::{Cube, Site};

const PRIORS: Priors = Priors {
    length: Prior { median: 1.5, log_deviation: 1.0 },
    quadratic: Prior { median: 0.2, log_deviation: 3.0 },
    noise: Prior { median: 3e-3, log_deviation: 4.0 },
    bowl: Prior { median: 0.4, log_deviation: 3.0 },
    axes: Prior { median: 0.2, log_deviation: 3.0 },
};
/// A model has a datum for each term of a full quadratic and some to spare, within a limit.
const SPARE_DATA: usize = 12;
const MOST_DATA: usize = 150;
/// Two data closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.02;
/// Extra steps of the fit, times the number of data. Few data are cheap, and change the most.
const FITTING_EFFORT: usize = 60;
/// The first radius, under the global model's metric, and the largest, in distances of the median datum.
const FIRST_RADIUS: f64 = 0.5;
const MOST_RADIUS: f64 = 4.0;
/// The least radius after the guesses have changed, likewise.
const REBASED_RADIUS: f64 = 0.5;
/// The shares of the first radius with which a walk sets out again, at least, and beside the leader.
const NARROWEST_AGAIN: f64 = 0.05;
const BESIDE: f64 = 0.4;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct EllipsoidWalk {
    centre: Design,
    /// Scaled so that the median datum of the last model was one from the centre.
    metric: Metric,
    region: TrustRegion,
    fit: Fit,
    /// The number of results at the last fit.
    fitted_at: u64,
    /// The steps since the last gain that gave the centre's own value.
    ties: usize,
    /// The label that it must not change.
    held: Option<usize>,
}

impl EllipsoidWalk {
    fn distance_to(&self, design: &Design, cube: &Cube) -> f64 {
        self.metric
            .features(&cube.site(&design.point), &cube.site(&self.centre.point))
            .square
            .sqrt()
    }

    /// A model of the cost, and of what goes wrong, near the `centre`.
    fn model(&mut self, centre: &Site, context: &SearchContext) -> Option<Processes> {
        let (cube, archive, tuning) = (context.cube, context.archive, context.tuning);
        let terms = (cube.variables() + 1) * (cube.variables() + 2) / 2;
        let count = (terms + SPARE_DATA).min(MOST_DATA);
        // Results from before an amendment serve until there are enough of the new domain.
        let outside = archive.outside.iter().take(count.saturating_sub(2 * archive.ranked().len()));
        let located = archive.ranked().iter().chain(outside).map(|design| {
            let site = cube.site(&design.point);
            let features = self.metric.features(&site, centre);
            (features.square, (features, site, &design.result))
        });
        // The probes of a gradient are too close to tell a model anything.
        let closest = (0.05 * self.region.radius).powi(2);
        let located = located.filter(|(square, _)| *square == 0.0 || *square > closest);
        let near = nearest(located, count, CROWDED, |a, b| self.metric.between(&a.0, &b.0));
        let unit = Some(near.get(near.len() / 2)?.0.sqrt()).filter(|unit| unit.is_normal())?;
        self.metric.scale(unit.recip());
        self.region.radius = (self.region.radius / unit).min(MOST_RADIUS);

        let (sites, results): (Vec<Site>, Vec<&Observation>) =
            near.into_iter().map(|(_, (_, site, result))| (site, result)).unzip();
        let ceiling = far_above(results.iter().filter_map(|result| result.cost(0)));
        let costs = || results.iter().map(|result| result.cost(0).filter(|&cost| cost <= ceiling));
        let usable =
            sites.iter().zip(costs()).filter_map(|(site, cost)| Some((site.clone(), cost?)));
        let (usable, values): (Vec<Site>, Vec<f64>) = usable.unzip();
        let doubts =
            results.iter().zip(costs()).filter_map(|(result, cost)| cost.map(|_| result.doubt(0)));
        let warps = by_powers_within(&values, &doubts.collect::<Vec<_>>());
        let valued = results.iter().zip(costs()).filter_map(|(result, cost)| cost.map(|_| *result));
        let (usable, warps) =
            with_flanks((usable, &values, warps), &valued.collect::<Vec<_>>(), 0, cube);
        let mut process = self.fit.process(self.metric.clone(), centre, &usable, &warps)?;
        if std::mem::replace(&mut self.fitted_at, archive.results()) != self.fitted_at {
            let usual = context.global_model.metric(cube);
            if tuning.leaps {
                process = self.fit.leap(process, usable.len() > terms, &usable, &warps);
            }
            for _ in 0..(FITTING_EFFORT / usable.len()).min(4) {
                self.adapt(&process, &usual, tuning);
                process = self.fit.process(self.metric.clone(), centre, &usable, &warps)?;
            }
            // The last step is for the next model, which saves one factorization.
            self.adapt(&process, &usual, tuning);
        }
        let mut model = Processes::new(vec![process]);
        model.model_failures(&sites, &costs().map(|cost| cost.is_none()).collect::<Vec<_>>());
        model.model_constraints(sites.iter().zip(results));
        Some(model)
    }

    fn adapt(&mut self, process: &GaussianProcess, usual: &Metric, tuning: &SearchTuning) {
        let slopes = self.fit.climb(process, PRIORS);
        if tuning.learns_metric {
            self.metric.adapt(slopes, usual);
        }
    }
}

impl Walk for EllipsoidWalk {
    type Step = ();
    const CROSSES_CONSTRAINTS: bool = false;

    fn new(centre: &Design, outset: Outset, context: &mut SearchContext) -> Self {
        let (share, held) = match outset {
            Outset::Again => (NARROWEST_AGAIN.powf(context.rng.random()), None),
            Outset::Beside(label) => (BESIDE, Some(label)),
            Outset::Fresh | Outset::Resumed => (1.0, None),
        };
        Self {
            held,
            centre: centre.clone(),
            metric: context.global_model.metric(context.cube),
            region: TrustRegion { radius: share * FIRST_RADIUS },
            fit: Fit::local(PRIORS),
            fitted_at: 0,
            ties: 0,
        }
    }

    fn centre(&self) -> &Design {
        &self.centre
    }

    fn step(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        let (cube, centre) = (context.cube, &context.cube.site(&self.centre.point));
        let mut model = self.model(centre, context)?;
        let pending = model.believe(context.pending());
        let forecaster = Forecaster::of_cost(&model);
        let gain = Gain::over(pending.iter().chain([centre]), 0.0, forecaster);
        let acquisition = ExpectedGain { forecaster, gain, cube };
        let mut metric = model.metric().clone();
        self.held.inspect(|&j| metric.gaps[j] = 2.0 * self.region.radius);
        let geometry = Geometry::Ellipsoid { metric: &metric, centre, radius: self.region.radius };
        let maximizer = Maximizer { cube, walls: &cube.walls, geometry };
        let mut candidates = around(centre, &self.metric, self.region.radius, cube, context.rng);
        candidates.retain(|own| self.held.is_none_or(|j| own.labels[j] == centre.labels[j]));
        candidates
            .push(maximizer.climb(&LeastCost { forecaster, limits: None }, centre.clone()).site);
        let ranked = maximizer.rank(
            &acquisition,
            candidates,
            context.theta,
            context.tuning.effort(1),
            context.rng,
        );
        context.choose(ranked, &acquisition)
    }

    fn judge(&mut self, (): (), design: &Design, others: usize, context: &SearchContext) {
        let length = self.distance_to(design, context.cube);
        let verdict = match design.fitness().cmp(&self.centre.fitness()) {
            Ordering::Less if design.result.is_sound() => {
                (self.centre, self.ties) = (design.clone(), 0);
                Verdict::Success
            }
            Ordering::Equal => {
                self.ties += 1;
                Verdict::Tie
            }
            _ => Verdict::Miss {
                patience: 1.5 * (context.cube.variables() as f64 / 2.0).max(others.max(3) as f64),
            },
        };
        self.region.update(&EXPLORING, verdict, length);
        if !matches!(verdict, Verdict::Tie) {
            self.region.close_in(length, context.tuning.short_step);
        }
    }

    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool {
        let is_better = leader.fitness() < self.centre.fitness();
        if is_better {
            self.region.update(&EXPLORING, Verdict::Windfall, self.distance_to(leader, cube));
            (self.centre, self.ties, self.held) = (leader.clone(), 0, None);
        }
        is_better
    }

    fn rebase(&mut self, centre: &Design, widens: bool) {
        (self.centre, self.ties, self.held) = (centre.clone(), 0, None);
        self.region.radius = self.region.radius.max(f64::from(widens) * REBASED_RADIUS);
    }

    fn patience(&self, variables: usize, _: usize) -> Patience {
        let (window, is_on_plateau) = (2 * variables + 10, self.ties > 3 + variables / 4);
        Patience { window, level: if is_on_plateau { 0 } else { window } }
    }
}
