//! Evolution of a front, one child at a time. It needs no model, so it costs little at any size.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::variation::{between, crossed};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::acquire::ScaledFront;
use crate::archive::Design;
use crate::math::linalg::add_scaled;
use crate::space::{Cube, Site};

/// The first length of a mutation, and its limits, in sides of the first box.
const FIRST_STRIDE: f64 = 0.1;
const SHORTEST_STRIDE: f64 = 1e-12;
const LONGEST_STRIDE: f64 = 1.0;
/// A mutation's length grows by this factor after a child that joins the front, and shrinks by its
/// fourth root after any other. So about one in five joins (Rechenberg 1973).
const STRIDE_GROWTH: f64 = 1.5;
/// The members that compete to be a parent, by the room around them.
const RIVALS: usize = 4;
/// The chance that a parent is the best in one objective.
const AT_AN_END: f64 = 0.15;
/// Tries at a child that has not been evaluated.
const ATTEMPTS: usize = 8;

/// A way to make a child.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Variation {
    /// On the line through two neighbours, which fills gaps.
    Blend,
    /// A step in every number, of a length that follows its success.
    Mutation,
    /// A change of few variables, at any scale.
    Leap,
    /// One variable set anywhere in its range, which finds the other parts of a broken front.
    Probe,
    /// Some variables from another member.
    Crossover,
    /// A step by the difference of two good results (Storn and Price 1997), which follows valleys.
    Difference,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Breeding {
    variation: Variation,
    /// The length of a mutation.
    stride: f64,
    /// How many children it has made.
    children: u64,
}

impl Breeding {
    pub(crate) fn new(variation: Variation) -> Self {
        Self { variation, stride: FIRST_STRIDE, children: 0 }
    }

    fn child(&mut self, front: &ScaledFront, context: &mut SearchContext) -> Option<Site> {
        let (cube, rng) = (context.cube, &mut *context.rng);
        let (parent, neighbour) = parents(front, rng);
        let site_of = |design: &Design| cube.site(&design.point);
        let mut site = site_of(front.members[parent]);
        self.children += 1;
        match self.variation {
            Variation::Blend => site = between(&site, &site_of(front.members[neighbour?]), rng),
            Variation::Mutation => {
                let deviation = self.stride / (site.x.len() as f64).sqrt();
                site.x
                    .iter_mut()
                    .for_each(|x| *x += deviation * rng.sample::<f64, _>(StandardNormal));
            }
            Variation::Leap => leap(&mut site, cube, rng)?,
            Variation::Probe => probe(&mut site, self.children, front, cube, rng)?,
            Variation::Crossover => {
                site = crossed(&site, &site_of(front.members.choose(rng)?), rng)
            }
            Variation::Difference => {
                let ranked = context.archive.ranked();
                let good = &ranked[..ranked.len().min(front.members.len() + 20 + 2 * site.x.len())];
                let share = 0.1_f64.powf(rng.random());
                for sign in [share, -share] {
                    add_scaled(&mut site.x, sign, &site_of(good.choose(rng)?).x);
                }
            }
        }
        cube.snap(&mut site);
        Some(site)
    }
}

impl Searcher for Breeding {
    type Note = ();

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        let front = ScaledFront::new(context.archive, context.problem)?;
        (0..ATTEMPTS).find_map(|_| {
            let child = self.child(&front, context)?;
            Some(Proposal::new(context.if_new(&child)?, ()))
        })
    }

    fn learn(&mut self, news: News, source: Source<()>, _: usize, _: &mut SearchContext) {
        if let Source::Own(()) | Source::Predecessor = source {
            let exponent = if news.leads || news.design.is_on_front() { 1.0 } else { -0.25 };
            let stride = self.stride * STRIDE_GROWTH.powf(exponent);
            self.stride = stride.clamp(SHORTEST_STRIDE, LONGEST_STRIDE);
        }
    }
}

/// A member, and a neighbour of it that is far in every objective, so that much lies open between them.
fn parents(front: &ScaledFront, rng: &mut impl Rng) -> (usize, Option<usize>) {
    let (places, count) = (&front.places, front.places[0].len());
    let end = rng.random_bool(AT_AN_END).then(|| {
        let k = rng.random_range(0..count);
        (0..places.len()).min_by(|&a, &b| places[a][k].total_cmp(&places[b][k]))
    });
    let rival = |_| {
        let own = end.flatten().unwrap_or_else(|| rng.random_range(0..places.len()));
        let neighbour = front.neighbours(own, count + 1).choose(rng).copied();
        let room = neighbour.map_or(0.0, |other| {
            places[own].iter().zip(&places[other]).map(|(a, b)| (a - b).abs()).product()
        });
        (room, (own, neighbour))
    };
    (0..RIVALS).map(rival).max_by(|a, b| a.0.total_cmp(&b.0)).map_or((0, None), |best| best.1)
}

/// Changes one variable, and each further one with half the chance of the last.
fn leap(site: &mut Site, cube: &Cube, rng: &mut impl Rng) -> Option<()> {
    let (numbers, walls) = (site.x.len(), cube.box_beyond(site));
    let variables = Some(numbers + site.labels.len()).filter(|&count| count > 0)?;
    loop {
        let j = rng.random_range(0..variables);
        if let Some(own) =
            cube.orderings.iter().find(|own| own.labels().contains(&j.wrapping_sub(numbers)))
        {
            own.shake(&mut site.labels, rng);
        } else if let Some(label) = j.checked_sub(numbers) {
            let count = cube.counts[label];
            site.labels[label] = (site.labels[label] + rng.random_range(1..count.max(2))) % count;
        } else {
            let step = (walls[j].1 - walls[j].0)
                * 0.02_f64.powf(rng.random())
                * rng.sample::<f64, _>(StandardNormal);
            let least = if cube.is_integer(j) {
                cube.shifted(j, site.x[j], step.signum()) - site.x[j]
            } else {
                0.0
            };
            site.x[j] += if step.abs() > least.abs() { step } else { least };
        }
        if rng.random_bool(0.5) {
            return Some(());
        }
    }
}

/// Sets one number anywhere in its range. Half of the time the numbers take turns, and otherwise it
/// is one that varies along the front. Of two random values, the number gets the one that is farther
/// from those that it has on the front.
fn probe(
    site: &mut Site,
    turn: u64,
    front: &ScaledFront,
    cube: &Cube,
    rng: &mut impl Rng,
) -> Option<()> {
    let members: Vec<Site> = front.members.iter().map(|own| cube.site(&own.point)).collect();
    let mut j = turn.checked_rem(site.x.len() as u64)? as usize;
    let (one, other) = (members.choose(rng)?, members.choose(rng)?);
    if rng.random_bool(0.5) {
        let numbers: Vec<usize> = (0..site.x.len()).collect();
        j = numbers.choose_weighted(rng, |&j| (one.x[j] - other.x[j]).abs()).map_or(j, |j| *j);
    }
    let (low, high) = cube.box_beyond(site)[j];
    let gap = |x: f64| members.iter().map(|own| (own.x[j] - x).abs()).fold(f64::MAX, f64::min);
    let values = (0..2).map(|_| low + (high - low) * rng.random::<f64>());
    site.x[j] = values.max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
    Some(())
}
