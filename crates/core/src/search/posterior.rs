//! Runs that measure how well the data fix a fit's parameters. The steps of a search that has
//! converged are too short for that, and all lie along a few directions.

use serde::{Deserialize, Serialize};

use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::model::{Posterior, residual_variance};
use crate::space::Site;

/// A gain of more than this many variances of a residual is a new fit.
const NEW_FIT: f64 = 0.5;
/// A fit has converged when the posterior's mean is within so many deviations of it.
const CONVERGED: f64 = 0.25;
/// The error of the slopes at which it stops.
const EXACT_ENOUGH: f64 = 0.02;
/// The runs that are kept at the end of the budget, and the most for one fit, for each real.
const KEPT_RUNS: usize = 2;
const MOST_RUNS: usize = 4;
/// Before that end, it waits until a fit has stood for so many results for each real, and two more.
const PATIENCE: usize = 5;
/// The distances of its runs along the posterior's axes, in deviations. Near ones suit a curved
/// model, and far ones a rounded output.
const DISTANCES: [f64; 6] = [-1.0, -0.3, -0.1, 0.1, 0.3, 1.0];

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PosteriorSampling {
    /// The cost of the current fit, and the number of results when it was found.
    fit: Option<(f64, u64)>,
    /// Its runs for that fit.
    runs: usize,
    /// It has nothing to propose before there are so many results.
    resting_until: u64,
}

impl Searcher for PosteriorSampling {
    type Note = ();

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        let (archive, cube, reals) =
            (context.archive, context.cube, context.encoding.reals().count());
        let (now, (_, found_at)) = (archive.results(), self.fit?);
        let is_ending = context.remaining.is_some_and(|left| left as usize <= KEPT_RUNS * reals);
        let has_stood = (now - found_at) as usize >= PATIENCE * (reals + 2);
        if now < self.resting_until || self.runs >= MOST_RUNS * reals || !(is_ending || has_stood) {
            return None;
        }
        self.resting_until = now + 1 + if is_ending { 0 } else { reals as u64 };
        let posterior =
            Posterior::new(archive.best()?, archive.sound(), context.problem.errors?, cube)?;
        if posterior.shift(cube) > CONVERGED {
            return None;
        }
        if posterior.slope_error() < EXACT_ENOUGH {
            self.resting_until = u64::MAX;
            return None;
        }
        let within = |mut site: Site| {
            cube.snap(&mut site);
            cube.repair(site)
        };
        let sites: Vec<Site> =
            DISTANCES.into_iter().flat_map(|by| posterior.along_axes(by)).map(within).collect();
        let mut ranked: Vec<_> =
            posterior.worths(&sites, context.pending()).into_iter().zip(sites).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let point = ranked.iter().find_map(|(_, site)| context.if_new(site))?;
        (self.runs, self.resting_until) = (self.runs + 1, now);
        Some(Proposal::new(point, ()))
    }

    fn learn(&mut self, news: News, _: Source<()>, _: usize, context: &mut SearchContext) {
        let (Some(cost), Some(errors)) = (news.design.fitness().finite(), context.problem.errors)
        else {
            return;
        };
        let variance = || {
            residual_variance(news.design, context.encoding.reals().count(), errors).unwrap_or(0.0)
        };
        if news.leads && self.fit.is_none_or(|(old, _)| old - cost > NEW_FIT * variance()) {
            *self = Self { fit: Some((cost, context.archive.results())), ..Self::default() };
        }
    }
}
