//! Series and measurements on the wire, in the store, and in exports.

use futures_util::{StreamExt, TryStreamExt};
use igo_client::v1::{self, evaluation};
use igo_client::{Code, Error, Outcome, Session, Worker};

use crate::database::new_database;
use crate::harness::{Folder, PATIENCE};
use crate::specs::*;

const DATA: &str = "measurements.y = { values = [1, nan, 3], errors = 0.5 }";

pub fn curve(id: u64, series: &[(&str, &[f64])]) -> v1::CandidateResult {
    let list =
        |(name, all): &(&str, &[f64])| (name.to_string(), v1::Reals { values: all.to_vec() });
    v1::CandidateResult {
        candidate_id: id,
        series: series.iter().map(list).collect(),
        ..Default::default()
    }
}

pub async fn with_series(session: &Session) -> Vec<v1::Evaluation> {
    evaluations(&session.clone().with_series()).await
}

async fn values(session: &Session) -> Vec<Option<f64>> {
    evaluations(session).await.iter().map(value).collect()
}

async fn curves_are_judged_kept_and_judged_again_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let limit = "derived = { peak = 'max(y)' }\nconstraints = ['peak <= 4']";
    let asked = sphere(&format!("{DATA}\n{limit}"), "");
    let session = server.create(asked.clone()).await.with_patience(PATIENCE);
    let ids: Vec<u64> = ask(&session, 5).await.iter().map(|candidate| candidate.id).collect();
    let told = session
        .tell(vec![curve(ids[0], &[("y", &[1.0, 9.0, 3.0])]), curve(ids[1], &[("y", &[1.0, 2.0])])])
        .await
        .unwrap();
    assert_eq!((told.accepted, told.flawed, told.unfit), (2, Some(1), 1));
    let flaw = session.flaw(&told).await.unwrap().unwrap().message;
    assert!(flaw.starts_with("\"y\" has 2 entries, and its data have 3"), "{flaw}");

    // What follows compares each new result with one that came from the store without its series.
    let server = server.crash_and_restart(&folder, store);
    assert_eq!(session.get().await.unwrap().margins, [-5.0]);
    session.tell(vec![curve(ids[2], &[("y", &[1.0, 10.0, 3.0])])]).await.unwrap();
    assert_eq!(session.get().await.unwrap().closest.unwrap().outputs["peak"], 9.0);
    session.tell(vec![curve(ids[3], &[("y", &[2.0, 0.0, 3.5]), ("z", &[])])]).await.unwrap();
    // A released worker spells a list out.
    session
        .tell(vec![crate::outputs::given(ids[4], &[("y[0]", 0.0), ("y[1]", 0.0), ("y[2]", 0.0)])])
        .await
        .unwrap();
    assert_eq!(values(&session).await, [Some(0.0), None, Some(0.0), Some(5.0), Some(40.0)]);
    let state = server.create(asked).await.get().await.unwrap();
    assert_eq!(
        (&state.margins[..], &state.series[..], state.warnings.len()),
        (&[0.5][..], &["y", "z"].map(String::from)[..], 0)
    );
    assert!(
        state.best.unwrap().series.is_empty()
            && state.spec.unwrap().measurements[0].values[1].is_nan()
    );
    let watched = session.watch().await.unwrap().next().await.unwrap().unwrap();
    for streamed in [watched, server.client().sessions().await.unwrap().remove(0)] {
        assert_eq!(
            streamed.spec.unwrap().measurements,
            [v1::Measurement { output: "y".into(), ..Default::default() }]
        );
    }
    assert!(evaluations(&session).await.iter().all(|result| result.series.is_empty()));

    let shorter = sphere("measurements.y = { values = [1, 1] }", "");
    assert_refused(
        server.client().create_session(shorter.clone()).await,
        Code::AlreadyExists,
        &["\"y\" has changed in its values"],
    );
    let unusable = sphere("measurements.y = { values = [1] }", "");
    assert_refused(
        session.amend(unusable).await,
        Code::InvalidArgument,
        &["has 3 entries, and its data have 1"],
    );
    session.amend(shorter).await.unwrap();
    assert_eq!(values(&session).await, [None, Some(1.0), None, None, None]);
    session
        .amend(sphere(
            "derived = { end = 'last(y)' }\nobjectives = { 'y[1]' = 'maximize', end = 'minimize' }",
            "",
        ))
        .await
        .unwrap();
    let _server = server.crash_and_restart(&folder, store);
    assert_eq!(values(&session).await, [9.0, 2.0, 10.0, 0.0, 0.0].map(Some));
    let front: Vec<_> = session.with_series().front().await.unwrap().try_collect().await.unwrap();
    assert_eq!(
        front.iter().map(|result| result.outputs["end"]).collect::<Vec<_>>(),
        [2.0, 3.0, 0.0]
    );
    assert!(
        front[1].series["y"].values == [1.0, 10.0, 3.0] && !front[1].outputs.contains_key("peak")
    );
}

#[tokio::test]
async fn curves_are_judged_kept_and_judged_again_on_sqlite() {
    curves_are_judged_kept_and_judged_again_on("igo.db").await;
}

#[tokio::test]
async fn curves_are_judged_kept_and_judged_again_on_postgres() {
    let Some(url) = new_database() else { return };
    curves_are_judged_kept_and_judged_again_on(&url).await;
}

fn readings(series: &[(&str, Vec<f64>)]) -> Outcome {
    let series = series.iter().map(|(name, all)| (name.to_string(), all.clone())).collect();
    Outcome::Readings { outputs: Default::default(), series, log: "the mesh was coarse".into() }
}

#[tokio::test]
async fn a_worker_stops_if_its_first_curve_cannot_be_judged() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let top = "max_evaluations = 9\nmeasurements.y = { values = [1, 2], along = 't', at = [0, 5] }";
    let session = server.create(sphere(top, "")).await;
    let good = readings(&[("y", vec![1.0, 3.0]), ("t", vec![0.0, 10.0])]);
    let bad = [
        (
            readings(&[("y", vec![1.0]), ("t", vec![0.0, 5.0])]),
            "\"y\" has 1 entries, and \"t\" has 2",
        ),
        (readings(&[("y", vec![1.0, f64::NAN]), ("t", vec![0.0, 5.0])]), "NaN at entry 1"),
        (
            readings(&[("y", vec![1.0, 2.0]), ("t", vec![0.0, 4.0])]),
            "does not cover the datum at 5",
        ),
        (readings(&[("y", vec![1.0, 2.0])]), "lacks \"t\"; it has \"y\" (2 numbers)"),
    ];
    let worker = Worker::new(&session);
    for (outcome, problem) in &bad {
        let stopped =
            worker.run(|_| std::future::ready(outcome.clone()), std::future::pending()).await;
        let (Error::UnfitOutputs { failure, .. } | Error::MissingOutputs { failure, .. }) =
            stopped.unwrap_err()
        else {
            panic!()
        };
        assert!(
            failure.contains(problem) && failure.ends_with("; the mesh was coarse"),
            "{failure}"
        );
    }
    let outcomes =
        std::cell::RefCell::new([good].into_iter().chain(bad.map(|(outcome, _)| outcome)));
    worker
        .run(|_| std::future::ready(outcomes.borrow_mut().next().unwrap()), std::future::pending())
        .await
        .unwrap();
    assert_eq!(values(&session).await, [None, None, None, None, Some(0.0), None, None, None, None]);
}

#[tokio::test]
async fn series_survive_an_export_and_an_import() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let igo = |args: &[&str]| folder.igo(&[args, &["--server", &server.address]].concat());
    let goals = [
        DATA,
        "derived = { peak = 'max(y)' }\nobjectives = { peak = 'minimize' }",
        "constraints = ['sum(y) <= 9']",
    ];
    for (number, goal) in goals.into_iter().enumerate() {
        let names = ["source", "csv", "jsonl"].map(|kind| format!("{kind}{number}"));
        let create =
            async |name: &str| server.create(sphere(&format!("name = '{name}'\n{goal}"), "")).await;
        let source = create(&names[0]).await;
        let ids: Vec<u64> = ask(&source, 3).await.iter().map(|candidate| candidate.id).collect();
        let odd = [
            ("y", &[0.1, 0.2, 1e-300][..]),
            ("=x", &[f64::NAN, f64::INFINITY]),
            ("outputs_a", &[]),
            ("x", &[1.0]),
        ];
        let told = [curve(ids[0], &odd), curve(ids[1], &[("y", &[4.0, f64::NAN, 6.0])])];
        let told = told.map(|own| v1::CandidateResult { outcome: result(0, 7.0).outcome, ..own });
        source.tell(told.into()).await.unwrap();
        igo(&["tell", &names[0], &ids[2].to_string(), "7", "y=[4,5,6]"]).ok();
        let facts = async |session| {
            let fact = |row: v1::Evaluation| {
                format!("{:?}", (row.outcome, row.outputs, row.series, row.infeasible))
            };
            with_series(session).await.into_iter().map(fact).collect::<Vec<_>>()
        };
        let copies = [create(&names[1]).await, create(&names[2]).await];
        for ((format, name), copy) in ["csv", "jsonl"].into_iter().zip(&names[1..]).zip(&copies) {
            folder.write("table", igo(&["export", &names[0], "--format", format]).ok());
            let added = [name, name, &names[0]]
                .map(|into| igo(&["import", into, "table", "--json"]).json()["added"].clone());
            assert_eq!(added, [3, 0, 0], "{name}");
            assert_eq!(facts(copy).await, facts(&source).await);
        }
    }

    let typed = server.create(sphere(DATA, "")).await;
    for table in [
        "x[0];x[1];x[2];y[0];y[1];y[2]\n0;0;0;1,5;2;3",
        "x[0],x[1],x[2],y\n1,0,0,\"[2, 2, 3]\"",
        r#"{"x": [2, 0, 0], "y": [3, 2, 3]}"#,
    ] {
        folder.write("table", table);
        igo(&["import", "test", "table"]).ok();
    }
    assert_eq!(values(&typed).await, [1.0, 4.0, 16.0].map(Some));
    folder.write("table", "x[0],x[1],x[2],value\n0,0,0,1");
    igo(&["import", "test", "table"]).fails_with(&["line 2", "no column for \"y\""]);
    folder.write("table", "x[0],x[1],x[2],y[]\n0,0,0,\"[1,2\"");
    igo(&["import", "test", "table"]).fails_with(&["line 2", "the list has no end"]);
}

#[tokio::test]
async fn series_past_a_limit_are_refused() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("", "")).await;
    let candidate = ask(&session, 1).await.remove(0);
    let (half, long_name) = (vec![0.0; 50_000], "n".repeat(257));
    for (series, limit) in [
        (&[("a", &half[..]), ("b", &half), ("c", &[0.0])][..], "100000"),
        (&[(&long_name, &[0.0])], "256"),
    ] {
        let told = curve(candidate.id, series);
        let (candidate, series) = (Some(candidate.clone()), told.series.clone());
        assert_refused(
            session.tell(vec![told]).await,
            Code::InvalidArgument,
            &["results[0]: series", limit],
        );
        let known = v1::Evaluation {
            candidate,
            series,
            outcome: Some(evaluation::Outcome::Value(1.0)),
            ..Default::default()
        };
        assert_refused(
            session.add_evaluations(vec![known]).await,
            Code::InvalidArgument,
            &["evaluations[0]: series", limit],
        );
    }
}

#[tokio::test]
async fn a_result_with_a_retired_choice_is_still_judged() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let with = |choices| {
        spec(&format!(
            "constraints = ['n * max(y) <= 9']\nparameters.n = {{ choices = {choices} }}"
        ))
    };
    let session = server.create(with("[1, 2, 3]")).await.with_patience(PATIENCE);
    let told = ask(&session, 3).await.into_iter().map(|own| v1::CandidateResult {
        series: curve(0, &[("y", &[1.0])]).series,
        ..result(own.id, 1.0)
    });
    session.tell(told.collect()).await.unwrap();
    let state = session.amend(with("[1, 2]")).await.unwrap().get().await.unwrap();
    assert_eq!((state.evaluations, state.outside, state.failures), (3, 1, 0));
}
