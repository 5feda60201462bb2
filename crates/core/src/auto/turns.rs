//! Whose turn it is. Searchers earn turns by what they have lately gained for each evaluation, and
//! share the rest by how far the search has come.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::search::Scene;
use crate::{Point, Ticket};

/// The opening, after the start: points for each variable, its most as a share of the budget, and
/// its least.
const OPENING: (f64, f64, f64) = (0.5, 0.2, 4.0);
/// The ages from which a descent and the evolution have turns. Ages are in own results for each
/// variable, counting two more variables than there are.
const DESCENT_AGE: f64 = 6.0;
const EVOLUTION_AGE: f64 = 12.0;
/// Beyond so many reals the models gain slowly, so a descent has turns from this age.
const EARLY_DESCENT: (usize, f64) = (32, 1.5);
/// The age at which the evolution has as many unearned turns as each model.
const EQUAL_AGE: f64 = 25.0;
/// The trust region's extra turns for each of the evolution's. It polishes what that finds.
const POLISH: f64 = 0.15;
/// The most turns that can be earned, as a share, and the age at which that has halved. Late gains
/// are mostly digits, which must not starve the search for other basins.
const EARNED: (f64, f64) = (0.85, 35.0);
/// For each step along constraints: the turns of each other model, the age by which they have grown
/// to that, and the evolution's as a share of its usual ones.
const BESIDE_BOUNDARY: (f64, f64, f64) = (0.3, 20.0, 0.05);
/// What is left of the earned share there. Steps through infeasible points gain nothing by themselves.
const EARNED_WITHIN_CONSTRAINTS: f64 = 0.5;
/// The most points that each model has out. More would tell it little, and cost much.
const MOST_OUT: usize = 16;
/// The results in a round, for each evaluation that a step of a descent takes.
const ROUND: f64 = 1.5;
/// The most that one round counts in a merit.
const RECENCY: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Role {
    Design,
    Global,
    Region,
    Descent,
    Mainstay,
    Boundary,
}

impl Role {
    pub(super) const ALL: [Self; 6] =
        [Self::Design, Self::Global, Self::Region, Self::Descent, Self::Mainstay, Self::Boundary];
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Account {
    /// Its share of the gain for each evaluation, on average over the latest rounds.
    merit: f64,
    /// The turns that its share has earned, less those that it has had.
    owed: f64,
    /// Its results in this round, and how far they lowered the best value.
    results: f64,
    gain: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Turns {
    variables: f64,
    reals: usize,
    modelled: bool,
    /// There are steps along constraints.
    constrained: bool,
    /// The results that the searchers asked for. Those from elsewhere have used up nobody's chances.
    own_results: u64,
    accounts: [Account; 6],
    out: BTreeMap<Ticket, Role>,
}

impl Turns {
    pub(super) fn new(variables: usize, reals: usize, modelled: bool, constrained: bool) -> Self {
        Self {
            variables: variables as f64,
            reals,
            modelled,
            constrained,
            own_results: 0,
            accounts: Default::default(),
            out: BTreeMap::new(),
        }
    }

    /// Whether there are too few results for a model, or none that prefers one point to another.
    fn is_opening(&self, scene: &Scene) -> bool {
        let archive = scene.archive;
        if !self.modelled {
            return archive.leader().is_none() && archive.results() > 0
                || archive.results() == 0 && self.out.is_empty();
        }
        let known = (archive.results() as usize + archive.pending().count()) as f64;
        let budget = scene.remaining.map_or(f64::INFINITY, |left| left as f64 + known);
        let (each, of_budget, least) = OPENING;
        let opening = 1.0 + (each * (self.variables + 1.0)).min(budget * of_budget).max(least);
        known < opening || (archive.results() as f64) < opening / 2.0 || archive.is_flat()
    }

    fn age(&self) -> f64 {
        self.own_results as f64 / (self.variables + 2.0)
    }

    /// How the turns that nobody has earned are shared, in the order of [`Role::ALL`].
    fn usual_shares(&self) -> [f64; 6] {
        if !self.modelled {
            return [0.0, 0.0, 0.0, 10.0, 1.0, 0.0];
        }
        let age = self.age();
        let from = |start: f64, share: f64| if age >= start { share } else { 0.0 };
        let evolution = from(EVOLUTION_AGE, (age / EQUAL_AGE).powi(2));
        if self.constrained {
            let (model, ripe, of_evolution) = BESIDE_BOUNDARY;
            let grown = (age / ripe).min(1.0);
            return [
                0.03 * grown,
                model * grown,
                model * grown,
                0.0,
                of_evolution * evolution,
                1.0,
            ];
        }
        let ripe = if self.reals > EARLY_DESCENT.0 { EARLY_DESCENT.1 } else { DESCENT_AGE };
        let descent = from(ripe, 2.0 * (1.0 + evolution));
        [0.03, 1.0, 1.0 + POLISH * evolution, descent, evolution, 0.0]
    }

    fn shares(&self) -> [f64; 6] {
        let (usual, earned) = (self.usual_shares(), self.accounts.map(|account| account.merit));
        let (all_usual, all_earned) = (usual.iter().sum::<f64>(), earned.iter().sum::<f64>());
        let most = if self.constrained { EARNED_WITHIN_CONSTRAINTS } else { 1.0 } * EARNED.0
            / (1.0 + (self.age() / EARNED.1).powi(2));
        let (weight, all_earned) = (most * all_earned.min(1.0), all_earned.max(f64::MIN_POSITIVE));
        std::array::from_fn(|k| {
            weight * earned[k] / all_earned + (1.0 - weight) * usual[k] / all_usual
        })
    }

    /// Offers the turn to each searcher in order of its claim, until one has a point. A descent
    /// that is `under_way` comes first, since half a gradient is worth nothing.
    pub(super) fn hand_out(
        &mut self,
        ticket: Ticket,
        under_way: bool,
        scene: &mut Scene,
        mut propose: impl FnMut(Role, &mut Scene) -> Option<Point>,
    ) -> Option<Point> {
        let mut take = |role: Role, turns: &mut Self, scene: &mut Scene| {
            let out = || turns.out.values().filter(|&&own| own == role).count();
            let busy = match role {
                Role::Global | Role::Region => out() >= MOST_OUT,
                Role::Boundary => out() >= 4 * MOST_OUT,
                Role::Design | Role::Descent | Role::Mainstay => false,
            };
            let point = if busy { None } else { propose(role, scene) }?;
            turns.out.insert(ticket, role);
            Some(point)
        };
        if self.is_opening(scene)
            && let Some(point) = take(Role::Design, self, scene)
        {
            return Some(point);
        }
        let mut shares = self.shares();
        let claim = |role: Role| match role {
            Role::Descent if under_way => f64::INFINITY,
            _ if shares[role as usize] == 0.0 => f64::NEG_INFINITY,
            _ => self.accounts[role as usize].owed + shares[role as usize],
        };
        let mut order = Role::ALL.map(|role| (claim(role), role));
        // Of equal claims the more local one wins, so that a good import is followed up first.
        order.reverse();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let eligible = order
            .into_iter()
            .filter(|(claim, role)| *claim > f64::NEG_INFINITY || *role == Role::Mainstay);
        for (_, role) in eligible {
            let Some(point) = take(role, self, scene) else {
                shares[role as usize] = 0.0;
                continue;
            };
            if role == Role::Descent && under_way {
                return Some(point);
            }
            let total = shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            self.accounts[role as usize].owed -= 1.0;
            for (account, share) in self.accounts.iter_mut().zip(shares) {
                account.owed = (account.owed + share / total).max(-2.0 * (self.variables + 3.0));
            }
            return Some(point);
        }
        None
    }

    /// Books a result that has lowered the best value by `gain`.
    pub(super) fn credit(&mut self, ticket: Ticket, gain: f64, under_way: bool, scene: &Scene) {
        let Some(role) = self.take_back(ticket) else { return };
        self.own_results += 1;
        // The first values gain the most whoever asks for them.
        if self.is_opening(scene) || !gain.is_finite() {
            return;
        }
        let account = &mut self.accounts[role as usize];
        (account.results, account.gain) = (account.results + 1.0, account.gain + gain);
        let round = (ROUND * (self.variables + 3.0)).max(2.0 * scene.archive.farm.workers() as f64);
        let results: f64 = self.accounts.iter().map(|account| account.results).sum();
        if results >= round * if under_way { 2.0 } else { 1.0 } {
            self.end_round();
        }
    }

    fn end_round(&mut self) {
        let rate = |account: &Account| account.gain / (account.results + 1.0);
        let total = self.accounts.iter().map(rate).sum::<f64>().max(f64::MIN_POSITIVE);
        for account in &mut self.accounts {
            // A searcher with few results keeps most of its merit, and loses it slowly with none.
            let evidence = RECENCY * (account.results + 0.5) / (account.results + 3.0);
            account.merit += evidence * (rate(account) / total - account.merit);
            (account.results, account.gain) = (0.0, 0.0);
        }
    }

    pub(super) fn take_back(&mut self, ticket: Ticket) -> Option<Role> {
        self.out.remove(&ticket)
    }
}
