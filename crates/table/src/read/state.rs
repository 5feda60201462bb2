//! What a row's state says of its result. A word that is not known is never taken for success.

use super::{Error, Options, Record, quoted};
use crate::columns::fold;

/// What a user says that a state means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// The row's value counts.
    Complete,
    /// The row is a failure.
    Failed,
    /// The row is left out.
    Skip,
}

/// Of two states in one row, the greater holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    Complete,
    /// Complete, and outside the space of the session that it came from.
    Outside,
    /// With the state itself, where that says more than "failed".
    Failed(String),
    /// From a cheap level of the session that it came from. It may be a failure, or outside.
    Cheap,
    /// From a study that that session learned from.
    Earlier,
    /// It is no result, for this reason.
    Skipped(&'static str),
}

/// How Dakota's interface is named where a model stands in for the simulation.
const SURROGATE: &str = "APPROX_INTERFACE";

pub(super) fn read(record: &Record, options: &Options) -> Result<State, Error> {
    let layout = &record.layout;
    let is_set = |column| {
        matches!(&*record.text(column).trim().to_lowercase(), "true" | "yes" | "1" | "1.0" | "1,0")
    };
    let mut state = match layout.trial {
        _ if is_set(layout.discarded) => State::Skipped("taken back"),
        _ if record.text(layout.interface).trim().starts_with(SURROGATE) => {
            State::Skipped("predicted by a surrogate")
        }
        Some((_, iteration)) if record.cell(iteration).is_empty() => State::Skipped("unfinished"),
        _ if is_set(layout.stopped) => State::Skipped("pruned"),
        _ if !record.cell(layout.learned_from).is_empty() => State::Earlier,
        _ if layout.level.is_some_and(|(level, partial)| {
            is_set(Some(partial)) && !record.cell(level).is_empty()
        }) =>
        {
            State::Cheap
        }
        _ if is_set(layout.outside) => State::Outside,
        _ => State::Complete,
    };
    for &column in &layout.states {
        let text = record.text(Some(column));
        let unknown = || {
            let (word, shown) = (text.trim(), quoted(text.trim()));
            let flag = quoted(&format!("{word}=MEANING"));
            let problem = format!(
                "{shown} is not a state that igo knows. Say what it means, as in --state {flag}, \
                 where MEANING is complete, failed or skip. If the column is no state, rename it"
            );
            record.error(column, &problem)
        };
        state = state.max(meaning(text.trim(), options).ok_or_else(unknown)?);
    }
    Ok(state)
}

/// The Python client has the same words, and the manual lists them.
fn meaning(text: &str, options: &Options) -> Option<State> {
    let word = plain(text);
    if let Some((_, meaning)) = options.states.iter().rfind(|(own, _)| plain(own) == word) {
        return Some(match meaning {
            Meaning::Complete => State::Complete,
            Meaning::Failed => State::Failed(text.to_owned()),
            Meaning::Skip => State::Skipped("by its state"),
        });
    }
    Some(match &*word {
        "" | "complete" | "completed" | "done" | "finished" | "ok" | "success" | "successful"
        | "succeeded" | "converged" | "feasible" | "infeasible" => State::Complete,
        "outside" => State::Outside,
        "cheap" => State::Cheap,
        "earlier" => State::Earlier,
        "fail" | "failed" => State::Failed(String::new()),
        "failure" | "error" | "errored" | "crash" | "crashed" | "killed" | "aborted"
        | "diverged" | "timeout" | "timed_out" | "out_of_memory" | "oom" => {
            State::Failed(text.to_owned())
        }
        // Its value is from part of the way.
        "pruned" | "stopped" | "early_stopped" => State::Skipped("pruned"),
        "running" | "waiting" | "pending" | "queued" | "paused" | "cancelled" | "canceled"
        | "abandoned" | "preempted" | "node_fail" => State::Skipped("unfinished"),
        "discarded" | "retried" => State::Skipped("taken back"),
        _ => return None,
    })
}

/// Without the type that Python prints, as in `TrialState.PRUNED`, or Slurm's `by USER`.
fn plain(text: &str) -> String {
    // A minus sign in front belongs to an exit code.
    let word = if text.starts_with('-') { fold(text) } else { fold(&text.replace('-', " ")) };
    let word = word.split_once("_by_").map_or(&*word, |(word, _)| word);
    let is_type = |name: &str| name.ends_with("state") || name.ends_with("status");
    word.split_once('.').filter(|(name, _)| is_type(name)).map_or(word, |(_, word)| word).to_owned()
}
