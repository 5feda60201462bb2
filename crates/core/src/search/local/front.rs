//! Steps from the members of a front, each within a trust region of its own, by local models.
//!
//! A model costs too much to fit at every member. So each remembers what its last one promised, and
//! only the most promising are fitted again (lazy greedy selection; Minoux 1978).

use std::collections::BTreeMap;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::trust_region::{EXPLOITING, TrustRegion, Verdict};
use crate::acquire::{ExpectedGain, Gain, Geometry, Maximizer, ScaledFront};
use crate::archive::Design;
use crate::model::{Forecaster, LocalModel};
use crate::search::variation::{between, varied};
use crate::search::{News, Proposal, SearchContext, Searcher, Source};

/// The first radius and the least, in each number's width.
const FIRST_RADIUS: f64 = 0.3;
const LEAST_RADIUS: f64 = 1e-9;
/// The members that are fitted for one step. The last is a random one.
const FITS: usize = 3;
/// The sites that are weighed around each, and how many of the best then climb.
const CANDIDATES: usize = 32;
const CLIMBS: usize = 2;
/// A step that gains this share of its promise is a success.
const SUCCESS: f64 = 0.3;
/// The factor on a member's promises after each miss.
const DISTRUST: f64 = 0.6;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct FrontSearch {
    /// By the serial of their design.
    members: BTreeMap<u64, Member>,
}

/// Gains are logarithms of volumes in the objectives' own units, since the front's ranges change.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Member {
    region: TrustRegion,
    log_promise: f64,
    /// What is added to its promises for the ones that it has broken.
    log_trust: f64,
}

/// A step that is being evaluated.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FrontStep {
    /// The serial of the member that it left from.
    from: u64,
    /// Its largest move along a number, in that number's width.
    length: f64,
    log_promise: f64,
}

impl FrontSearch {
    fn member(&self, serial: u64) -> Member {
        let region = TrustRegion { radius: FIRST_RADIUS };
        let unknown = Member { region, log_promise: f64::MAX, log_trust: 0.0 };
        self.members.get(&serial).copied().unwrap_or(unknown)
    }

    fn hope(&self, design: &Design) -> f64 {
        let member = self.member(design.serial);
        member.log_promise + member.log_trust
    }
}

impl Searcher for FrontSearch {
    type Note = FrontStep;

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<FrontStep>> {
        let front = context.open_front(false)?;
        let kept = front.members.iter().filter_map(|own| self.members.remove_entry(&own.serial));
        self.members = kept.collect();
        let hopes = front.members.iter().map(|design| self.hope(design));
        let mut order: Vec<(usize, f64)> = hopes.enumerate().collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        if order.len() > FITS {
            let any = context.rng.random_range(FITS - 1..order.len());
            order.swap(FITS - 1, any);
        }
        let proposals = order.into_iter().take(FITS).filter_map(|(index, _)| {
            let design = front.members[index];
            let mut member = self.member(design.serial);
            let proposal = step(index, member.region.radius.max(LEAST_RADIUS), &front, context);
            member.log_promise = proposal.as_ref().map_or(f64::MIN, |own| own.note.log_promise);
            self.members.insert(design.serial, member);
            Some((self.hope(design), proposal?))
        });
        proposals.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, proposal)| proposal)
    }

    fn learn(
        &mut self,
        news: News,
        source: Source<FrontStep>,
        _: usize,
        context: &mut SearchContext,
    ) {
        let (design, Some(log_gain)) = (news.design, news.log_gain) else { return };
        let mut heir = Member { log_promise: log_gain.max(f64::MIN), ..self.member(design.serial) };
        if let Source::Own(step) = source {
            let mut parent = self.member(step.from);
            let (verdict, log_trust) = match log_gain >= step.log_promise + SUCCESS.ln() {
                true => (Verdict::Success, parent.log_trust / 2.0),
                false => (Verdict::Miss { patience: 1.0 }, parent.log_trust + DISTRUST.ln()),
            };
            parent.region.update(&EXPLOITING, verdict, step.length);
            (heir.region, heir.log_trust) = (parent.region, log_trust / 2.0);
            self.members.insert(step.from, Member { log_trust, ..parent });
        }
        self.members.insert(design.serial, heir);
        // Where it is given no more turns, nothing else would forget the designs that have gone.
        if self.members.len() > 2 * context.archive.ranked().len() {
            self.members.pop_first();
        }
    }
}

/// The best step from the member at `index`.
fn step(
    index: usize,
    radius: f64,
    front: &ScaledFront,
    context: &mut SearchContext,
) -> Option<Proposal<FrontStep>> {
    let (cube, problem, design) = (context.cube, context.problem, front.members[index]);
    let model = LocalModel::fit(design, radius, &[], context.archive, problem, cube)?;
    let (centre, mut walls) = (&model.centre, model.walls(radius, cube));
    cube.admit_neighbours(&mut walls, centre);
    let neighbours = front.neighbours(index, 3 * problem.objectives.len());
    let candidate = |count: usize| {
        let mut site = match neighbours.get(count / 2).filter(|_| count.is_multiple_of(2)) {
            Some(&other) => between(centre, &cube.site(&front.members[other].point), context.rng),
            None => varied(centre, &walls, cube, context.rng),
        };
        site.x.iter_mut().zip(&walls).for_each(|(x, (low, high))| *x = x.max(*low).min(*high));
        site
    };
    let candidates = (0..CANDIDATES).map(candidate).collect();
    let forecaster = Forecaster::new(&model, problem);
    let acquisition = ExpectedGain { forecaster, gain: Gain::Hypervolume(front), cube };
    let maximizer = Maximizer { cube, walls: &walls, geometry: Geometry::Box(&model.widths) };
    let ranked = maximizer.rank(
        &acquisition,
        candidates,
        context.theta,
        context.tuning.effort(CLIMBS),
        context.rng,
    );
    let Proposal { point, promise, .. } = context.choose(ranked, &acquisition)?;
    let note = FrontStep {
        from: design.serial,
        length: model.widths.longest_move(&cube.site(&point), centre),
        log_promise: promise.as_ref()?.log_gain.max(f64::MIN),
    };
    Some(Proposal { point, note, promise })
}
