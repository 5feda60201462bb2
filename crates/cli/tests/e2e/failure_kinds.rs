//! What makes a result a failure decides whether an amendment revives it. Its message does not.

use igo_client::v1::{self, FailureKind, candidate_result, evaluation};
use igo_client::{Outcome, Session, Worker};

use crate::database::new_database;
use crate::harness::{Folder, PATIENCE};
use crate::outputs::given;
use crate::specs::*;

fn needing(top: &str) -> v1::SessionSpec {
    sphere(&format!("name = 'test'\n{top}"), "")
}

/// Each result's value, or else its kind of failure.
async fn outcomes(session: &Session) -> Vec<Result<f64, FailureKind>> {
    let outcome = |result: v1::Evaluation| match result.outcome.unwrap() {
        evaluation::Outcome::Value(value) => Ok(value),
        evaluation::Outcome::Failure(failure) => Err(failure.kind()),
    };
    evaluations(session).await.into_iter().map(outcome).collect()
}

async fn only_failures_of_the_outputs_revive_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let session = server.create(needing("constraints = ['g <= 0']")).await.with_patience(PATIENCE);
    let ids: Vec<u64> = ask(&session, 6).await.iter().map(|candidate| candidate.id).collect();
    let failed = |id, message: &str| {
        let failure = v1::Failure { message: message.into(), ..Default::default() };
        let outcome = Some(candidate_result::Outcome::Failure(failure));
        v1::CandidateResult { outcome, ..given(id, &[("mass", 0.001), ("g", 0.0)]) }
    };
    let results = vec![
        given(ids[0], &[("value", 1.0), ("mass", 5.0), ("g", 0.0)]),
        failed(ids[1], "the result lacks \"a mesh\"; it has none"),
        failed(ids[2], "the output \"g\" was NaN"),
        given(ids[3], &[("value", 1.0), ("mass", 6.0)]),
        given(ids[4], &[("value", 1.0), ("mass", 7.0), ("g", f64::NAN)]),
        v1::CandidateResult {
            outputs: given(0, &[("mass", 8.0), ("g", 0.0)]).outputs,
            ..result(ids[5], f64::NAN)
        },
    ];
    session.tell(results).await.unwrap();
    let _server = server.crash_and_restart(&folder, store);
    let [own, missing, nan] =
        [FailureKind::Unspecified, FailureKind::MissingOutput, FailureKind::NanOutput].map(Err);
    assert_eq!(outcomes(&session).await, [Ok(1.0), own, own, missing, nan, nan]);

    session.amend(needing("objectives = { mass = 'minimize' }")).await.unwrap();
    assert_eq!(outcomes(&session).await, [Ok(5.0), own, own, Ok(6.0), Ok(7.0), Ok(8.0)]);
    assert_eq!(value(&session.get().await.unwrap().best.unwrap()), Some(5.0));
}

#[tokio::test]
async fn only_failures_of_the_outputs_revive_on_sqlite() {
    only_failures_of_the_outputs_revive_on("igo.db").await;
}

#[tokio::test]
async fn only_failures_of_the_outputs_revive_on_postgres() {
    let Some(url) = new_database() else { return };
    only_failures_of_the_outputs_revive_on(&url).await;
}

#[tokio::test]
async fn the_server_judges_outputs_that_a_worker_takes_for_incomplete() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(needing("max_evaluations = 2\nconstraints = ['g <= 0']")).await;
    // This worker still takes `g` to be needed.
    let worker = Worker::new(&session).max_initial_failures(0);
    session.amend(needing("")).await.unwrap();
    let given = [&[("value", 2.0)][..], &[("value", 1.0), ("g", 0.0)]];
    let given = std::cell::RefCell::new(given.into_iter());
    let objective = |_| {
        let outputs = crate::outputs::given(0, given.borrow_mut().next().unwrap()).outputs;
        std::future::ready(Outcome::Incomplete(outputs, "it did not converge".into()))
    };
    worker.run(objective, std::future::pending()).await.unwrap();
    // Nothing is wrong with the second one's outputs, so the worker had another reason.
    assert_eq!(outcomes(&session).await, [Ok(2.0), Err(FailureKind::Unspecified)]);
}
