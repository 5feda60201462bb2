//! Evolution of the front, one child at a time. It needs no model, so it costs little at any size.

use std::collections::BTreeMap;

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::{Intent, Outlook, Proposal};
use crate::archive::Trial;
use crate::linalg::add_scaled;
use crate::search::Scene;
use crate::search::global::reach;
use crate::space::{Cube, Site};

/// The first length of a mutation, the least and the greatest, in sides of the first box.
const STRIDES: [f64; 3] = [0.1, 1e-12, 1.0];
/// The factor on that after a child joins the front. Four that do not undo it (Rechenberg 1973).
const AFTER_SUCCESS: f64 = 1.5;
/// The members that compete to be a parent, by the room around them.
const RIVALS: usize = 4;
/// The chance that a parent is the best in one objective.
const AT_AN_END: f64 = 0.15;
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

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Breeding {
    /// The length of each member's mutations, by its serial.
    strides: BTreeMap<u64, f64>,
    /// How many there have been.
    probes: u64,
}

impl Breeding {
    pub(crate) fn propose(
        &mut self,
        how: Variation,
        outlook: &Outlook,
        scene: &mut Scene,
    ) -> Option<Proposal> {
        let cube = Cube::new(scene.encoding);
        (0..ATTEMPTS).find_map(|_| {
            let (index, neighbour) = parents(outlook, scene.rng);
            let parent = outlook.members[index];
            let stride = self.strides.get(&parent.serial).copied().unwrap_or(STRIDES[0]);
            let (mut site, rng) = (cube.site(&parent.point), &mut *scene.rng);
            match how {
                Variation::Blend => {
                    site = between(&site, &cube.site(&outlook.members[neighbour?].point), rng)
                }
                Variation::Mutation => {
                    let deviation = stride / (site.x.len() as f64).sqrt();
                    site.x
                        .iter_mut()
                        .for_each(|x| *x += deviation * rng.sample::<f64, _>(StandardNormal));
                }
                Variation::Leap => leap(&mut site, &cube, rng)?,
                Variation::Probe => {
                    self.probes += 1;
                    probe(&mut site, self.probes, outlook, &cube, rng)?;
                }
                Variation::Crossover => {
                    site = crossed(&site, &cube.site(&outlook.members.choose(rng)?.point), rng)
                }
                Variation::Difference => {
                    let ranked = scene.archive.ranked();
                    let good =
                        &ranked[..ranked.len().min(outlook.members.len() + 20 + 2 * site.x.len())];
                    let share = 0.1_f64.powf(rng.random());
                    for sign in [share, -share] {
                        add_scaled(&mut site.x, sign, &cube.site(&good.choose(rng)?.point).x);
                    }
                }
            }
            cube.snap(&mut site);
            let intent = Intent { parent: Some((parent.serial, stride)), ..Intent::default() };
            Some(Proposal { point: scene.first_new([site], &cube)?, intent })
        })
    }

    /// Takes the result of a child. Any but a mutation passes its parent's stride on as it is.
    pub(crate) fn learn(
        &mut self,
        how: Variation,
        intent: &Intent,
        trial: &Trial,
        outlook: &Outlook,
    ) {
        let Some((parent, mut stride)) = intent.parent else { return };
        if how == Variation::Mutation {
            let has_joined = outlook.members.iter().any(|member| member.serial == trial.serial);
            let factor = AFTER_SUCCESS.powf(if has_joined { 1.0 } else { -0.25 });
            stride = (stride * factor).clamp(STRIDES[1], STRIDES[2]);
            self.strides.insert(parent, stride);
        }
        self.strides.insert(trial.serial, stride);
        let kept = outlook.members.iter().filter_map(|own| self.strides.remove_entry(&own.serial));
        self.strides = kept.collect();
    }
}

/// A member, and a neighbour of it that is far in every objective, so that much lies open between them.
fn parents(outlook: &Outlook, rng: &mut impl Rng) -> (usize, Option<usize>) {
    let (places, count) = (&outlook.places, outlook.scales.len());
    let end = rng.random_bool(AT_AN_END).then(|| {
        let k = rng.random_range(0..count);
        (0..places.len()).min_by(|&a, &b| places[a][k].total_cmp(&places[b][k]))
    });
    let rival = |_| {
        let own = end.flatten().unwrap_or_else(|| rng.random_range(0..places.len()));
        let neighbour = outlook.neighbours(own, count + 1).choose(rng).copied();
        let room = neighbour.map_or(0.0, |other| {
            places[own].iter().zip(&places[other]).map(|(a, b)| (a - b).abs()).product()
        });
        (room, (own, neighbour))
    };
    (0..RIVALS).map(rival).max_by(|a, b| a.0.total_cmp(&b.0)).map_or((0, None), |best| best.1)
}

/// Near the middle of two sites, or now and then beyond the first.
pub(super) fn between(one: &Site, other: &Site, rng: &mut impl Rng) -> Site {
    let share =
        if rng.random_bool(0.2) { -rng.random::<f64>() } else { rng.random_range(0.3..0.7) };
    let x = one.x.iter().zip(&other.x).map(|(from, to)| from + share * (to - from)).collect();
    Site { x, labels: crossed(one, other, rng).labels }
}

/// `one` with a random share of its variables from the `other`.
pub(super) fn crossed(one: &Site, other: &Site, rng: &mut impl Rng) -> Site {
    let share = rng.random_range(0.1..0.5);
    let x = one
        .x
        .iter()
        .zip(&other.x)
        .map(|(a, b)| *if rng.random_bool(share) { b } else { a })
        .collect();
    let labels = one
        .labels
        .iter()
        .zip(&other.labels)
        .map(|(a, b)| *if rng.random_bool(share) { b } else { a });
    Site { x, labels: labels.collect() }
}

/// Changes one variable, and each further one with half the chance of the last.
fn leap(site: &mut Site, cube: &Cube, rng: &mut impl Rng) -> Option<()> {
    let (numbers, walls) = (site.x.len(), reach(site, cube));
    let variables = Some(numbers + site.labels.len()).filter(|&count| count > 0)?;
    loop {
        let j = rng.random_range(0..variables);
        if let Some(label) = j.checked_sub(numbers) {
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

/// Half of the time the numbers take turns, and otherwise it is one that varies along the front. Of
/// two random values, it gets the one that is farther from those that it has there.
fn probe(
    site: &mut Site,
    turn: u64,
    outlook: &Outlook,
    cube: &Cube,
    rng: &mut impl Rng,
) -> Option<()> {
    let members: Vec<Site> = outlook.members.iter().map(|own| cube.site(&own.point)).collect();
    let mut j = turn.checked_rem(site.x.len() as u64)? as usize;
    let (one, other) = (members.choose(rng)?, members.choose(rng)?);
    if rng.random_bool(0.5) {
        let numbers: Vec<usize> = (0..site.x.len()).collect();
        j = numbers.choose_weighted(rng, |&j| (one.x[j] - other.x[j]).abs()).map_or(j, |j| *j);
    }
    let (low, high) = reach(site, cube)[j];
    let gap = |x: f64| members.iter().map(|own| (own.x[j] - x).abs()).fold(f64::MAX, f64::min);
    let values = (0..2).map(|_| low + (high - low) * rng.random::<f64>());
    site.x[j] = values.max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
    Some(())
}
