//! Results and points from elsewhere, as a session takes them.

use std::sync::Arc;

use igo_proto::v1::{self, evaluation};
use igo_session::{
    EarlierCopies, Error, Imported, Novelty, Outcome, Outputs, Prior, Settled, Space,
    check_outputs, limits,
};

use super::requests::{NO_OUTCOME, each};
use super::values::{
    failure_from_wire, gradients_from_wire, series_from_wire, time_from_wire, values_from_wire,
};

pub(crate) fn evaluations(
    space: Arc<Space>,
    evaluations: Vec<v1::Evaluation>,
    mut counts: Vec<u32>,
) -> Result<Novelty, Error> {
    check_counts(&counts, evaluations.len())?;
    let are_of_points = evaluations
        .iter()
        .zip(&counts)
        .any(|(evaluation, &copies)| copies > 0 && evaluation.outcome.is_none());
    let imported = each("evaluations", evaluations, |evaluation| imported(&space, evaluation))?;
    let mut is_kept = imported.iter().map(Option::is_some);
    counts.retain(|_| is_kept.next() == Some(true));
    let prior = Prior::Evaluations(imported.into_iter().flatten().collect());
    Ok(Novelty::new(space, prior, EarlierCopies { counts, are_of_points }))
}

pub(crate) fn points(
    space: Arc<Space>,
    points: Vec<v1::Point>,
    counts: Vec<u32>,
) -> Result<Novelty, Error> {
    check_counts(&counts, points.len())?;
    let points = each("points", points, |point| {
        let mut values = values_from_wire(point.values);
        // A result's values may be queued as they are, and only their design counts.
        space.take_setup(&mut values).ok();
        let point = space.point(values)?;
        space.check_allowed(&point).map(|()| point)
    })?;
    Ok(Novelty::new(space, Prior::Points(points), EarlierCopies { counts, are_of_points: true }))
}

fn check_counts(counts: &[u32], items: usize) -> Result<(), Error> {
    if !counts.is_empty() && counts.len() != items {
        return Err(Error::invalid("earlier_copies", "it needs one count for each entry, or none"));
    }
    Ok(())
}

/// `None` for an evaluation that its marks leave out.
fn imported(space: &Space, evaluation: v1::Evaluation) -> Result<Option<Imported>, Error> {
    if evaluation.discarded || evaluation.retried || evaluation.stopped {
        return Ok(None);
    }
    limits::short_text("worker", &evaluation.worker)?;
    let v1::Candidate { id, values, .. } = evaluation.candidate.unwrap_or_default();
    let mut outputs = evaluation.outputs;
    check_stored_outputs(space, &mut outputs)?;
    let series = series_from_wire(evaluation.series)?;
    let given = match evaluation.outcome {
        Some(evaluation::Outcome::Value(value)) => Some(Outcome::Value(value)),
        Some(evaluation::Outcome::Failure(failure)) => Some(failure_from_wire(failure)),
        None if outputs.is_empty() && series.is_empty() => {
            return Err(Error::invalid("outcome", NO_OUTCOME));
        }
        None => None,
    };
    let mut values = values_from_wire(values);
    if !evaluation.learned_from.is_empty() {
        let value = given.as_ref().and_then(Outcome::value);
        return space.earlier_result(&evaluation.learned_from, values, (value, outputs, series));
    }
    let setup = match space.take_setup(&mut values) {
        Err(_) if evaluation.outside => return Ok(None),
        setup => setup?,
    };
    // A trial may fail before it has drawn all of its parameters.
    let has_failed = given.as_ref().is_some_and(|outcome| outcome.value().is_none());
    let may_skip = evaluation.outside && (has_failed || space.excludes(&values));
    let point = match space.point(values) {
        Err(_) if may_skip => return Ok(None),
        point => point?,
    };
    let time = |field, time: Option<_>| time.map(|time| time_from_wire(field, time)).transpose();
    let Settled { outcome, judged, .. } =
        space.criteria().settle_imported((&point, &setup), given, &mut outputs, &series);
    Ok(Some(Imported {
        id,
        point,
        setup,
        outcome,
        series,
        gradients: gradients_from_wire(evaluation.gradients),
        judged,
        outputs,
        worker: evaluation.worker.into(),
        started_at: time("started_at", evaluation.started_at)?,
        finished_at: time("finished_at", evaluation.finished_at)?,
        offers: evaluation.offers,
        study: None,
    }))
}

/// A session lists a result's value, its first objective and what is derived beside a full set of outputs.
fn check_stored_outputs(space: &Space, outputs: &mut Outputs) -> Result<(), Error> {
    let criteria = space.criteria();
    let is_extra = |name: &String, _: &mut f64| {
        name == "value" || *name == criteria.objectives()[0] || criteria.derives(name)
    };
    let extra: Vec<_> = outputs.extract_if(.., is_extra).collect();
    check_outputs(outputs)?;
    outputs.extend(extra);
    Ok(())
}
