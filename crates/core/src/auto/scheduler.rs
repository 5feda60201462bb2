//! Whose turn it is. Searchers earn turns by what they have lately gained for each evaluation, and
//! share the rest by how far the search has come. Each keeps an account of the turns that it is
//! owed, as in deficit round robin (Shreedhar and Varghese 1996).

use serde::{Deserialize, Serialize};

use super::roles::{Role, Traits};
use super::team::Team;
use crate::archive::Ticket;
use crate::model::{MOST_MODELLED, MOST_PENDING};
use crate::search::{GradientWalk, News, Proposal, SearchContext};

/// After the start, the opening has at least so many points, and at most this share of the budget.
const SHORTEST_OPENING: f64 = 4.0;
const OPENING_SHARE: f64 = 0.2;
/// With one objective, the age at which the share of turns that can be earned has halved. Late gains
/// are mostly digits, which must not starve the search for other basins.
const EARNINGS_HALF_LIFE: f64 = 60.0;
/// What is left of that share beside a constrained search, whose infeasible steps gain nothing at once.
const EARNINGS_BESIDE_CONSTRAINED: f64 = 0.5;
/// Once the latest results have given under this share of all that has been gained, empty places are
/// sampled, until so many have been.
const LITTLE_GAIN: f64 = 0.004;
const EXPLORED: u64 = 34;
/// A constrained search gains in bursts, so it must also have stalled for this long.
const CONSTRAINED_STALL: f64 = 5.0;
/// After this stall, gains are only digits, and earn no turns until those are wanted.
const IDLE: f64 = 8.0;
/// Under scatter: the share of a budget that goes to the parts, and the stall after which they have one turn in so many.
const ROBUST_SHARE: f64 = 0.4;
const ROBUST_STALL: f64 = 3.0;
const ROBUST_PERIOD: u64 = 3;
/// A walk by gradients crawls once so many results have had no gain that matters.
const CRAWL: u64 = 20;
/// The most that a search ages in one mean evaluation time. On a wide farm there are too few of those
/// for the searchers that need many generations.
const AGE_PER_ROUND: f64 = 2.0;
/// Gradients are counted on while one of so many latest results has them.
const LATEST: u64 = 16;
/// The results in a round, for each evaluation that a step of a descent takes.
const ROUND: f64 = 1.5;
/// The most that one round counts in a merit.
const RECENCY: f64 = 0.6;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Account {
    role: Role,
    /// Its share of the gain for each evaluation, on average over the latest rounds.
    merit: f64,
    /// The turns that its share has earned, less those that it has had.
    owed: f64,
    all_results: u64,
    /// Its results in this round, and the logarithm of all that they gained.
    results: f64,
    log_gain: f64,
    /// The number of results when its model last had no point. Until the next it will have none.
    declined_at: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Scheduler {
    traits: Traits,
    /// The most turns that can be earned, as a share of all.
    earned_share: f64,
    accounts: Vec<Account>,
    /// The results that searchers asked for. Those from elsewhere have used up nobody's chances.
    own_results: u64,
}

impl Scheduler {
    pub(super) fn new(roles: &[Role], traits: Traits, earned_share: f64) -> Self {
        let (log_gain, declined_at) = (f64::MIN, None);
        let account = |&role: &Role| Account {
            role,
            merit: 0.0,
            owed: 0.0,
            all_results: 0,
            results: 0.0,
            log_gain,
            declined_at,
        };
        let accounts = roles.iter().map(account).collect();
        Self { traits, earned_share, accounts, own_results: 0 }
    }

    /// Whether there are too few results for a model, or none that prefers one point to another.
    fn is_opening(&self, context: &SearchContext) -> bool {
        let (archive, Traits { variables, has_front, .. }) = (context.archive, self.traits);
        if !self.traits.are_modelled() && !has_front {
            let is_first = archive.results() == 0 && !Role::Wide.suits(self.traits);
            return archive.leader().is_none() && (!is_first || archive.out.is_empty());
        }
        // One gradient says more than the whole opening would.
        if self.traits.has_gradients && (archive.results() == 1 || !archive.is_flat()) {
            return false;
        }
        let outside = if archive.leader().is_some() { archive.outside.len() } else { 0 };
        let known = (archive.results() as usize + archive.pending_count() + outside) as f64;
        let budget = context.remaining.map_or(f64::INFINITY, |left| left as f64 + known);
        // A front needs a plane through each objective. One objective does well with half of that.
        let wanted = (variables.min(MOST_MODELLED) + 1) as f64 / if has_front { 1.0 } else { 2.0 };
        let opening = 1.0 + wanted.min(OPENING_SHARE * budget).max(SHORTEST_OPENING);
        known < opening
            || outside == 0 && ((archive.results() as f64) < opening / 2.0 || archive.is_flat())
    }

    /// Under scatter, the last part of a budget goes to the design's parts, and before that some of
    /// the turns once the best single result has stalled.
    fn is_robust_turn(&self, context: &SearchContext) -> bool {
        let (done, left) =
            (self.own_results + context.archive.pending_count() as u64, context.remaining);
        let is_late = left.is_some_and(|left| left as f64 <= ROBUST_SHARE * (done + left) as f64);
        is_late
            || done.is_multiple_of(ROBUST_PERIOD)
                && (context.stall() > ROBUST_STALL || self.traits.noisy && left.is_none())
    }

    /// A walk by gradients is short, and worth nothing unfinished. So it goes on undisturbed, unless
    /// it has the lead and only crawls.
    fn is_gradients_turn(&self, team: &Team, context: &SearchContext) -> bool {
        let leader = context.archive.leader().map(|own| own.fitness());
        let is_crawling = context.progress.since_gain() > CRAWL;
        self.traits.has_gradients
            && team
                .gradient_record()
                .map_or(self.own_results < 3, |own| !is_crawling || Some(own) > leader)
    }

    /// The share of the turns that go to empty places. A better basin may be anywhere, and a model
    /// that has seen one wide bowl expects none.
    fn unexplored_share(&self, team: &mut Team, context: &SearchContext) -> f64 {
        let Traits { has_front, noisy, has_ordering, is_fit, .. } = self.traits;
        let suits = self.traits.are_modelled() && !(has_front || noisy || has_ordering || is_fit);
        let out = team.member(Role::Sampling).map_or(0, |own| own.out() as u64);
        let sampling = self.accounts.iter().find(|own| own.role == Role::Sampling);
        let is_due = sampling.is_some_and(|own| own.all_results + out < EXPLORED)
            && suits
            && context.recent_gain() < LITTLE_GAIN
            && (!Role::Constrained.suits(self.traits) || context.stall() > CONSTRAINED_STALL);
        if is_due { context.tuning.unexplored_share } else { 0.0 }
    }

    /// Each account's share of the turns.
    fn shares(&self, team: &mut Team, context: &SearchContext) -> Vec<f64> {
        let (traits, accounts) = (self.traits, self.accounts.iter());
        let rounds = self.own_results as f64 / context.archive.farm.workers() as f64;
        let age =
            (self.own_results as f64 / (traits.variables + 2) as f64).min(AGE_PER_ROUND * rounds);
        let is_stalled = context.stall() > 1.0;
        let usual = |own: &Account| {
            own.role.vigour(traits, age) * own.role.usual_share(traits, age, is_stalled)
        };
        let earned = |own: &Account| own.role.vigour(traits, age) * own.merit;
        let all_usual = accounts.clone().map(usual).sum::<f64>().max(f64::MIN_POSITIVE);
        let all_earned = accounts.clone().map(earned).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut weight = self.earned_share * all_earned.min(1.0);
        if !traits.has_front {
            weight /= 1.0 + (age / EARNINGS_HALF_LIFE).powi(2);
        }
        if Role::Constrained.suits(traits) {
            weight *= EARNINGS_BESIDE_CONSTRAINED;
        }
        let unexplored = self.unexplored_share(team, context);
        let lucky = team.axes().map_or(0.0, |own| own.earned_share());
        let share = |own: &Account| {
            let share = weight * earned(own) / all_earned + (1.0 - weight) * usual(own) / all_usual;
            let share = (1.0 - lucky) * share + lucky * f64::from(own.role == Role::Axes);
            (1.0 - unexplored) * share + unexplored * f64::from(own.role == Role::Sampling)
        };
        accounts.map(share).collect()
    }

    /// Offers the turn to each searcher in order of its claim, until one has a point.
    pub(super) fn hand_out(
        &mut self,
        ticket: Ticket,
        team: &mut Team,
        context: &mut SearchContext,
    ) -> Option<(Role, Proposal<()>)> {
        self.traits.has_constraints =
            !context.problem.constraints.is_empty() && context.archive.constraints_have_slopes();
        let mut latest =
            context.archive.sound().filter(|own| own.serial + LATEST >= context.archive.results());
        self.traits.has_gradients = Role::Gradient.suits(self.traits)
            && latest.any(|own| GradientWalk::suits(own, context.cube));
        // Half a gradient is worth nothing, so a descent that is under way goes first, for free.
        // The runs for a fit's errors gain nothing, and know when they are due.
        let urgent = [
            (Role::Sampling, self.is_opening(context) || context.best_moved_inside().is_some()),
            (Role::Robust, self.is_robust_turn(context)),
            (Role::Descent, team.is_descending()),
            (Role::Audit, true),
            (Role::Posterior, true),
            (Role::Gradient, self.is_gradients_turn(team, context)),
        ];
        for (role, _) in urgent.into_iter().filter(|(_, is_urgent)| *is_urgent) {
            if let Some(proposal) = team.member(role).and_then(|own| own.propose(ticket, context)) {
                return Some((role, proposal));
            }
        }
        let mut shares = self.shares(team, context);
        let claims =
            self.accounts.iter().zip(&shares).enumerate().filter_map(|(index, (own, &share))| {
                let last = own.role.is_last_resort().then_some(f64::NEG_INFINITY);
                Some((index, if share > 0.0 { own.owed + share } else { last? }))
            });
        // Of equal claims the more local one wins, so that a good import is followed up first.
        let mut claims: Vec<(usize, f64)> = claims.rev().collect();
        claims.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (index, _) in claims {
            let (Account { role, declined_at, .. }, now) =
                (self.accounts[index], context.archive.results());
            let member = team.member(role)?;
            if role.is_costly() && (member.out() >= MOST_PENDING || declined_at == Some(now)) {
                shares[index] = 0.0;
                continue;
            }
            match member.propose(ticket, context) {
                Some(proposal) => {
                    self.charge(index, &shares);
                    return Some((role, proposal));
                }
                // A model that has no point pays for its turn, or it would be fitted at every Ask.
                None if role.is_costly() => {
                    self.accounts[index].declined_at = Some(now);
                    self.charge(index, &shares);
                }
                None => shares[index] = 0.0,
            }
        }
        None
    }

    /// Takes a turn from one account, and shares it out among all.
    fn charge(&mut self, index: usize, shares: &[f64]) {
        let total = shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let deepest_debt = -2.0 * (self.traits.variables + 3) as f64;
        self.accounts[index].owed -= 1.0;
        for (account, share) in self.accounts.iter_mut().zip(shares) {
            account.owed = (account.owed + share / total).max(deepest_debt);
        }
    }

    /// Books a result that was asked for, by this searcher if that is known.
    pub(super) fn credit(
        &mut self,
        role: Option<Role>,
        news: News,
        team: &Team,
        context: &SearchContext,
    ) {
        self.own_results += 1;
        let is_opening = self.is_opening(context);
        let Some(account) = self.accounts.iter_mut().find(|own| Some(own.role) == role) else {
            return;
        };
        account.all_results += 1;
        // The first values gain the most whoever asks for them, and on a farm they come late.
        let Some(log_gain) = news.log_gain.filter(|_| !is_opening) else { return };
        let is_digits = !self.traits.has_front
            && self.traits.are_modelled()
            && context.stall() > IDLE
            && !context.wants_digits();
        let is_luck = self.traits.are_smoothed() && !self.traits.has_front;
        let earns = role != Some(Role::Sampling)
            && !(is_digits || is_luck || self.traits.seeks_alternatives);
        let log_gain = if earns { log_gain } else { f64::NEG_INFINITY };
        let (high, low) = (account.log_gain.max(log_gain), account.log_gain.min(log_gain));
        (account.results, account.log_gain) =
            (account.results + 1.0, high + (low - high).exp().ln_1p());
        let round = (ROUND * (self.traits.variables + 3) as f64)
            .max(2.0 * context.archive.farm.workers() as f64);
        let results: f64 = self.accounts.iter().map(|account| account.results).sum();
        if results >= round * if team.is_descending() { 2.0 } else { 1.0 } {
            self.end_round();
        }
    }

    fn end_round(&mut self) {
        // The floor leaves every rate at zero after a round with no gain.
        let unit = self.accounts.iter().map(|own| own.log_gain).fold(f64::MIN / 2.0, f64::max);
        let rate = |account: &Account| (account.log_gain - unit).exp() / (account.results + 1.0);
        let total = self.accounts.iter().map(rate).sum::<f64>().max(f64::MIN_POSITIVE);
        for account in &mut self.accounts {
            // A searcher with few results keeps most of its merit, and loses it slowly with none.
            let evidence = RECENCY * (account.results + 0.5) / (account.results + 3.0);
            account.merit += evidence * (rate(account) / total - account.merit);
            (account.results, account.log_gain) = (0.0, f64::MIN);
        }
    }
}
