//! Steps to wherever the model of the whole space expects the most gain.

use rand::Rng;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::variation::{between, crossed, uniform, varied};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::acquire::{ExpectedGain, Gain, Geometry, Maximizer};
use crate::igo::cma::{Cma, Overrides};
use crate::model::Forecaster;
use crate::space::{Cube, Encoding, Site};

/// The random sites that are weighed for a step.
const CANDIDATES: usize = 200;
/// Once there are so many points for each value of a choice, all of its values are tried.
const LABEL_PATIENCE: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GlobalSearch {
    /// It counts gains far beyond the ends of a front.
    is_far: bool,
    /// Its steps since the last one that gave a new best value.
    misses: u32,
    theta: Cma,
}

impl GlobalSearch {
    pub(crate) fn new(is_far: bool, encoding: &Encoding) -> Self {
        Self { is_far, misses: 0, theta: Cma::new(encoding, Overrides::default(), false) }
    }

    /// How much a step must improve by, in deviations of the warped values.
    fn margin(&self, context: &mut SearchContext) -> f64 {
        let patience = 6.0 + 0.5 * context.cube.variables() as f64;
        let boldness = (f64::from(self.misses) / patience).powi(2).min(1.0);
        context.tuning.boldest_margin * boldness * context.rng.random::<f64>().powi(2)
    }
}

impl Searcher for GlobalSearch {
    type Note = ();

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        let (cube, problem, known) = (context.cube, context.problem, context.known_sites());
        if let Some(point) =
            with_untried_labels(&known, cube).find_map(|site| context.if_new(&site))
        {
            return Some(Proposal::new(point, ()));
        }
        let mut model = context.fit_global_model()?;
        let pending = model.believe(context.pending());
        let (forecaster, centre) = (Forecaster::new(&model, problem), model.centre());
        let front = problem.has_front().then(|| context.open_front(self.is_far)).flatten();
        let (gain, members) = match &front {
            Some(front) => {
                let members = front.members.iter().map(|member| cube.site(&member.point));
                (Gain::Hypervolume(front), members.collect())
            }
            None => {
                let is_feasible = context.archive.best().is_some();
                let incumbents = pending.iter().chain([centre]).filter(|_| is_feasible);
                (Gain::over(incumbents, self.margin(context), forecaster), vec![centre.clone()])
            }
        };
        let acquisition = ExpectedGain { forecaster, gain, cube };
        let walls = cube.box_beyond(members.choose(context.rng)?);
        let geometry =
            Geometry::Ellipsoid { metric: model.metric(), centre, radius: f64::INFINITY };
        let candidates = candidates(&members, &walls, cube, context.rng);
        let effort = context.tuning.effort(if front.is_some() { 3 } else { 2 });
        let maximizer = Maximizer { cube, walls: &walls, geometry };
        let ranked = maximizer.rank(&acquisition, candidates, &mut self.theta, effort, context.rng);
        context.choose(ranked, &acquisition)
    }

    fn learn(&mut self, news: News, source: Source<()>, _: usize, _: &mut SearchContext) {
        if let Source::Own(()) | Source::Predecessor = source {
            self.misses = if news.leads { 0 } else { self.misses.saturating_add(1) };
        }
    }
}

/// Sites from all over the `walls`, and variations of the best ones, which are the `members`.
fn candidates(
    members: &[Site],
    walls: &[(f64, f64)],
    cube: &Cube,
    rng: &mut impl Rng,
) -> Vec<Site> {
    let candidate = |index: usize| {
        let [one, other] = [(); 2].map(|()| &members[rng.random_range(0..members.len())]);
        match (index % 6, one == other) {
            (0, _) | (1, true) => uniform(walls, cube, rng),
            (1, false) => between(one, other, rng),
            (2, false) => crossed(one, other, rng),
            _ => varied(one, walls, cube, rng),
        }
    };
    (0..CANDIDATES).map(candidate).collect()
}

/// The first of the `known` sites, with each overdue label that none of them has. A model takes such
/// a label for an average one, and may never try it.
fn with_untried_labels<'a>(known: &'a [Site], cube: &'a Cube) -> impl Iterator<Item = Site> {
    let counts = cube.counts.iter().enumerate();
    counts
        .filter(|(_, count)| LABEL_PATIENCE * **count as usize <= known.len())
        .flat_map(|(j, &count)| (0..count).map(move |label| (j, label)))
        .filter(|&(j, label)| known.iter().all(|site| site.labels[j] != label))
        .map(|(j, label)| {
            let mut site = known[0].clone();
            site.labels[j] = label;
            site
        })
}
