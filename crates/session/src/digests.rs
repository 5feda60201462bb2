//! What a session keeps of its results, besides its summary and its optimizer.

use igo_core::internal::{Checkpoint, Stopper};

use crate::designs::OpenDesigns;
use crate::front::Front;
use crate::{Criteria, Error, Evaluation, Space, Spec};

#[derive(Default)]
pub(crate) struct Digests {
    pub(crate) front: Front,
    pub(crate) designs: OpenDesigns,
    /// Where runs may be stopped.
    pub(crate) stopper: Option<Stopper>,
}

impl Digests {
    pub(crate) fn new(spec: &Spec, space: &Space) -> Result<Self, Error> {
        let (domain, problem) = (space.domain(), space.criteria().problem());
        let stopper = spec
            .stop_early
            .as_ref()
            .map(|own| Stopper::new(domain.clone(), problem, own.last_step, spec.algorithm.noisy));
        Ok(Self { stopper: stopper.transpose()?, ..Self::default() })
    }

    /// Takes a stored result with its series, as a session did when it came.
    pub(crate) fn readmit(&mut self, result: &Evaluation, criteria: &Criteria) {
        self.designs.admit(result, criteria);
        self.note_course(result, criteria);
        let design = criteria.has_scenarios().then(|| criteria.design(result.clone()));
        if let Some(design) = design.as_ref().map_or(Some(result), Option::as_ref) {
            self.front.admit(design, criteria);
            self.note_design(design, criteria);
        }
    }

    /// Lets the stopper learn from a result with its series.
    pub(crate) fn note_course(&mut self, result: &Evaluation, criteria: &Criteria) {
        let is_telling =
            !result.is_partial() && result.aside.is_none() && !result.effort.reports.is_empty();
        if let Some(stopper) = self.stopper.as_mut().filter(|_| is_telling) {
            let run = (&*result.point, &result.setup);
            stopper.note_run(
                &criteria.judge,
                run,
                course(result, criteria),
                criteria.measure(result),
            );
        }
    }

    /// Shows the stopper what there is to beat.
    pub(crate) fn note_design(&mut self, design: &Evaluation, criteria: &Criteria) {
        if let Some(stopper) = self.stopper.as_mut().filter(|_| design.feasible_value().is_some()) {
            stopper.note_answer(criteria.costs(design));
        }
    }

    /// Judges a stopped run afresh, by the results before it.
    pub(crate) fn guess_again(&self, result: &mut Evaluation, criteria: &Criteria) {
        let (run, course) = ((&*result.point, &result.setup), course(result, criteria));
        let guess = self.stopper.as_ref().map(|own| own.outcome(&criteria.judge, run, &course));
        result.judged.guess = guess.unwrap_or_default();
        if let Some(last) = course.last() {
            result.outcome = crate::Outcome::Value(criteria.judge.first_objective(&last.glimpse));
        }
    }
}

fn course(result: &Evaluation, criteria: &Criteria) -> Vec<Checkpoint> {
    result
        .effort
        .reports
        .iter()
        .map(|own| criteria.checkpoint((&result.point, &result.setup), own))
        .collect()
}
