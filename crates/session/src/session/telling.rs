//! Recording results.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::job::Event;
use crate::search::Lesson;
use crate::{
    Aside, Candidate, Effort, Error, Evaluation, FailureKind, Gradients, LapseCause, Now, Offer,
    Origin, Outcome, Outputs, Series, Session, Settled, Standing, limits,
};

const TOO_MANY_NAMES: &str = "the results have more than 1,000 names of outputs; all are kept, but only JSON Lines exports the rest";
/// The most parameters about which there is a warning that an output contradicts them.
const CONTRADICTIONS: usize = 3;

/// A worker's answer to an offer.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The candidate's id.
    pub id: u64,
    /// The offer's number; zero means the latest.
    pub offer: u32,
    /// What the worker says.
    pub verdict: Verdict,
    /// The named numbers that come with it.
    pub outputs: Outputs,
    /// The series that come with it.
    pub series: Series,
    /// The gradients that come with it, not yet checked.
    pub gradients: Gradients,
    /// What the evaluation printed, for the message if its outputs are at fault.
    pub log: String,
}

/// What a worker says of a candidate.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// This is its result.
    Final(Outcome),
    /// Its result is its outputs alone.
    Outputs,
    /// The worker was at fault, as this message says: offer it again.
    Retry(String),
}

/// What came of a batch of answers. A request to retry that is granted or ignored is neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Told {
    /// Results recorded.
    pub accepted: u32,
    /// Answers for candidates that already had a result.
    pub duplicates: u32,
    /// Those of the recorded results that have an output with a parameter's name and another value.
    pub contradictions: u32,
    /// Those of them that are failures because of their outputs.
    pub flawed: u32,
    /// Those of the flawed that point to a wrong set-up.
    pub unfit: u32,
    /// The position of the last of the flawed.
    pub last_flawed: u64,
    /// Recorded results with no objective, whose outputs break a constraint. None is among the flawed.
    pub beyond_limit: u32,
}

impl Session {
    /// Records all the answers or, on an error, none.
    pub fn tell(&mut self, answers: Vec<Answer>, now: Now) -> Result<Told, Error> {
        self.check_ids("results", answers.iter().map(|answer| answer.id))?;
        let mut told = Told::default();
        for Answer { id, offer, verdict, mut outputs, series, gradients, log } in answers {
            let Some(open) = self.leases.get(id) else {
                told.duplicates += 1;
                continue;
            };
            let has_result = matches!(open.standing, Standing::Abandoned(_));
            let outcome = match verdict {
                Verdict::Retry(message) => {
                    let cause = LapseCause::Retry(limits::abridge(message, limits::MESSAGE_BYTES));
                    let standing = self.lapse(id, offer, cause, now);
                    told.accepted += u32::from(matches!(standing, Some(Standing::Abandoned(_))));
                    told.duplicates += u32::from(has_result);
                    continue;
                }
                Verdict::Final(outcome) => Some(outcome),
                Verdict::Outputs => None,
            };
            let mut settled = self.space.criteria().settle(
                (&open.point, &open.setup),
                outcome,
                &mut outputs,
                &series,
            );
            let stands = !has_result || settled.outcome.value().is_some();
            let Some(candidate) = stands.then(|| self.leases.remove(id)).flatten() else {
                told.duplicates += 1;
                continue;
            };
            if let Outcome::Failure(kind, message) = &mut settled.outcome
                && *kind != FailureKind::Evaluation
            {
                if !log.is_empty() {
                    *message = limits::abridge(format!("{message}; {log}"), limits::MESSAGE_BYTES);
                }
                if settled.is_beyond_limit {
                    told.beyond_limit += 1;
                } else {
                    told.flawed += 1;
                    told.unfit += u32::from(settled.is_unfit);
                    told.last_flawed = self.summary.progress.evaluations;
                }
            }
            let contradicts = self.space.contradictions(&candidate.point, &outputs).next();
            told.contradictions += u32::from(contradicts.is_some());
            // What a run was charged stands, unless it has gone on after its stop.
            let share = match has_result && !candidate.effort.is_stopped {
                true => candidate.effort.share,
                false => self.share(&candidate, candidate.offer(offer), now),
            };
            self.close(
                &candidate,
                (offer, Effort { share, ..Effort::default() }),
                settled,
                (outputs, series, gradients),
                now,
            );
            told.accepted += 1;
        }
        Ok(told)
    }

    /// Records a candidate's result, and returns its position.
    pub(super) fn close(
        &mut self,
        candidate: &Candidate,
        (offer, mut effort): (u32, Effort),
        Settled { outcome, judged, .. }: Settled,
        (outputs, series, gradients): (Outputs, Series, Gradients),
        now: Now,
    ) -> u64 {
        let offer = candidate.offer(offer);
        effort.reports = self.take_reports(candidate.id, offer.map(|own| own.number));
        let progress = &mut self.summary.progress;
        // Leases must last for a full run.
        if outcome.value().is_some() && effort.share.is_none() {
            progress.longest_evaluation =
                progress.longest_evaluation.max(offer.map(|offer| elapsed(offer, now)));
        }
        let mut origin = candidate.origin;
        if candidate.standing == Standing::Shelved {
            // Its share of the budget may have gone to another. The result is then a gift.
            if progress.remaining() == Some(0) {
                (origin, progress.imported) = (Origin::Imported, progress.imported + 1);
                effort.share = None;
            } else {
                progress.handed_out += 1;
            }
        }
        let position = match candidate.standing {
            Standing::Abandoned(position) => {
                let was_failure = u64::from(!candidate.effort.is_stopped);
                progress.failures -= was_failure;
                progress.replaced_failures += was_failure;
                progress.outside -=
                    u64::from(progress.outside > 0 && !self.space.contains(&candidate.point));
                progress.expenses.remove(&candidate.effort, candidate.setup.below);
                position
            }
            _ => progress.evaluations,
        };
        let evaluation = Evaluation {
            position,
            id: candidate.id,
            point: Arc::clone(&candidate.point),
            setup: candidate.setup.clone(),
            outcome,
            outputs,
            series,
            gradients,
            judged,
            infeasible: false,
            aside: None,
            origin,
            searcher: Arc::clone(&candidate.searcher),
            known: candidate.known,
            worker: offer.map(|offer| Arc::clone(&offer.worker)).unwrap_or_default(),
            started_at: offer.map(|offer| offer.started_at),
            finished_at: Some(now.wall),
            offers: candidate.times_offered(),
            drawn: progress.drawn,
            best_before: None,
            effort,
        };
        self.record(evaluation);
        position
    }

    /// Adds a result to the history, or puts a value in the place of a failure or a stopped run.
    pub(super) fn record(&mut self, mut evaluation: Evaluation) {
        let progress = &mut self.summary.progress;
        progress.slopes.screen(&mut evaluation, &self.space);
        let is_new = evaluation.position == progress.evaluations;
        if is_new {
            progress.evaluations += 1;
            evaluation.best_before = self.best_so_far();
        }
        let lesson = self.judge(&mut evaluation);
        self.note(if is_new { Event::Result(lesson) } else { Event::Replacement(lesson) });
        self.unstored.evaluations.push(evaluation);
        let progress = &mut self.summary.progress;
        if progress.grace_until.take_if(|until| progress.evaluations >= *until).is_some() {
            self.note(Event::Budget);
        }
    }

    /// The value for a new result's `best_before`.
    pub(super) fn best_so_far(&self) -> Option<f64> {
        self.summary.best.as_ref().filter(|_| !self.space.criteria().are_several())?.outcome.value()
    }

    /// Judges a result and counts it. Returns what there is to learn from it.
    pub(super) fn judge(&mut self, evaluation: &mut Evaluation) -> Lesson {
        let progress = &mut self.summary.progress;
        if let Some(study) =
            progress.studies.iter_mut().find(|own| own.key() == evaluation.setup.study)
        {
            study.results += 1;
            (evaluation.aside, evaluation.infeasible) = (None, false);
            return Lesson::of(evaluation, &self.space);
        }
        progress.expenses.add(evaluation, &self.space);
        progress.slopes.count(evaluation, &self.summary.definition.spec);
        self.note_names(evaluation);
        self.note_contradictions(evaluation);
        let progress = &mut self.summary.progress;
        let is_outside = progress.amended_at.is_some() && !self.space.contains(&evaluation.point);
        (evaluation.aside, evaluation.infeasible) = (is_outside.then_some(Aside::Outside), false);
        progress.failures += u64::from(evaluation.outcome.value().is_none());
        progress.outside += u64::from(is_outside);
        let lesson = Lesson::of(evaluation, &self.space);
        let has_value = evaluation.outcome.value().is_some() && !evaluation.effort.is_stopped;
        if let Some(fitness) = lesson.fitness().filter(|_| has_value) {
            evaluation.infeasible = fitness.is_infeasible();
            progress.infeasible += u64::from(evaluation.infeasible);
            self.digests.note_course(evaluation, self.space.criteria());
            self.check_course(evaluation);
            // The summary is copied at each commit, and so its results have no series or gradients.
            let series = std::mem::take(&mut evaluation.series);
            let gradients = std::mem::take(&mut evaluation.gradients);
            let criteria = self.space.criteria();
            evaluation.judged.design =
                self.digests.designs.admit(evaluation, criteria).map(Arc::new);
            if !criteria.has_scenarios() && !evaluation.is_partial() {
                self.let_compete(evaluation, fitness);
            } else if let Some(design) = criteria.design(evaluation.clone()) {
                self.let_compete(&design, criteria.fitness(&design));
            }
            (evaluation.series, evaluation.gradients) = (series, gradients);
        }
        lesson
    }

    fn note_contradictions(&mut self, result: &Evaluation) {
        let noted = &mut self.summary.progress.contradictions;
        for found in self.space.contradictions(&result.point, &result.outputs) {
            if noted.len() < CONTRADICTIONS && !noted.contains_key(found.parameter) {
                Arc::make_mut(noted).insert(found.parameter.to_owned(), found.warning(result.id));
            }
        }
    }

    pub(super) fn note_names(&mut self, result: &Evaluation) {
        let (progress, needed) = (&mut self.summary.progress, self.space.criteria().needed());
        let has_room = note_names(&mut progress.outputs, &result.judged.derived, needed)
            & note_names(&mut progress.outputs, &result.outputs, needed)
            & note_names(&mut progress.series, &result.series, needed);
        if !has_room {
            self.warn(TOO_MANY_NAMES);
        }
    }
}

/// Adds the new names, the `needed` ones first. Says whether there was room for all.
fn note_names<T>(
    known: &mut Arc<Vec<String>>,
    named: &BTreeMap<String, T>,
    needed: &[String],
) -> bool {
    if named.is_empty()
        || known.iter().filter(|name| named.contains_key(*name)).count() == named.len()
    {
        return true;
    }
    for name in needed.iter().filter(|name| named.contains_key(*name)).chain(named.keys()) {
        // Besides a full set of outputs, a result may keep its value as one.
        match known.iter().chain([name]).filter(|name| *name != "value").count() {
            _ if known.contains(name) => {}
            ..=limits::OUTPUTS => Arc::make_mut(known).push(name.clone()),
            _ => return false,
        }
    }
    true
}

/// Only an offer from before a restart needs the wall clock, which may have jumped.
pub(super) fn elapsed(offer: &Offer, now: Now) -> Duration {
    match offer.started {
        Some(started) => now.steady.saturating_sub(started),
        None => Duration::from_micros(now.wall.saturating_sub(offer.started_at).max(0) as u64),
    }
}
