//! Runs that report their progress, and stopping them.

use igo_core::internal::{Checkpoint, VALUE, purpose};

use crate::{
    Candidate, Effort, Error, Evaluation, Judged, Now, Outcome, Outputs, Report, Session, Settled,
    Standing, check_outputs, limits,
};

const CONTRADICTED: &str = "an output in `only_worsens` has improved during a run, so it stops no more runs on certainty. Some that it did stop may have been good";

const SHORT: &str = "a run finished long before its reports had reached `last_step`. If runs have fewer steps than that, stopped ones are charged too little, and the saving is overstated";

const MUTE: &str = "a report had no value, and no output that an objective or a constraint uses. If all are like that, no run can be stopped; check their names";

/// The reports of one offer. The last is the latest, and those before it are checkpoints.
#[derive(Default)]
pub(super) struct Course {
    offer: u32,
    reports: Vec<Report>,
    checkpoints: Vec<Checkpoint>,
    /// The latest is no checkpoint, so the next takes its place.
    is_passing: bool,
}

impl Session {
    /// Takes the report of a candidate's `offer`, where zero is the latest. Says whether its run should end.
    pub fn report(&mut self, id: u64, offer: u32, report: Report, now: Now) -> Result<bool, Error> {
        self.check_ids("candidate_id", [id].into_iter())?;
        check_outputs(&report.outputs)?;
        if let Some((name, _)) = report.outputs.iter().find(|(_, number)| number.is_nan()) {
            let field = if name == VALUE { name.clone() } else { format!("outputs[{name:?}]") };
            return Err(Error::invalid(
                field,
                "it is NaN, which says nothing of how the run will end; leave it out, or tell a failure",
            ));
        }
        let Some(open) = self.leases.get(id).filter(|_| !self.summary.progress.stopped) else {
            return Ok(true);
        };
        let latest = open.times_offered();
        match open.standing {
            Standing::Abandoned(_) => return Ok(open.effort.is_stopped),
            Standing::Leased | Standing::Expired if offer == 0 || offer == latest => {}
            _ => return Ok(false),
        }
        let course = self.courses.entry(id).or_default();
        if course.offer != latest {
            *course = Course { offer: latest, ..Course::default() };
        }
        if let Some(before) = course.reports.last().filter(|own| own.step > report.step) {
            let problem = format!(
                "it is {}, and this run has already reported step {}",
                report.step, before.step
            );
            return Err(Error::invalid("step", problem));
        }
        let (criteria, stopper) = (self.space.criteria(), self.digests.stopper.as_ref());
        let is_repeat = course.reports.last().is_some_and(|own| own.step == report.step);
        let replaces_checkpoint = is_repeat && !course.is_passing;
        if course.is_passing || is_repeat {
            course.reports.pop();
            course.checkpoints.pop();
        }
        let before = course.reports.last().map(|own| own.step);
        course.is_passing = !stopper.is_some_and(|own| own.is_checkpoint(before, report.step));
        let run = (&*open.point, &open.setup);
        course.checkpoints.push(criteria.checkpoint(run, &report));
        let heeded = report.outputs.iter().filter(|(name, _)| criteria.heeds(name));
        let outputs: Outputs = heeded.map(|(name, &number)| (name.clone(), number)).collect();
        let is_mute = stopper.is_some() && outputs.is_empty() && !report.outputs.is_empty();
        course.reports.push(Report { step: report.step, outputs });

        let is_new = !course.is_passing && !replaces_checkpoint;
        let run = (run.0, run.1, purpose(&open.searcher));
        let guess =
            stopper.and_then(|own| own.review(&criteria.judge, run, &course.checkpoints, is_new));
        let value =
            course.checkpoints.last().map(|own| criteria.judge.first_objective(&own.glimpse));
        self.leases.renew(id, now.steady);
        if is_mute {
            self.warn(MUTE);
        }
        let Some((guess, value)) = guess.zip(value) else { return Ok(false) };
        self.stop_run(id, (guess, value), report, now);
        Ok(true)
    }

    /// Records a run as ended by this report.
    fn stop_run(&mut self, id: u64, (guess, value): (Vec<f64>, f64), report: Report, now: Now) {
        let Some(mut candidate) = self.leases.remove(id) else { return };
        let Report { step, mut outputs } = report;
        if self.space.criteria().objectives()[0] == VALUE {
            outputs.remove(VALUE);
        }
        // Step zero has cost something too, and a run that costs nothing would never end a budget.
        let steps = self.summary.definition.spec.stop_early.as_ref().map_or(1, |own| own.last_step);
        let share = Some(f64::from(step.max(1)) / f64::from(steps));
        let effort = Effort { share, is_stopped: true, reports: Vec::new() };
        let settled = Settled {
            judged: Judged { guess, ..Judged::default() },
            ..Outcome::Value(value).into()
        };
        let position = self.close(
            &candidate,
            (0, effort.clone()),
            settled,
            (outputs, Default::default(), Default::default()),
            now,
        );
        (candidate.standing, candidate.effort) = (Standing::Abandoned(position), effort);
        self.leases.insert(candidate, now.steady);
        self.leases.keep_stopped(limits::STOPPED_CANDIDATES);
    }

    /// Removes a candidate's reports, and gives them if they are those of this `offer` and worth storing.
    pub(super) fn take_reports(&mut self, id: u64, offer: Option<u32>) -> Vec<Report> {
        let course = self.courses.remove(&id).filter(|own| Some(own.offer) == offer);
        course.filter(|_| self.digests.stopper.is_some()).map(|own| own.reports).unwrap_or_default()
    }

    /// Each run that is out and has reported, with its reports.
    pub fn running(&self) -> impl Iterator<Item = (&Candidate, &[Report])> {
        let leased = self.leases.iter().filter(|own| own.standing == Standing::Leased);
        leased.filter_map(|own| {
            let course =
                self.courses.get(&own.id).filter(|course| course.offer == own.times_offered())?;
            Some((own, &course.reports[..]))
        })
    }

    /// Warns where the reports of a `result` with a value belie the spec.
    pub(super) fn check_course(&mut self, result: &Evaluation) {
        let steps = self.summary.definition.spec.stop_early.as_ref().map_or(0, |own| own.last_step);
        // A worker may report seldom, and its last reports may be lost.
        if let [.., before, last] = &result.effort.reports[..]
            && result.setup.below == 0
            && 2 * u64::from(last.step) - u64::from(before.step) < u64::from(steps / 4)
        {
            self.warn(SHORT);
        }
        if self.digests.stopper.as_ref().is_some_and(|own| own.is_contradicted()) {
            self.warn(CONTRADICTED);
        }
    }
}
