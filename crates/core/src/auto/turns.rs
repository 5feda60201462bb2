//! Whose turn it is. Searchers earn turns by what they have lately gained for each evaluation, and
//! share the rest by how far the search has come.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::search::Scene;
use crate::{Point, Ticket};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Role {
    Design,
    Global,
    Region,
    Descent,
    Mainstay,
}

impl Role {
    pub(super) const ALL: [Self; 5] = [Self::Design, Self::Global, Self::Region, Self::Descent, Self::Mainstay];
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
    modelled: bool,
    accounts: [Account; 5],
    out: BTreeMap<Ticket, Role>,
}

impl Turns {
    pub(super) fn new(variables: usize, modelled: bool) -> Self {
        Self { variables: variables as f64, modelled, accounts: Default::default(), out: BTreeMap::new() }
    }

    /// Whether there are too few results for a model, or none that prefers one point to another.
    fn is_opening(&self, scene: &Scene) -> bool {
        let archive = scene.archive;
        if !self.modelled {
            return archive.best().is_none() && archive.results() > 0 || archive.results() == 0 && self.out.is_empty();
        }
        let known = (archive.results() as usize + archive.pending().count()) as f64;
        let budget = scene.remaining.map_or(f64::INFINITY, |left| left as f64 + known);
        let opening = 1.0 + (t!("OPEN", 0.5) * (self.variables + 1.0)).min(budget * t!("OPENB", 0.2)).max(t!("OPEN0", 4.0));
        known < opening || (archive.results() as f64) < opening / 2.0 || archive.is_flat()
    }

    /// How the turns that nobody has earned are shared.
    fn usual_shares(&self, scene: &Scene) -> [f64; 5] {
        if !self.modelled {
            return [0.0, 0.0, 0.0, 10.0, 1.0];
        }
        let age = scene.archive.results() as f64 / (self.variables + 2.0);
        let from = |start: f64, share: f64| if age >= start { share } else { 0.0 };
        let evolution = from(t!("EFROM", 12), (age / t!("EAGE", 25)).powi(2));
        [t!("WS", 0.03), t!("WG", 1.0), t!("WR", 1.0), from(t!("DFROM", 6), t!("WD", 2) * (1.0 + evolution)), evolution]
    }

    fn shares(&self, scene: &Scene) -> [f64; 5] {
        let usual = self.usual_shares(scene);
        let earned = self.accounts.map(|account| account.merit.powf(t!("MPOW", 1.0)));
        let age = scene.archive.results() as f64 / (self.variables + 2.0);
        let most = t!("EARNED", 0.85) / (1.0 + (age / t!("EFADE", 35)).powi(2));
        let weight = most * self.accounts.iter().map(|account| account.merit).sum::<f64>().min(1.0);
        let (all_usual, all_earned) = (usual.iter().sum::<f64>(), earned.iter().sum::<f64>().max(f64::MIN_POSITIVE));
        std::array::from_fn(|k| weight * earned[k] / all_earned + (1.0 - weight) * usual[k] / all_usual)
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
            let busy = matches!(role, Role::Global | Role::Region) && turns.out.values().filter(|&&own| own == role).count() >= t!("MOSTOUT", 16) as usize;
            let point = if busy { None } else { propose(role, scene) }?;
            turns.out.insert(ticket, role);
            Some(point)
        };
        if self.is_opening(scene) && let Some(point) = take(Role::Design, self, scene) {
            return Some(point);
        }
        let mut shares = self.shares(scene);
        let claim = |role: Role| match role {
            Role::Descent if under_way => f64::INFINITY,
            _ if shares[role as usize] == 0.0 => f64::NEG_INFINITY,
            _ => self.accounts[role as usize].owed + shares[role as usize],
        };
        let mut order = Role::ALL.map(|role| (claim(role), role));
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let eligible = order.into_iter().filter(|(claim, role)| *claim > f64::NEG_INFINITY || *role == Role::Mainstay);
        for (_, role) in eligible {
            let Some(point) = take(role, self, scene) else {
                shares[role as usize] = 0.0;
                continue;
            };
            if role == Role::Descent && under_way && t!("FREE", 1) > 0.0 {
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
        // The first values gain the most whoever asks for them.
        if self.is_opening(scene) || !gain.is_finite() {
            return;
        }
        let account = &mut self.accounts[role as usize];
        (account.results, account.gain) = (account.results + 1.0, account.gain + gain);
        if t!("DEBUG", 0) > 0.0 { eprintln!("{} {:?} {:e} gain {:.2e}", scene.archive.results(), role, scene.archive.record(), gain); }
        let round = (t!("ROUND", 1.5) * (self.variables + 3.0)).max(2.0 * scene.archive.farm.workers() as f64);
        let results: f64 = self.accounts.iter().map(|account| account.results).sum();
        if results >= round * if under_way { 2.0 } else { 1.0 } {
            self.end_round();
        }
    }

    fn end_round(&mut self) {
        let rate = |account: &Account| account.gain / (account.results + 1.0);
        let total = self.accounts.iter().map(rate).sum::<f64>().max(f64::MIN_POSITIVE);
        for account in &mut self.accounts {
            let evidence = t!("ALPHA", 0.6) * (account.results + t!("FADE", 0.5)) / (account.results + 3.0);
            account.merit += evidence * (rate(account) / total - account.merit);
            (account.results, account.gain) = (0.0, 0.0);
        }
        if t!("DEBUG", 0) > 0.0 { eprintln!("  merits {:.2?}", self.accounts.map(|a| a.merit)); }
    }

    pub(super) fn take_back(&mut self, ticket: Ticket) -> Option<Role> {
        self.out.remove(&ticket)
    }
}
