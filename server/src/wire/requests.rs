//! Requests, as a session takes them.

use std::time::Duration;

use igo_proto::v1::update_session_request::TargetChange;
use igo_proto::v1::{self, candidate_result};
use igo_session::{
    Answer, Ask, Change, Control, Error, GoalChange, Outcome, Selection, Space, Spec, Verdict,
    check_outputs, limits,
};

use super::spec::{budget_from_wire, cost_from_wire};
use super::values::{failure_from_wire, gradients_from_wire, series_from_wire, time_from_wire};

// Clients check a table against the one before they send any of it.
const _: () = assert!(igo_proto::MAX_TEXT_BYTES == limits::TEXT_BYTES);
const _: () = assert!(igo_proto::MAX_OUTPUTS == limits::OUTPUTS);
const _: () = assert!(igo_proto::MAX_SERIES_NUMBERS == limits::SERIES_NUMBERS);
const _: () = assert!(igo_proto::MAX_OUTPUT_NAME_BYTES == limits::OUTPUT_NAME_BYTES);

pub(super) const NO_OUTCOME: &str = "it needs a value or a failure, or outputs";

pub(crate) fn ask(request: v1::AskRequest, space: &Space) -> Result<Ask, Error> {
    if space.has_settings() && !request.with_settings {
        let settings = match (space.scenarios(), space.levels()) {
            ([], []) => "a seed",
            ([], _) => "the settings of a level",
            _ => "the settings of a scenario",
        };
        return Err(Error::Unsuited(format!(
            "each run of this session needs {settings} besides its parameters, and this worker has not said \
             that it passes those on. Upgrade igo on the worker. One of your own must give the simulation \
             every entry of Candidate.values, and set with_settings in its Ask"
        )));
    }
    // A negative length is refused just as zero is.
    let lease = request.lease.map(|lease| Duration::try_from(lease).unwrap_or_default());
    let ask = Ask {
        count: request.count,
        worker: request.worker.into(),
        request_id: request.request_id.into(),
        lease,
    };
    ask.check().map(|()| ask)
}

pub(crate) fn answers(results: Vec<v1::CandidateResult>) -> Result<Vec<Answer>, Error> {
    each("results", results, |result| {
        check_outputs(&result.outputs)?;
        let series = series_from_wire(result.series)?;
        let verdict = match result.outcome {
            Some(candidate_result::Outcome::Value(value)) => Verdict::Final(Outcome::Value(value)),
            Some(candidate_result::Outcome::Failure(failure)) if failure.retry => {
                Verdict::Retry(failure.message)
            }
            Some(candidate_result::Outcome::Failure(failure)) => {
                Verdict::Final(failure_from_wire(failure))
            }
            None if result.outputs.is_empty() && series.is_empty() => {
                return Err(Error::invalid("outcome", NO_OUTCOME));
            }
            None => Verdict::Outputs,
        };
        Ok(Answer {
            id: result.candidate_id,
            offer: result.offer,
            verdict,
            outputs: result.outputs,
            series,
            gradients: gradients_from_wire(result.gradients),
            log: result.log,
        })
    })
}

/// What an update does, unless it is an [amendment].
pub(crate) fn control(request: &v1::UpdateSessionRequest) -> Result<Control, Error> {
    let bare = v1::UpdateSessionRequest {
        session: request.session.clone(),
        confirm: request.confirm,
        ..Default::default()
    };
    match request.confirm {
        0 => Ok(Control::Aim(goal(request))),
        runs if *request == bare => Ok(Control::Confirm(runs)),
        _ => Err(Error::invalid("confirm", "it goes with no other change")),
    }
}

fn goal(request: &v1::UpdateSessionRequest) -> GoalChange {
    let target = match request.target_change {
        Some(TargetChange::Target(target)) => Some(Some(target)),
        Some(TargetChange::ClearTarget(true)) => Some(None),
        Some(TargetChange::ClearTarget(false)) | None => None,
    };
    GoalChange {
        budget: request.max_evaluations.map(budget_from_wire),
        target,
        cost: request.max_cost.map(cost_from_wire),
    }
}

/// The whole update as an amendment, if it changes more of a session with this `spec` than its goal.
pub(crate) fn amendment(request: &v1::UpdateSessionRequest, spec: &Spec) -> Option<Change> {
    let tolerance = request.tolerance.filter(|&new| new != spec.tolerance);
    let alternatives = request.alternatives.filter(|&new| new.max(1) != spec.alternatives.max(1));
    let is_needed = tolerance.is_some() || alternatives.is_some();
    is_needed.then(|| Change::Aim { tolerance, alternatives, goal: goal(request) })
}

pub(crate) fn selection(given: v1::Selection) -> Result<Selection, Error> {
    let v1::Selection { candidate_ids, worker, since, until, message, imported } = given;
    limits::at_most("candidate_ids", candidate_ids.len(), limits::BATCH, "candidates")?;
    // As from a shell's unset variable, which must not select everything.
    for (field, text) in [("worker", &worker), ("message", &message)] {
        if text.as_ref().is_some_and(String::is_empty) {
            return Err(Error::invalid(field, "it is empty"));
        }
    }
    Ok(Selection {
        ids: candidate_ids.into_iter().collect(),
        worker,
        since: since.map(|time| time_from_wire("since", time)).transpose()?,
        until: until.map(|time| time_from_wire("until", time)).transpose()?,
        message,
        imported,
    })
}

/// Converts a repeated field, naming the entry at fault.
pub(super) fn each<Wire, T>(
    field: &str,
    items: Vec<Wire>,
    convert: impl Fn(Wire) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    limits::at_most(field, items.len(), limits::BATCH, "entries")?;
    let convert =
        |(index, item)| convert(item).map_err(|error| error.within(&format!("{field}[{index}]")));
    items.into_iter().enumerate().map(convert).collect()
}
