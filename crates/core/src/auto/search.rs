//! The searchers at work on an archive: a new point for each Ask, and each result shown to all.

use serde::{Deserialize, Serialize};

use super::Tuning;
use super::roles::{ROLES, Role, Traits};
use super::scheduler::Scheduler;
use super::team::{Origin, Team};
use crate::acquire::ScaledFront;
use crate::archive::{Archive, Context, Design, OpenDesign, RunResult, Start, Ticket};
use crate::igo::cma::{Cma, Overrides};
use crate::model::{GlobalModel, NoisyModel, Smoother};
use crate::problem::{Observation, Problem};
use crate::search::{Evolution, News, SearchContext};
use crate::space::{Cube, Encoding, Point};

/// Proposals in a row that may be old points before any new point will do.
const MOST_REPEATS: usize = 512;
/// Where nothing is asked for, the results are smoothed again once this share of them is new.
const UNSMOOTHED_SHARE: f64 = 0.1;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Search {
    pub(super) problem: Problem,
    pub(super) archive: Archive,
    pub(super) team: Team,
    pub(super) traits: Traits,
    scheduler: Scheduler,
    global_model: GlobalModel,
    smoother: Smoother,
    pub(super) theta: Cma,
    overrides: Overrides,
    tuning: Tuning,
    /// The old points allowed in a row now: fewer as they fail to lead anywhere, since each takes time.
    repeats: usize,
    /// Under noise, what the last smoothing found. Since then a lucky result may have taken the lead.
    pub(super) smoothed: Option<Smoothed>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Smoothed {
    pub(super) leader: Point,
    pub(super) result: Observation,
    /// The deviation of one run's first cost there, and the share of it that a seed's runs have in common.
    pub(super) noise: f64,
    pub(super) shared: Option<f64>,
}

/// What a proposal may go by, besides the results.
#[derive(Default)]
pub(super) struct Occasion {
    /// How many more designs the search may have.
    pub(super) remaining: Option<u64>,
    pub(super) model: Option<NoisyModel>,
    /// The block of seeds, and how many of them a local step takes.
    pub(super) seeds: (u32, usize),
}

/// The parts of a search that are borrowed side by side.
pub(super) struct Parts<'a> {
    pub(super) team: &'a mut Team,
    scheduler: &'a mut Scheduler,
    pub(super) context: SearchContext<'a>,
}

fn hire(
    traits: Traits,
    encoding: &Encoding,
    overrides: &Overrides,
    tuning: &Tuning,
) -> (Team, Scheduler) {
    let is_hired = |role: &Role| role.suits(traits) && !tuning.absent.contains(role);
    let roles: Vec<Role> = ROLES.into_iter().map(|(role, _)| role).filter(is_hired).collect();
    (
        Team::new(&roles, traits, encoding, overrides),
        Scheduler::new(&roles, traits, tuning.earned_share),
    )
}

impl Search {
    pub(super) fn new(start: &Start, overrides: Overrides, tuning: Tuning) -> Self {
        let Start { encoding, problem, settings, .. } = *start;
        let traits = Traits {
            variables: encoding.variables(),
            numbers: encoding.coordinates.len(),
            reals: encoding.reals().count(),
            has_ordering: encoding.domain.orderings().next().is_some(),
            has_front: problem.has_front(),
            has_constraints: !problem.constraints.is_empty(),
            has_gradients: false,
            shape: problem.objectives[0].shape,
            is_fit: problem.errors.is_some(),
            seeks_alternatives: problem.alternatives > 1,
            noisy: settings.noisy || problem.seeded,
            has_scatter: problem.has_scatter(),
            is_plain_cma: overrides.fix_the_update(),
        };
        let (team, scheduler) = hire(traits, encoding, &overrides, &tuning);
        let modelled =
            if traits.are_modelled() || traits.is_wide() { problem.objectives.len() } else { 0 };
        Self {
            problem: problem.clone(),
            archive: Archive::new(traits.noisy),
            team,
            traits,
            scheduler,
            global_model: GlobalModel::new(&Cube::new(encoding), modelled),
            smoother: Smoother::default(),
            theta: Cma::new(encoding, Overrides::default(), traits.are_modelled()),
            overrides,
            tuning,
            repeats: MOST_REPEATS,
            smoothed: None,
        }
    }

    /// Goes on from the same results, with the searchers for a simulation that is `noisy`, or is not.
    pub(super) fn take_for(&mut self, noisy: bool, encoding: &Encoding) {
        self.traits.noisy = noisy;
        (self.team, self.scheduler) = hire(self.traits, encoding, &self.overrides, &self.tuning);
        let results = self.archive.ranked().iter().map(|own| own.unsmoothed(&self.problem));
        self.archive.revise(results.enumerate().collect(), &self.problem);
        self.smoothed = None;
    }

    /// Forgets what the searchers have learned from a source that is now dropped. Where one has
    /// `misled`, the global model does too. With `is_last`, only full runs are left, and only they count.
    pub(super) fn start_afresh(&mut self, misled: bool, is_last: bool, context: &mut Context) {
        (self.team, self.scheduler) =
            hire(self.traits, context.encoding, &self.overrides, &self.tuning);
        if is_last {
            self.archive.count_afresh();
            context.progress.note_gain();
        }
        self.global_model.start_afresh(misled, &Cube::new(context.encoding));
        self.reconsider(context);
    }

    pub(super) fn parts<'a>(
        &'a mut self,
        occasion: Occasion,
        cube: &'a Cube<'a>,
        context: &'a mut Context,
    ) -> Parts<'a> {
        let context = SearchContext {
            encoding: context.encoding,
            cube,
            problem: &self.problem,
            archive: &self.archive,
            global_model: &mut self.global_model,
            theta: &mut self.theta,
            progress: context.progress,
            tuning: &self.tuning.search,
            rng: context.rng,
            remaining: occasion.remaining,
            noisy: self.traits.noisy,
            noisy_model: occasion.model,
            seeds: occasion.seeds,
        };
        Parts { team: &mut self.team, scheduler: &mut self.scheduler, context }
    }

    /// Whether the gains that are left are near the noise.
    pub(super) fn is_limited(&self) -> bool {
        self.team.refining().is_none_or(|own| own.is_limited())
    }

    /// Under noise, ranks the archive by a model of its runs, and gives that model.
    pub(super) fn smooth(&mut self, cube: &Cube) -> Option<NoisyModel> {
        let leader = self
            .smoothed
            .as_ref()
            .map(|own| &own.leader)
            .or(self.archive.leader().map(|own| &own.point));
        let centre = cube.site(leader.filter(|_| self.traits.are_smoothed())?);
        if self.global_model.is_stale(&self.archive) {
            self.global_model.fit(&self.archive, &self.problem, cube);
        }
        let (is_new, limits) = (self.smoother.is_stale(&self.archive, 0.0), self.is_limited());
        let around = (&centre, &self.global_model.metric(cube));
        let Some(model) = self.smoother.fit(around, limits, &self.archive, &self.problem, cube)
        else {
            self.smoothed = None;
            return None;
        };
        if is_new || self.smoothed.is_none() {
            model.smooth(limits, &mut self.archive, &self.problem);
        }
        let (noise, shared) = (model.noises().next()?, model.shared_share());
        let Design { point, result, .. } = self.archive.leader()?;
        self.smoothed = Some(Smoothed {
            leader: point.clone(),
            result: result.clone().without_curves(),
            noise,
            shared,
        });
        Some(model.around(cube.site(point)))
    }

    /// The best design by what is known, under one objective.
    pub(super) fn favourite(&self) -> Option<&Point> {
        let centre = self.team.evolution().and_then(Evolution::checked_centre);
        // Beside a walk, the evolution may be far behind.
        let (ranked, is_alone) = (self.archive.ranked(), !Role::Wide.suits(self.traits));
        let keeps_up = |own: &Design| {
            is_alone || ranked.get(ranked.len() / 4).is_none_or(|other| own.rank <= other.rank)
        };
        let centre =
            centre.filter(|own| !self.traits.are_modelled() && keeps_up(own)).map(|own| &own.point);
        centre
            .or(self.smoothed.as_ref().map(|own| &own.leader))
            .or(self.archive.leader().map(|own| &own.point))
    }

    /// A design that has not been paid for, if a searcher finds one. Old ones teach their searcher
    /// for free on the way. Under noise a repeat is worth paying for.
    pub(super) fn propose(
        &mut self,
        ticket: Ticket,
        occasion: Occasion,
        context: &mut Context,
    ) -> Option<OpenDesign> {
        let (cube, repeats) = (Cube::new(context.encoding), self.repeats);
        let Parts { team, scheduler, mut context } = self.parts(occasion, &cube, context);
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

    /// Adds the runs of a design to the archive, or else a guess for it, and shows it to every searcher.
    pub(super) fn learn(
        &mut self,
        origin: Origin,
        (point, runs, guess): (Point, Vec<RunResult>, Option<Observation>),
        remaining: Option<u64>,
        context: &mut Context,
    ) -> Design {
        let (cube, record, count) =
            (Cube::new(context.encoding), self.archive.record(), runs.len().max(1));
        let design = match guess {
            Some(guess) => self.archive.add_hinted(point, guess, &self.problem, context.encoding),
            None => self.archive.add(point, runs, &self.problem, context.encoding),
        };
        if self.traits.are_smoothed() && self.smoother.is_stale(&self.archive, UNSMOOTHED_SHARE) {
            self.smooth(&cube);
        }
        let smoothed = self.smoothed.as_ref().filter(|_| !self.traits.has_front);
        context.progress.note(smoothed.map_or(&design.result, |own| &own.result));
        context.progress.note_further_runs(count - 1);
        let (is_asked, role) = match origin {
            Origin::Ticket(ticket) => (true, self.team.owner(ticket)),
            Origin::Earlier(role) => (true, role),
            Origin::Elsewhere => (false, None),
        };
        let leads = self.archive.leader().is_some_and(|leader| leader.serial == design.serial);
        let log_gain = is_asked.then(|| self.log_gain(&design, record)).flatten();
        let (news, occasion) = (
            News { design: &design, leads, log_gain },
            Occasion { remaining, ..Occasion::default() },
        );
        let Parts { team, scheduler, mut context } = self.parts(occasion, &cube, context);
        team.all().for_each(|(role, member)| member.learn(news, origin, role, &mut context));
        if is_asked {
            scheduler.credit(role, news, team, &context);
        }
        for wrong in self.team.take_findings() {
            self.archive.distrust(wrong);
            self.team.end_walks();
        }
        design
    }

    /// Shows the searchers that the guesses in the archive have changed.
    pub(super) fn reconsider(&mut self, context: &mut Context) {
        let cube = Cube::new(context.encoding);
        self.smoothed = None;
        self.smoother = Smoother::default();
        context.progress.rebase(self.archive.leader().map(|own| &own.result));
        let Parts { team, mut context, .. } = self.parts(Occasion::default(), &cube, context);
        team.all().for_each(|(_, member)| member.reconsider(&mut context));
    }

    /// Adds a run to a design that the searchers have learned, or to one that they need not hear of.
    /// If a scenario that was skipped turns out to bind, what they took for the best no longer is.
    pub(super) fn add_late(
        &mut self,
        point: Point,
        run: RunResult,
        context: &mut Context,
    ) -> Design {
        let before = self.archive.leader().filter(|own| own.point == point).map(Design::fitness);
        let design = self.archive.add(point, vec![run], &self.problem, context.encoding);
        context.progress.note_further_runs(1);
        if !self.traits.noisy
            && self.problem.scenarios > 1
            && before.is_some_and(|own| own < design.fitness())
        {
            self.archive.guess_again(&self.problem, &Cube::new(context.encoding));
            self.team.end_walks();
            context.progress.forget_gains();
        }
        design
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
