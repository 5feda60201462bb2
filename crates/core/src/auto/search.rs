//! The searchers at work on an archive: a new point for each Ask, and each result shown to all.

use serde::{Deserialize, Serialize};

use super::Tuning;
use super::roles::{ROLES, Role, Traits};
use super::scheduler::Scheduler;
use super::team::{Origin, Team};
use crate::acquire::ScaledFront;
use crate::allocate::Recommendation;
use crate::archive::{Archive, Context, Design, OpenDesign, Start, Ticket};
use crate::igo::cma::{Cma, Overrides};
use crate::model::GlobalModel;
use crate::problem::{Observation, Problem};
use crate::search::{Evolution, News, SearchContext, SearchTuning};
use crate::space::{Cube, Point};

/// Proposals in a row that may be old points before any new point will do.
const MOST_REPEATS: usize = 512;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Search {
    pub(super) problem: Problem,
    pub(super) archive: Archive,
    pub(super) team: Team,
    pub(super) traits: Traits,
    scheduler: Scheduler,
    global_model: GlobalModel,
    pub(super) theta: Cma,
    tuning: SearchTuning,
    /// The old points allowed in a row now: fewer as they fail to lead anywhere, since each takes time.
    repeats: usize,
    pub(super) recommendation: Recommendation,
}

/// The parts of a search that are borrowed side by side.
struct Parts<'a> {
    team: &'a mut Team,
    scheduler: &'a mut Scheduler,
    recommendation: &'a mut Recommendation,
    context: SearchContext<'a>,
}

impl Search {
    pub(super) fn new(start: &Start, overrides: &Overrides, tuning: Tuning) -> Self {
        let Start { encoding, problem, settings, .. } = *start;
        let traits = Traits {
            variables: encoding.variables(),
            numbers: encoding.coordinates.len(),
            reals: encoding.reals().count(),
            has_ordering: encoding.domain.orderings().next().is_some(),
            has_front: problem.has_front(),
            has_constraints: !problem.constraints.is_empty(),
            shape: problem.objectives[0].shape,
            is_fit: problem.errors.is_some(),
            seeks_alternatives: problem.alternatives > 1,
            noisy: settings.noisy,
            is_plain_cma: overrides.fix_the_update(),
        };
        let is_hired = |role: &Role| role.suits(traits) && !tuning.absent.contains(role);
        let roles: Vec<Role> = ROLES.into_iter().map(|(role, _)| role).filter(is_hired).collect();
        let modelled = if traits.are_modelled() { problem.objectives.len() } else { 0 };
        Self {
            problem: problem.clone(),
            archive: Archive::default(),
            team: Team::new(&roles, traits, encoding, overrides),
            traits,
            scheduler: Scheduler::new(&roles, traits, tuning.earned_share),
            global_model: GlobalModel::new(&Cube::new(encoding), modelled, traits.noisy),
            theta: Cma::new(encoding, Overrides::default(), traits.are_modelled()),
            tuning: tuning.search,
            repeats: MOST_REPEATS,
            recommendation: Recommendation::default(),
        }
    }

    fn parts<'a>(&'a mut self, cube: &'a Cube<'a>, context: &'a mut Context) -> Parts<'a> {
        let context = SearchContext {
            encoding: context.encoding,
            cube,
            problem: &self.problem,
            archive: &self.archive,
            global_model: &mut self.global_model,
            theta: &mut self.theta,
            progress: context.progress,
            tuning: &self.tuning,
            rng: context.rng,
            remaining: context.remaining.map(|runs| runs.div_ceil(self.problem.scenarios as u64)),
            noisy: self.traits.noisy,
        };
        let (team, scheduler) = (&mut self.team, &mut self.scheduler);
        Parts { team, scheduler, recommendation: &mut self.recommendation, context }
    }

    /// A design that has not been paid for, if a searcher finds one. Old ones teach their searcher
    /// for free on the way. Under noise a repeat is worth paying for.
    pub(super) fn propose(&mut self, ticket: Ticket, context: &mut Context) -> Option<OpenDesign> {
        let (cube, repeats) = (Cube::new(context.encoding), self.repeats);
        let Parts { team, scheduler, mut context, .. } = self.parts(&cube, context);
        for _ in 0..repeats {
            let Some((role, proposal)) = scheduler.hand_out(ticket, team, &mut context) else {
                break;
            };
            let point = context.encoding.repair(proposal.point);
            match context.archive.seen.get(&point).filter(|_| !context.noisy) {
                None => {
                    self.repeats = MOST_REPEATS.min(repeats + 8);
                    let forecast = proposal.promise.map(|own| own.costs).unwrap_or_default();
                    return Some(OpenDesign { forecast, ..OpenDesign::new(point) });
                }
                Some(Some(fitness)) if !context.problem.has_front() => {
                    let result = context.problem.admit(fitness.into());
                    let design = &Design::new(point, result, context.archive.results());
                    let news = News { design, leads: false, log_gain: None };
                    team.member(role)?.learn(news, Origin::Ticket(ticket), role, &mut context);
                }
                Some(_) => team.member(role)?.forget(ticket),
            }
        }
        self.repeats = (repeats / 2).max(4);
        None
    }

    /// Adds the result of a design to the archive, and shows it to every searcher.
    pub(super) fn learn(
        &mut self,
        origin: Origin,
        point: Point,
        result: Observation,
        context: &mut Context,
    ) {
        let (cube, record) = (Cube::new(context.encoding), self.archive.record());
        let design = &self.archive.add(point, result, &self.problem, context.encoding);
        let (is_asked, role) = match origin {
            Origin::Ticket(ticket) => (true, self.team.owner(ticket)),
            Origin::Earlier(role) => (true, role),
            Origin::Elsewhere => (false, None),
        };
        let leads = self.archive.leader().is_some_and(|leader| leader.serial == design.serial);
        let log_gain = is_asked.then(|| self.log_gain(design, record)).flatten();
        let (news, traits) = (News { design, leads, log_gain }, self.traits);
        let Parts { team, scheduler, recommendation, mut context } = self.parts(&cube, context);
        team.all().for_each(|(role, member)| member.learn(news, origin, role, &mut context));
        if is_asked {
            scheduler.credit(role, news, team, &context);
        }
        if traits.noisy && !traits.has_front {
            let centre = team.evolution().and_then(Evolution::checked_centre);
            recommendation.review(centre, traits.are_modelled(), &mut context);
        }
    }

    /// The logarithm of what the newest design has gained, where the best value was `record` before.
    fn log_gain(&self, newest: &Design, record: f64) -> Option<f64> {
        let log_gain = if !self.problem.has_front() {
            Some(record - self.archive.record()).filter(|gain| gain.is_finite())?.max(0.0).ln()
        } else if newest.is_on_front() || self.archive.front().is_empty() {
            ScaledFront::new(&self.archive, &self.problem)?.log_gain(newest)
        } else {
            f64::NEG_INFINITY
        };
        (log_gain < f64::INFINITY).then_some(log_gain)
    }
}
