//! Reports of progress, and runs that are stopped, over the wire.

use futures_util::future::join_all;
use igo_client::{Code, Outcome, Reporter, Session, Worker, v1};

use crate::harness::{Folder, Server};
use crate::specs::{
    all_runs, ask, asking, assert_refused, evaluations, report, result, sphere, value,
};

const STOPPING: &str = "seed = 1\nstop_early = { last_step = 10, only_worsens = ['value'] }";

/// Its best value is 1, so a run that reports more is stopped on certainty.
async fn with_a_best(server: &Server, top: &str) -> Session {
    let session = server.create(sphere(&format!("{STOPPING}\n{top}"), "")).await;
    session.tell(vec![result(next(&session).await, 1.0)]).await.unwrap();
    session
}

async fn next(session: &Session) -> u64 {
    ask(session, 1).await[0].id
}

#[tokio::test]
async fn a_bad_report_gets_a_clear_answer_and_loses_nothing() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = with_a_best(&server, "").await;
    let id = next(&session).await;
    assert!(!report(&session, id, 5, 0.1).await.unwrap());
    assert_refused(
        report(&session, id, 4, 9.0).await,
        Code::InvalidArgument,
        &["step", "already reported step 5"],
    );
    assert_refused(
        report(&session, id, 6, f64::NAN).await,
        Code::InvalidArgument,
        &["value", "NaN"],
    );
    let outputs = [("stress".to_owned(), f64::NAN)].into();
    let request =
        v1::ReportProgressRequest { candidate_id: id, step: 6, outputs, ..Default::default() };
    assert_refused(
        session.report_progress(request).await,
        Code::InvalidArgument,
        &["stress", "NaN"],
    );
    for unknown in [0, id + 1000] {
        assert_refused(report(&session, unknown, 1, 9.0).await, Code::NotFound, &["candidate"]);
    }
    assert!(!report(&session, id, 6, 0.2).await.unwrap());
    assert_eq!(session.tell(vec![result(id, 0.5)]).await.unwrap().accepted, 1);

    assert!(report(&session, id, 7, 9.0).await.unwrap(), "a closed candidate is told to stop");
    let state = session.get().await.unwrap();
    assert_eq!((state.stopped, state.cost, value(&state.best.unwrap())), (0, 2.0, Some(0.5)));
}

#[tokio::test]
async fn a_stale_offer_cannot_end_anothers_run() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = with_a_best(&server, "").await;
    let id = next(&session).await;
    assert!(!report(&session, id, 8, 0.1).await.unwrap());
    session.release(vec![v1::Release { candidate_id: id, offer: 1 }]).await.unwrap();
    let again = session.ask(asking(1)).await.unwrap().remove(0);
    assert_eq!((again.candidate.unwrap().id, again.offer), (id, 2));
    let hopeless = |offer, step| {
        let value = Some(9.0);
        session.report_progress(v1::ReportProgressRequest {
            candidate_id: id,
            step,
            value,
            offer,
            ..Default::default()
        })
    };
    assert!(!hopeless(1, 9).await.unwrap());
    assert!(hopeless(2, 2).await.unwrap(), "a new offer counts its steps afresh");
}

#[tokio::test]
async fn a_flood_of_reports_holds_up_no_result_and_is_not_all_kept() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("stop_early = { last_step = 500 }", "")).await;
    let flood = async |candidate: v1::Candidate| {
        for step in (1..=500).flat_map(|step| [step; 2]) {
            assert!(!report(&session, candidate.id, step, 1.0).await.unwrap());
        }
        session.tell(vec![result(candidate.id, 1.0)]).await.unwrap();
    };
    let mut candidates = ask(&session, 4).await;
    let quiet = session.tell(vec![result(candidates.pop().unwrap().id, 2.0)]);
    let (_, told) = tokio::join!(join_all(candidates.into_iter().map(flood)), quiet);
    assert_eq!(told.unwrap().accepted, 1);
    let kept: Vec<_> =
        evaluations(&session.with_series()).await.iter().map(|own| own.progress.len()).collect();
    assert!(kept[0] == 0 && kept[1..].iter().all(|count| (10..=33).contains(count)), "{kept:?}");
}

#[tokio::test]
async fn a_stopped_run_is_no_result_until_a_tell_crosses_the_stop() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = with_a_best(&server, "").await;
    let id = next(&session).await;
    assert!(report(&session, id, 2, 9.0).await.unwrap());
    let server = server.crash_and_restart(&folder, "igo.db");
    let session = server.client().session("test").await.unwrap();
    assert!(report(&session, id, 3, 9.5).await.unwrap(), "a stop that was lost is given again");
    let state = session.get().await.unwrap();
    assert_eq!((state.evaluations, state.stopped, state.failures, state.pending), (2, 1, 0, 0));
    assert_eq!((state.cost, state.saved, state.warnings), (1.2, 0.8, Vec::new()));
    assert_eq!(evaluations(&session).await.len(), 1, "a released reader does not see it");
    let stopped = all_runs(&session).await.remove(1);
    assert!(stopped.stopped && stopped.partial);
    assert_eq!((stopped.stopped_at, stopped.cost, value(&stopped)), (2, 0.2, Some(9.0)));
    assert_eq!(session.retry(v1::Selection::default(), true).await.unwrap(), [0; 0]);

    let outcome = Some(v1::candidate_result::Outcome::Failure(v1::Failure::default()));
    let killed = v1::CandidateResult { outcome, ..result(id, 0.0) };
    assert_eq!(session.tell(vec![killed]).await.unwrap().duplicates, 1);
    assert_eq!(session.tell(vec![result(id, 0.5)]).await.unwrap().accepted, 1);
    let state = session.get().await.unwrap();
    assert_eq!((state.evaluations, state.stopped, state.cost, state.saved), (2, 0, 2.0, 0.0));
    assert_eq!(value(&state.best.unwrap()), Some(0.5));
    assert_eq!(evaluations(&session).await.len(), 2);
}

#[tokio::test]
async fn a_stopped_run_can_be_discarded_and_run_again() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = with_a_best(&server, "").await;
    let candidate = ask(&session, 1).await.remove(0);
    assert!(report(&session, candidate.id, 2, 9.0).await.unwrap());
    let id = candidate.id.to_string();
    folder.local(&["discard", "test", &id]).ok();
    let state = session.get().await.unwrap();
    assert_eq!((state.evaluations, state.stopped, state.cost, state.saved), (1, 0, 1.0, 0.0));
    folder.local(&["retry", "test", &id]).ok();
    assert_eq!(ask(&session, 1).await[0].values, candidate.values);
}

#[tokio::test]
async fn a_worker_drops_what_is_stopped_and_counts_it_as_no_failure() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = with_a_best(&server, "max_evaluations = 7").await;
    let objective = async |_, reporter: Reporter| {
        reporter.report(1, f64::NAN);
        (0..100_000).for_each(|_| reporter.report(2, 9.0));
        assert!(!reporter.is_stopped());
        std::future::pending::<Outcome>().await
    };
    let worker = Worker::new(&session).max_initial_failures(1);
    worker.run_with_progress(objective, std::future::pending()).await.unwrap();
    let state = session.get().await.unwrap();
    assert_eq!((state.stopped, state.failures, state.pending), (6, 0, 0));
}

#[test]
fn a_shell_script_reports_by_hand() {
    let folder = Folder::new();
    let _server = folder.serve("igo.db");
    folder.create("spec", &format!("{STOPPING}\n[parameters]\nx = {{}}"));
    let next = || folder.local(&["ask", "spec", "--json"]).json()["id"].to_string();
    folder.local(&["tell", "spec", &next(), "1"]).ok();
    let id = next();
    assert_eq!(folder.local(&["tell", "spec", &id, "0.5", "--step", "1"]).ok(), "go on\n");
    folder.local(&["tell", "spec", &id, "y=[1]", "--step", "2"]).fails_with(&["no series"]);
    let stopped = folder.local(&["tell", "spec", &id, "2", "--step", "2"]);
    assert_eq!((stopped.status.code(), &*stopped.stdout), (Some(3), "stop\n"));
}
