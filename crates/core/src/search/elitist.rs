//! An elitist search over bits and choices: IGO with all weight on the best point so far, where
//! the margin is the mutation rate.
//!
//! The rate is heavy-tailed as in the fast GA (Doerr et al. 2017). Single changes take turns among
//! the variables, and one that has done harm waits longer for its next.

use std::collections::BTreeMap;

use rand::Rng;
use rand::seq::{IndexedRandom, index};
use serde::{Deserialize, Serialize};

use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::Archive;
use crate::problem::Fitness;
use crate::space::{Encoding, Ordering, Point, anywhere, start_point};

/// The share of single changes while they keep paying.
const SINGLE_SHARE: f64 = 0.9;
/// The share of single changes once each has been tried in vain.
const STUCK_SINGLE_SHARE: f64 = 0.4;
/// The exponent of the power law for larger changes.
const TAIL: f64 = 2.0;
/// Turns that a harmful variable sits out at most.
const LONGEST_WAIT: f64 = 8.0;
/// The search jumps away from its best point after so many results without progress, for each point
/// that is one change away.
const PATIENCE: f64 = 12.0;
/// A move to another point of equal value takes so many results off that count, for each such point.
/// So a search that drifts across a plateau waits longer before it jumps.
const PLATEAU_PATIENCE: f64 = 0.03;
/// The variables that a jump changes.
const JUMP: usize = 6;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Elitist {
    /// Those with more than one value that are in no ordering.
    variables: Vec<Variable>,
    orderings: Vec<Ordering>,
    /// The points that are one change away from any point.
    neighbours: f64,
    /// The number of values of each choice axis.
    counts: Vec<u32>,
    /// The point that is mutated; before the first result, the start.
    parent: Point,
    value: Option<Fitness>,
    started: bool,
    /// Results since the parent's value last improved.
    idle: f64,
    /// Changes that improved an earlier parent while a rival took its place.
    promising: Vec<Vec<Change>>,
    /// Those that are being tried again, all together, so that a farm gains more than one a round.
    merged: BTreeMap<usize, u32>,
    restarted: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Variable {
    /// Among the choices, then the bits.
    position: usize,
    count: u32,
    /// The variable with the earliest turn changes next.
    turn: f64,
    wait: f64,
    /// The value of its last single change. These go round its values.
    tried: u32,
}

/// A variable's index, and its new value.
type Change = (usize, u32);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Mutation {
    changes: Vec<Change>,
    parent_value: Option<Fitness>,
}

impl Elitist {
    pub(crate) fn new(encoding: &Encoding) -> Self {
        let domain = &encoding.domain;
        let counts: Vec<u32> = domain.choices.iter().map(|axis| axis.count).collect();
        let all = counts.iter().copied().chain(domain.bits.iter().map(|_| 2)).enumerate();
        let variable =
            |(position, count)| Variable { position, count, turn: 0.0, wait: 1.0, tried: 0 };
        let is_ordered = |position| domain.orderings().any(|own| own.labels().contains(&position));
        let is_free = |&(position, count): &(usize, u32)| count > 1 && !is_ordered(position);
        let choices = domain.choices.iter().map(|axis| axis.start.unwrap_or(0)).collect();
        let bits = domain.bits.iter().map(|axis| axis.start.unwrap_or(false)).collect();
        Self {
            variables: all.filter(is_free).map(variable).collect(),
            neighbours: (counts.iter().map(|&count| count as usize - 1).sum::<usize>()
                + domain.bits.len()) as f64,
            orderings: domain.orderings().collect(),
            counts,
            parent: encoding.decode(&Point::new(Vec::new(), choices, bits)),
            value: None,
            started: false,
            idle: 0.0,
            promising: Vec::new(),
            merged: BTreeMap::new(),
            restarted: false,
        }
    }

    fn mutate(&mut self, context: &mut SearchContext) -> (Point, Mutation) {
        let entries: usize = self.orderings.iter().map(|own| own.size).sum();
        let all = entries + self.variables.len();
        if self.value.is_none_or(|value| value == Fitness::FAILURE) || all == 0 {
            return (self.guess(context), Mutation::default());
        }
        let rng = &mut *context.rng;
        if self.idle > PATIENCE * self.neighbours {
            self.jump(context.archive, rng);
        }
        if entries > 0 && rng.random_range(0..all) < entries {
            let moves = if rng.random_bool(SINGLE_SHARE) { 1 } else { 2 };
            return (self.shaken(moves, rng), Mutation::default());
        }
        let single_share =
            if self.idle > self.neighbours { STUCK_SINGLE_SHARE } else { SINGLE_SHARE };
        let changes = match self.promising.pop() {
            Some(changes) => self.merge(changes),
            None if rng.random_bool(single_share) => vec![self.take_turn(rng)],
            None => {
                let strength = 1.5 * (1.0 - rng.random::<f64>()).powf(-1.0 / (TAIL - 1.0));
                self.scatter(strength.round() as usize, rng)
            }
        };
        (self.changed(&changes), Mutation { changes, parent_value: self.value })
    }

    /// The parent after so many moves in its orderings.
    fn shaken(&self, moves: usize, rng: &mut impl Rng) -> Point {
        let mut point = self.parent.clone();
        for _ in 0..moves {
            if let Ok(own) = self.orderings.choose_weighted(rng, |own| own.size) {
                own.shake(&mut point.choices, rng);
            }
        }
        point
    }

    /// A random point, which the first time has every start value that the user gave.
    fn guess(&mut self, context: &mut SearchContext) -> Point {
        match std::mem::replace(&mut self.started, true) {
            false => start_point(context.encoding, context.rng),
            true => anywhere(context.encoding, context.rng),
        }
    }

    fn merge(&mut self, changes: Vec<Change>) -> Vec<Change> {
        let all = std::mem::take(&mut self.merged).into_iter().chain(changes);
        self.merged = all.filter(|&(index, value)| self.shifted(index, 0) != value).collect();
        self.merged.clone().into_iter().collect()
    }

    fn take_turn(&mut self, rng: &mut impl Rng) -> Change {
        if self.variables[0].turn == 0.0 {
            self.variables
                .iter_mut()
                .for_each(|variable| variable.turn = 1.0 + rng.random::<f64>());
        }
        let turn = |&index: &usize| self.variables[index].turn;
        let index =
            (0..self.variables.len()).min_by(|a, b| turn(a).total_cmp(&turn(b))).unwrap_or(0);
        let own = self.shifted(index, 0);
        let variable = &mut self.variables[index];
        variable.turn += rng.random_range(0.75..1.25) / f64::from(variable.count - 1).sqrt();
        let next = (variable.tried + 1) % variable.count;
        variable.tried = if next == own { (next + 1) % variable.count } else { next };
        (index, variable.tried)
    }

    /// Changes to `strength` random variables.
    fn scatter(&self, strength: usize, rng: &mut impl Rng) -> Vec<Change> {
        let size = self.variables.len();
        let chosen = index::sample(rng, size, strength.min(size));
        let change = |index: usize| {
            (index, self.shifted(index, rng.random_range(1..self.variables[index].count)))
        };
        chosen.into_iter().map(change).collect()
    }

    fn shifted(&self, index: usize, shift: u32) -> u32 {
        let Variable { position, count, .. } = self.variables[index];
        let bit = |bit: usize| u32::from(self.parent.bits[bit]);
        let own = position
            .checked_sub(self.counts.len())
            .map_or_else(|| self.parent.choices[position], bit);
        (own + shift) % count
    }

    fn changed(&self, changes: &[Change]) -> Point {
        let mut point = self.parent.clone();
        for &(index, value) in changes {
            let position = self.variables[index].position;
            match position.checked_sub(self.counts.len()) {
                Some(bit) => point.bits[bit] = value == 1,
                None => point.choices[position] = value,
            }
        }
        point
    }

    /// Goes back to the best point, and leaves it far enough to find another peak.
    fn jump(&mut self, archive: &Archive, rng: &mut impl Rng) {
        // The latest of those that tie, so that a drift across a plateau is not undone.
        if let Some([.., best]) = archive.ranked().chunk_by(|a, b| a.rank == b.rank).next() {
            self.parent = best.point.clone();
        }
        self.parent = self.changed(&self.scatter(JUMP, rng));
        self.parent = self.shaken(JUMP / 2, rng);
        (self.value, self.idle, self.restarted) = (Some(Fitness::new(f64::INFINITY)), 0.0, true);
    }

    fn judge(&mut self, mutation: Mutation, (point, fitness): (Point, Fitness)) {
        let Mutation { changes, parent_value } = mutation;
        let verdict = parent_value.map(|parent| fitness.cmp(&parent));
        if let (&[(index, _)], Some(verdict)) = (changes.as_slice(), verdict) {
            let variable = &mut self.variables[index];
            // After a gain, changing back would do harm.
            let doubled = (2.0 * variable.wait).min(LONGEST_WAIT);
            variable.wait = if verdict.is_eq() { 1.0 } else { doubled };
            variable.turn += (variable.wait - 1.0) / f64::from(variable.count - 1).sqrt();
        }
        let gained = verdict.is_some_and(|verdict| verdict.is_lt());
        if !gained {
            for (index, _) in &changes {
                self.merged.remove(index);
            }
        }
        if gained && self.value.is_some_and(|value| value <= fitness) {
            self.promising.push(changes);
        } else {
            self.adopt((point, fitness));
        }
    }

    fn adopt(&mut self, (point, fitness): (Point, Fitness)) {
        self.idle += 1.0;
        if self.value == Some(fitness) && point != self.parent {
            self.idle = (self.idle - PLATEAU_PATIENCE * self.neighbours).max(0.0);
        }
        if self.value.is_none_or(|value| fitness < value) {
            self.idle = 0.0;
        }
        // Accepting ties lets the search drift across plateaus.
        if self.value.is_none_or(|value| fitness <= value) {
            (self.parent, self.value) = (point, Some(fitness));
        }
    }
}

impl Searcher for Elitist {
    type Note = Mutation;

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<Mutation>> {
        let (point, mutation) = self.mutate(context);
        Some(Proposal::new(point, mutation))
    }

    fn learn(&mut self, news: News, source: Source<Mutation>, _: usize, _: &mut SearchContext) {
        let result = (news.design.point.clone(), news.design.fitness());
        match source {
            Source::Own(mutation) => self.judge(mutation, result),
            _ => self.adopt(result),
        }
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
