//! Second thoughts: retrying, discarding and amending.

use futures_util::TryStreamExt;
use igo_client::{Code, Session, v1};
use serde_json::{Value, json};

use crate::dashboard::page;
use crate::database::new_database;
use crate::harness::{Folder, PATIENCE};
use crate::outputs::given;
use crate::specs::*;

const LINE: &str = "max_evaluations = 12\nseed = 1\n[parameters]\nx = { min = 0, max = 1 }\n";
/// The least value is at 1.5.
const BOWL: &str = "awk 'BEGIN { print ({x} - 1.5)^2 }'";

fn by_ids(ids: &[u64]) -> v1::Selection {
    v1::Selection { candidate_ids: ids.into(), ..Default::default() }
}

fn states(rows: &[Value], state: &str) -> usize {
    rows.iter().filter(|row| row["state"] == state).count()
}

async fn best_id(session: &Session) -> u64 {
    session.get().await.unwrap().best.unwrap().candidate.unwrap().id
}

#[test]
fn a_slip_that_burns_the_budget_is_retried_for_nothing() {
    let folder = Folder::new();
    folder.write("spec.toml", LINE);
    folder
        .start_run(&[], "echo no licence {x}; exit 1")
        .wait()
        .fails_with(&["no licence", "igo retry"]);
    let failed = folder.local(&["export", "spec", "--json"]).rows();
    assert!(
        folder.local(&["retry", "spec", "--message", "disk"]).ok().contains("nothing to retry")
    );
    assert!(folder.local(&["retry", "spec", "--until", "1h"]).ok().contains("nothing to retry"));
    assert!(folder.local(&["retry", "spec", "--dry-run"]).ok().contains("would retry 12"));
    assert_eq!(folder.local(&["retry", "spec", "--since", "1h", "--json"]).json()["retried"], 12);

    let run = folder.start_run(&["--json"], BOWL).wait();
    assert!(!run.stderr.contains("differs"), "{run:?}");
    let end = run.json();
    assert_eq!([&end["evaluations"], &end["failures"], &end["discarded"]], [12, 0, 12]);
    let all = folder.local(&["export", "spec", "--json"]).rows();
    assert_eq!((states(&all[..12], "retried"), states(&all[12..], "complete")), (12, 12));
    assert!(all[12..].iter().map(|row| &row["values"]).eq(failed.iter().map(|row| &row["values"])));
    assert!(all[0]["failure"].as_str().unwrap().contains("no licence"));
}

#[test]
fn a_best_point_on_a_bound_is_named_and_a_wider_spec_goes_on_from_it() {
    let folder = Folder::new();
    folder.write("spec.toml", LINE);
    let first = folder.start_run(&["--json"], BOWL).wait().json();
    assert!(first["warnings"][0].as_str().unwrap().contains("x is at its max of 1."), "{first}");

    folder.write("spec.toml", LINE.replace("max = 1 ", "max = 4 ").replace("12", "20"));
    folder.start_run(&[], BOWL).wait().fails_with(&["max was 1.0 and is now 4.0", "--amend"]);
    let end = folder.start_run(&["--amend", "--json"], BOWL).wait().json();
    assert_eq!(
        (&end["id"], &end["evaluations"], &end["warnings"]),
        (&first["id"], &json!(20), &json!([]))
    );
    assert!(end["best"]["value"].as_f64().unwrap() < 1e-4, "{end}");

    for (parameters, problem) in [
        ("y = { start = 1 }", "parameter \"x\": it is missing"),
        (
            "x = { min = 0, max = 4 }\ny = { min = 0, max = 1 }",
            "line 3: parameter \"y\": it is new",
        ),
        ("x = { size = 2 }", "its size was 0"),
        ("x = { type = 'binary' }", "do not fit its new type"),
    ] {
        folder.write("spec.toml", format!("[parameters]\n{parameters}"));
        folder.local(&["create", "spec.toml", "--amend"]).fails_with(&[problem]);
    }
    assert_eq!(folder.local(&["show", "spec", "--json"]).json(), end);
}

#[test]
fn a_misspelt_output_is_mended_by_an_amendment_alone() {
    let folder = Folder::new();
    let with = |top: &str| folder.write("spec.toml", format!("{top}\n{LINE}"));
    let solver = "echo mass = {x}; awk 'BEGIN { print \"stress =\", 1 - {x} }'";
    with("objectives = { mass = 'minimize' }\nconstraints = ['stres <= 0.5']");
    folder
        .start_run(&["--max-initial-failures", "0"], solver)
        .wait()
        .fails_with(&["every evaluation failed"]);

    with("objectives = { mass = 'minimize' }\nconstraints = ['stress <= 0.5']");
    let mended = folder.local(&["create", "spec.toml", "--amend", "--json"]).json();
    assert_eq!((&mended["failures"], &mended["best"]["value"]), (&json!(0), &json!(0.5)));
    with("objectives = { mass = 'minimize', stress = 'minimize' }");
    let both = folder.local(&["create", "spec.toml", "--amend", "--json"]).json();
    assert_eq!([&both["front_size"], &both["infeasible"]], [12, 0]);
    with("objectives = { cost = 'minimize' }");
    folder
        .local(&["create", "spec.toml", "--amend"])
        .fails_with(&["no result has all", "\"mass\""]);
}

#[test]
fn a_worker_that_differs_says_so() {
    let folder = Folder::new();
    let run = |budget: &str, flags: &[&str]| {
        folder.write("spec.toml", LINE.replace("12", budget));
        folder.start_run(flags, "echo dB = {x}; echo W = 1").wait()
    };
    let (decibels, watts) = (["--pattern", r"dB = (\S+)"], ["--pattern", r"W = (\S+)"]);
    assert!(
        !run("2", &decibels).stderr.contains("differ")
            && !run("3", &decibels).stderr.contains("differ")
    );
    let mixed = run("4", &watts);
    let expected =
        r"patterns: the session began with `dB = (\S+)`, and this worker has `W = (\S+)`";
    assert!(
        mixed.stderr.contains(expected) && mixed.stdout.contains("not be comparable"),
        "{mixed:?}"
    );
    let noted = run("5", &[watts[0], watts[1], "--amend"]);
    assert!(noted.stderr.contains(expected) && !noted.stdout.contains("not be comparable"));
    assert!(!run("6", &watts).stderr.contains("differ"));
}

async fn discarded_results_count_for_nothing_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let session = server.create(sphere("max_evaluations = 4", "")).await.with_patience(PATIENCE);
    let mut ids = Vec::new();
    for (worker, value) in
        [("node1:7/0", 5.0), ("node10:7/0", 3.0), ("run@node1:8/1", -99.0), ("other", 4.0)]
    {
        let offer =
            session.ask(v1::AskRequest { worker: worker.into(), ..asking(1) }).await.unwrap();
        ids.push(offer[0].candidate.as_ref().unwrap().id);
        session.tell(vec![result(ids[ids.len() - 1], value)]).await.unwrap();
    }
    let nothing = session.discard(v1::Selection::default(), false).await;
    assert_refused(nothing, Code::InvalidArgument, &["say which results"]);
    assert_refused(session.discard(by_ids(&[ids[2], 5]), false).await, Code::NotFound, &["id 5"]);
    assert_refused(
        session.retry(by_ids(&ids[..1]), false).await,
        Code::InvalidArgument,
        &["has a value"],
    );
    assert_eq!(best_id(&session).await, ids[2]);

    let from_node = v1::Selection { worker: Some("node1".into()), ..Default::default() };
    assert_eq!(session.discard(from_node.clone(), false).await.unwrap(), [ids[0], ids[2]]);
    assert!(session.discard(from_node, false).await.unwrap().is_empty());
    let server = server.crash_and_restart(&folder, store);
    let state = session.get().await.unwrap();
    assert_eq!(
        (state.evaluations, state.discarded, state.state()),
        (2, 2, v1::SessionState::Running)
    );
    assert_eq!(best_id(&session).await, ids[1]);
    assert_eq!(
        evaluations(&session).await.iter().filter_map(value).collect::<Vec<_>>(),
        [3.0, 4.0]
    );
    let record: Vec<_> = session.record().await.unwrap().try_collect().await.unwrap();
    assert_eq!((record[2].discarded, value(&record[2])), (true, Some(-99.0)));
    let shown = page(&server, &format!("/sessions/{}", session.id()));
    assert_eq!(shown.matches(">-99<").count(), 1, "it is among the latest, and not the best");

    session.retry(by_ids(&ids[2..3]), false).await.unwrap();
    let again = ask(&session, 5).await;
    assert_eq!((again.len(), &again[0].values), (2, &record[2].candidate.as_ref().unwrap().values));
    assert_eq!(tell(&session, &again).await.state(), v1::SessionState::Finished);
}

#[tokio::test]
async fn discarded_results_count_for_nothing_on_sqlite() {
    discarded_results_count_for_nothing_on("igo.db").await;
}

#[tokio::test]
async fn discarded_results_count_for_nothing_on_postgres() {
    let Some(url) = new_database() else { return };
    discarded_results_count_for_nothing_on(&url).await;
}

async fn an_amendment_keeps_results_and_open_candidates_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let igo = |args: &[&str]| folder.igo(&[args, &["--server", &server.address]].concat());
    let named = |parameters: &str| spec(&format!("name = 'test'\n[parameters]\n{parameters}"));
    let wide = "x = { min = 0, max = 10 }\nkind = { choices = ['a', 'b', 'c'] }\nohms = { choices = [100, 220] }";
    let session = server.create(named(wide)).await.with_patience(PATIENCE);
    folder.write("table", "x,kind,ohms,value\n9,a,100,1\n2,b,220,2\n3,c,220,3\n");
    igo(&["import", "test", "table"]).ok();
    folder.write("table", "x,kind,ohms\n8,b,100\n1,c,100\n7,a,100\n6,a,100\n");
    igo(&["enqueue", "test", "table"]).ok();
    let out = ask(&session, 3).await;
    session.release(vec![v1::Release { candidate_id: out[2].id, offer: 0 }]).await.unwrap();

    let narrow = "n = { type = 'integer', min = 1, max = 9, start = 4 }\nkind = { choices = ['d', 'c', 'a'] }\n\
        x = { min = 0, max = 5 }\nohms = { values = [100, 150, 220] }";
    session.amend(named(narrow)).await.unwrap();
    let state = session.get().await.unwrap();
    assert_eq!((state.outside, state.queued, value(&state.best.unwrap())), (2, 0, Some(3.0)));
    session.tell(vec![result(out[0].id, -1.0), given(out[1].id, &[("value", 2.5)])]).await.unwrap();
    assert_eq!(best_id(&session).await, out[1].id);
    let fresh = ask(&session, 8).await;
    assert!(
        fresh.iter().all(|candidate| candidate.id > out[2].id + 1 && candidate.values.len() == 4)
    );
    assert!(page(&server, &format!("/sessions/{}", session.id())).contains("3 outside the space"));
    let rows = igo(&["export", "test", "--json"]).rows();
    assert_eq!(rows[1]["values"], json!({ "n": 4, "kind": "b", "x": 2.0, "ohms": 220 }));
    assert_eq!(states(&rows, "outside"), 3);

    let server = server.crash_and_restart(&folder, store);
    assert_eq!(server.create(named(narrow)).await.id(), session.id());
    session
        .amend(named(&narrow.replace("max = 5", "max = 10").replace("'d'", "'b', 'd'")))
        .await
        .unwrap();
    assert_eq!((best_id(&session).await, session.get().await.unwrap().outside), (out[0].id, 0));
    assert_eq!(session.leases().await.unwrap().len(), 8);
    let state = session.get().await.unwrap();
    assert_eq!((state.pending, state.queued), (9, 1), "the two that lay outside are back");

    session.amend(named(narrow)).await.unwrap();
    ask(&session, 1).await;
    assert_eq!(session.tell(vec![result(out[2].id, 0.5)]).await.unwrap().accepted, 1);
    let state = session.get().await.unwrap();
    assert_eq!(
        (state.pending, state.outside),
        (9, 4),
        "one that was not offered again is still told"
    );
    let imported = v1::Selection { imported: true, ..Default::default() };
    assert_eq!(session.discard(imported, false).await.unwrap().len(), 3);
}

#[tokio::test]
async fn an_amendment_keeps_results_and_open_candidates_on_sqlite() {
    an_amendment_keeps_results_and_open_candidates_on("igo.db").await;
}

#[tokio::test]
async fn an_amendment_keeps_results_and_open_candidates_on_postgres() {
    let Some(url) = new_database() else { return };
    an_amendment_keeps_results_and_open_candidates_on(&url).await;
}

#[tokio::test]
async fn workers_go_on_through_amendments_and_stop_at_a_new_parameter() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let line = |rest: &str| spec(&format!("name = 'test'\n[parameters]\n{rest}"));
    let session = server.create(line("x = { min = 0, max = 1 }")).await.with_patience(PATIENCE);
    let worker = folder.start(&[
        "work",
        "test",
        "--server",
        &server.address,
        "--workers",
        "4",
        "--",
        "sh",
        "-c",
        BOWL,
    ]);
    for max in 2..8 {
        crate::harness::wait_until(&session, |state| state.evaluations > 8 * max).await;
        session.amend(line(&format!("x = {{ min = 0, max = {max} }}"))).await.unwrap();
    }
    session.amend(line("y = { start = 0 }\nx = { min = 0, max = 9 }")).await.unwrap();
    worker.wait().fails_with(&["a new parameter: start this worker again"]);
    for result in evaluations(&session).await {
        let values = igo_table::values::to_json(
            &line("x = {}\ny = {}").parameters,
            &result.candidate.clone().unwrap().values,
        );
        let expected = (values["x"].as_f64().unwrap() - 1.5).powi(2);
        assert!(
            values["y"] == 0.0 && (value(&result).unwrap() - expected).abs() <= 1e-5 * expected,
            "{result:?}"
        );
    }
}

#[test]
fn new_bounds_do_not_matter_where_a_parameter_is_off() {
    let folder = Folder::new();
    let with = |bounds: &str| {
        let y = format!("y = {{ {bounds}, when = {{ s = 'b' }} }}");
        folder.write("spec.toml", format!("[parameters]\ns = {{ choices = ['a', 'b'] }}\n{y}"));
        folder.local(&["create", "spec.toml", "--amend", "--json"]).json()
    };
    with("min = 0, max = 1");
    folder.write("table", "s,y,value\na,0.5,2\nb,0.5,1\na,7,3\n");
    folder.local(&["import", "spec", "table"]).ok();
    let end = with("min = 0.6, max = 4");
    assert_eq!((&end["outside"], &end["best"]["value"]), (&json!(1), &json!(2.0)));
}
