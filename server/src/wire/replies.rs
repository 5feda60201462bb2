//! What a session reports, as messages.

use igo_core::internal::{Setup, point_hash};
use igo_core::{AlgorithmInfo, Distribution};
use igo_proto::v1::{self, evaluation};
use igo_session::{
    Aside, Candidate, Evaluation, Finish, Grant, Iteration, Origin, Outcome, Progress, Space,
    Standing, State, Summary,
};
use igo_table::values::in_list_order;
use prost::Message;

use super::values::{
    failure_to_wire, gradients_to_wire, point_to_wire, run_to_wire, series_to_wire, time_to_wire,
};
use super::{advice, answer, sources, spec};

const STOCK_MESSAGE_BYTES: usize = 4 << 20;
const ABRIDGED: &str = "it is too large to list whole; GetSession gives its parameters and values";

pub(crate) fn session(space: &Space, summary: &Summary) -> v1::Session {
    let mut session = without_data(space, summary);
    spec::add_data(session.spec.get_or_insert_default(), &summary.definition.spec);
    session
}

/// For streams, which would repeat the measurements' numbers in each message.
pub(crate) fn without_data(space: &Space, summary: &Summary) -> v1::Session {
    let Summary { definition, progress, best, closest } = summary;
    let current = summary.state();
    let finish = match &current {
        State::Finished(finish) => Some(finish),
        State::Running | State::Paused => None,
    };
    v1::Session {
        id: definition.id.to_string(),
        spec: Some(spec::to_wire(definition, progress.goal)),
        state: state(&current).into(),
        evaluations: progress.results(),
        failures: progress.failures,
        pending: progress.pending(),
        returned: progress.returned,
        iterations: progress.iterations,
        best: best.clone().map(|best| evaluation(space, best)),
        finish_reason: finish.map(Finish::to_string).unwrap_or_default(),
        warnings: summary.warnings(space),
        finish_cause: finish.map_or(v1::FinishCause::Unspecified, finish_cause).into(),
        converged: finish.is_some_and(Finish::is_convergence),
        advice: progress.advice.map(advice::to_wire),
        estimates: answer::estimates(space, summary),
        confirmation: answer::confirmation(space, summary),
        scenario_report: answer::scenario_report(summary),
        shared_noise: progress.seeds.shared,
        cost: progress.cost(),
        stopped: progress.expenses.stopped,
        saved: progress.expenses.saved,
        levels: sources::levels(space, progress),
        studies: sources::studies(progress),
        with_gradients: progress.slopes.results,
        workers: advice::on_workers(space, summary),
        imported: progress.imports(),
        discarded: progress.taken_back,
        outside: progress.outside,
        queued: progress.queued,
        recommendation: progress
            .recommendation
            .as_ref()
            .map(|point| v1::Point { values: point_to_wire(space, point) }),
        created_at: Some(time_to_wire(definition.created_at)),
        needed_outputs: space.criteria().needed().to_vec(),
        outputs: in_list_order(progress.outputs.iter(), |name| name).into_iter().cloned().collect(),
        series: progress.series.to_vec(),
        infeasible: progress.infeasible,
        front_size: progress.front,
        closest: closest.clone().map(|closest| evaluation(space, closest)),
        margins: summary
            .leader()
            .map(|leader| space.criteria().margins(leader))
            .unwrap_or_default(),
    }
}

/// One large session must not end the listing of a client that keeps gRPC's defaults.
pub(crate) fn listed(space: &Space, summary: &Summary) -> v1::ListSessionsResponse {
    let mut reply =
        v1::ListSessionsResponse { session: Some(without_data(space, summary)), abridged: false };
    reply.abridged = reply.encoded_len() > STOCK_MESSAGE_BYTES;
    if let Some(session) = reply.session.as_mut().filter(|_| reply.abridged) {
        let spec = session.spec.get_or_insert_default();
        spec.parameters.clear();
        spec.scenarios.clear();
        spec.levels.clear();
        spec.algorithm.get_or_insert_default().weights.clear();
        for leader in session.best.iter_mut().chain(&mut session.closest) {
            leader.candidate.get_or_insert_default().values.clear();
        }
        session.recommendation = None;
        session.warnings.push(ABRIDGED.to_owned());
    }
    reply
}

pub(crate) fn state(state: &State) -> v1::SessionState {
    match state {
        State::Running => v1::SessionState::Running,
        State::Paused => v1::SessionState::Paused,
        State::Finished(_) => v1::SessionState::Finished,
    }
}

fn finish_cause(finish: &Finish) -> v1::FinishCause {
    match finish {
        Finish::Budget(_) | Finish::Cost(_) => v1::FinishCause::Budget,
        // The released enum takes no new cause.
        Finish::Target(_) | Finish::Converged(_) => v1::FinishCause::Target,
        Finish::Exhausted => v1::FinishCause::Exhausted,
        Finish::Stopped => v1::FinishCause::Stopped,
        Finish::Degenerate(_) => v1::FinishCause::Degenerate,
    }
}

pub(crate) fn grant(space: &Space, grant: &Grant) -> v1::AskResponse {
    let (point, mut setup) = (&grant.point, grant.setup.clone());
    // A run that completes a design whose seed is unknown has none, but its simulation needs one.
    if setup.seed == 0 && space.has_settings() {
        let hash =
            point_hash(point.numbers.iter().map(|x| x.to_bits()), &point.choices, &point.bits);
        setup.seed = 1 + hash as u32 % Setup::MOST_SEED;
    }
    v1::AskResponse {
        candidate: Some(v1::Candidate {
            id: grant.id,
            values: run_to_wire(space, point, &setup),
            searcher: grant.searcher.to_string(),
        }),
        lease: grant.lease.try_into().ok(),
        offer: grant.offer,
    }
}

/// The candidate's lease, if a worker holds it.
pub(crate) fn lease(candidate: &Candidate) -> Option<v1::Lease> {
    let offer = candidate.offers.last().filter(|_| candidate.standing == Standing::Leased)?;
    Some(v1::Lease {
        candidate_id: candidate.id,
        worker: offer.worker.to_string(),
        offer: offer.number,
        started_at: Some(time_to_wire(offer.started_at)),
    })
}

pub(crate) fn evaluation(space: &Space, evaluation: Evaluation) -> v1::Evaluation {
    let origin = match evaluation.origin {
        Origin::Sampled(_) => v1::Origin::Sampled,
        Origin::Queued => v1::Origin::Queued,
        Origin::Imported => v1::Origin::Imported,
    };
    let stop = evaluation.effort.reports.last().filter(|_| evaluation.effort.is_stopped);
    v1::Evaluation {
        stopped: stop.is_some(),
        stopped_at: stop.map_or(0, |own| own.step),
        level: space.level(&evaluation.setup).map(|own| own as u32),
        cost: evaluation.cost(),
        learned_from: String::new(),
        progress: Vec::new(),
        outside: evaluation.aside == Some(Aside::Outside),
        discarded: evaluation.is_taken_back(),
        scenario: (!space.scenarios().is_empty() && evaluation.setup.study == 0)
            .then_some(evaluation.setup.scenario),
        confirms: evaluation.setup.confirms.is_some(),
        partial: evaluation.is_partial(),
        retried: evaluation.aside == Some(Aside::Retried),
        candidate: Some(v1::Candidate {
            id: evaluation.id,
            values: run_to_wire(space, &evaluation.point, &evaluation.setup),
            searcher: evaluation.searcher.to_string(),
        }),
        outcome: match evaluation.outcome {
            // That stands for a report without the objective.
            Outcome::Value(value) if stop.is_some() && value.is_infinite() => None,
            Outcome::Value(value) => Some(evaluation::Outcome::Value(value)),
            Outcome::Failure(kind, message) => {
                Some(evaluation::Outcome::Failure(failure_to_wire(kind, message)))
            }
        },
        worker: evaluation.worker.to_string(),
        started_at: evaluation.started_at.map(time_to_wire),
        finished_at: evaluation.finished_at.map(time_to_wire),
        offers: evaluation.offers,
        origin: origin.into(),
        searcher: evaluation.searcher.to_string(),
        outputs: evaluation.outputs.into_iter().chain(evaluation.judged.derived).collect(),
        series: series_to_wire(evaluation.series),
        gradients: gradients_to_wire(space, evaluation.gradients),
        infeasible: evaluation.infeasible,
    }
}

/// With what only a listing has: whether it is `partial`, its study, and with `with_reports` those.
pub(crate) fn listed_evaluation(
    space: &Space,
    progress: &Progress,
    (result, partial): (Evaluation, bool),
    with_reports: bool,
) -> v1::Evaluation {
    let reports = result.effort.reports.iter().filter(|_| with_reports);
    v1::Evaluation {
        partial,
        learned_from: progress.study(&result.setup).map(|own| own.name.clone()).unwrap_or_default(),
        progress: reports
            .map(|own| v1::Checkpoint { step: own.step, outputs: own.outputs.clone() })
            .collect(),
        ..evaluation(space, result)
    }
}

/// A result with only those of its series and its gradients that a listing asks for.
pub(crate) fn as_requested(
    mut result: Evaluation,
    request: &v1::ListEvaluationsRequest,
) -> Evaluation {
    result.series.retain(|_, _| request.with_series);
    result.gradients.retain(|_, _| request.with_gradients);
    result
}

pub(crate) fn iteration(
    Iteration { position, evaluations, time, record, .. }: Iteration,
) -> v1::Iteration {
    v1::Iteration {
        number: position + 1,
        evaluations,
        time: Some(time_to_wire(time)),
        population: record.population,
        quantiles: record.quantiles,
        kl_divergence: record.kl_divergence,
        entropy: record.entropy,
        spread: record.spread,
        learning_rate: record.learning_rate,
        restarted: record.restarted,
    }
}

pub(crate) fn distribution(theta: Distribution) -> v1::Distribution {
    v1::Distribution {
        gaussian: theta.gaussian.map(|gaussian| v1::Gaussian {
            mean: gaussian.mean,
            variances: gaussian.variances,
            covariance: gaussian.covariance,
        }),
        bernoulli: theta.bernoulli.map(|probabilities| v1::Bernoulli { probabilities }),
        categoricals: theta
            .categoricals
            .into_iter()
            .map(|values| v1::Probabilities { values })
            .collect(),
        rbm: theta.rbm.map(|rbm| v1::Rbm {
            visible_biases: rbm.visible_biases,
            hidden_biases: rbm.hidden_biases,
            weights: rbm.weights,
        }),
    }
}

pub(crate) fn algorithm(info: AlgorithmInfo) -> v1::AlgorithmInfo {
    let option = |option: igo_core::OptionInfo| v1::OptionInfo {
        name: option.name.into(),
        summary: option.summary.into(),
    };
    v1::AlgorithmInfo {
        name: info.name.into(),
        summary: info.summary.into(),
        kinds: info.kinds.into_iter().map(String::from).collect(),
        options: info.options.into_iter().map(option).collect(),
    }
}
