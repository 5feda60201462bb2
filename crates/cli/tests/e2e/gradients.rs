//! Gradients, from a worker to the search, the store and back out.

use std::collections::BTreeMap;

use igo_client::v1::{self, value::Kind};
use igo_client::{Outcome, Session, Worker};
use serde_json::{Value as Json, json};

use crate::harness::{Ended, FREE_PORT, Folder, PATIENCE};
use crate::specs::*;

const WIDE: &str = "seed = 1\nmax_evaluations = 60\nwith_gradients = true\n[parameters]\nx = { min = -5, max = 5, size = 12 }";

/// A bowl with unequal axes, and its gradient. It is zero where every x is one.
fn bowl(candidate: &v1::Candidate) -> (f64, Vec<f64>) {
    let terms = || (1..).map(f64::from).zip(reals(candidate).iter().map(|x| x - 1.0));
    (terms().map(|(k, x)| k * x * x).sum(), terms().map(|(k, x)| 2.0 * k * x).collect())
}

fn gradients(json: Json) -> BTreeMap<String, v1::Point> {
    igo_table::gradients::from_json(json.as_object().unwrap().clone())
}

async fn work(
    session: &Session,
    workers: usize,
    objective: impl Fn(&v1::Candidate) -> Outcome,
) -> v1::Session {
    let objective = |candidate| std::future::ready(objective(&candidate));
    Worker::new(session).concurrency(workers).run(objective, std::future::pending()).await.unwrap();
    session.get().await.unwrap()
}

fn best(state: &v1::Session) -> f64 {
    value(state.best.as_ref().unwrap()).unwrap()
}

fn about_gradients(state: &v1::Session) -> Vec<&String> {
    state.warnings.iter().filter(|own| own.contains("gradient")).collect()
}

/// Evaluates so many candidates of the bowl, and returns their points.
async fn step(session: &Session, count: usize) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    for _ in 0..count {
        let candidate = ask(session, 1).await.remove(0);
        let (value, slopes) = bowl(&candidate);
        let gradients = gradients(json!({ "x": slopes }));
        session
            .tell(vec![v1::CandidateResult { gradients, ..result(candidate.id, value) }])
            .await
            .unwrap();
        points.push(reals(&candidate).to_vec());
    }
    points
}

#[tokio::test]
async fn they_solve_what_the_values_alone_do_not() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec(WIDE)).await;
    let with = work(&session, 1, |own| {
        let (value, slopes) = bowl(own);
        Outcome::Value(value).with_gradient("value", "x", slopes)
    })
    .await;
    assert!(
        best(&with) < 1e-6 && with.with_gradients == 60 && with.warnings.is_empty(),
        "{with:?}"
    );

    let session = server.create(spec(&format!("name = 'bare'\n{WIDE}"))).await;
    let without = work(&session, 1, |own| Outcome::Value(bowl(own).0)).await;
    assert!(best(&without) > best(&with) && without.with_gradients == 0);
    assert!(matches!(about_gradients(&without)[..], [own] if own.contains("no result has had")));
}

#[tokio::test]
async fn a_crash_loses_none_and_changes_no_point() {
    let folder = Folder::new();
    let mut server = folder.serve("igo.db");
    // A second parameter has no slopes, so that the snapshots hold NaN.
    let toml = format!("{WIDE}\nidle = {{ min = 0, max = 1 }}");
    let steady = step(&server.create(spec(&format!("name = 'steady'\n{toml}"))).await, 30).await;
    let (session, mut points) =
        (server.create(spec(&toml)).await.with_patience(PATIENCE), Vec::new());
    for round in 0..3 {
        points.extend(step(&session, 10).await);
        server = if round == 1 {
            server.process.end_with(nix::sys::signal::Signal::SIGTERM).ok();
            let store = rusqlite::Connection::open(folder.path("igo.db")).unwrap();
            let count = |row: &rusqlite::Row| row.get::<_, u32>(0);
            assert_eq!(store.query_row("SELECT count(*) FROM snapshots", [], count).unwrap(), 2);
            folder.serve_at(&server.address, "igo.db")
        } else {
            server.crash_and_restart(&folder, "igo.db")
        };
    }
    assert_eq!(points, steady);
    let warnings = session.get().await.unwrap().warnings;
    assert!(warnings.iter().all(|own| own.contains("lies on a bound")), "{warnings:?}");
    for own in evaluations(&session.clone().with_gradients()).await {
        assert_eq!(own.gradients, gradients(json!({ "x": bowl(&own.candidate.unwrap()).1 })));
    }
    assert!(evaluations(&session.with_series()).await.iter().all(|own| own.gradients.is_empty()));
}

#[tokio::test]
async fn a_flipped_sign_is_named_and_the_search_goes_on() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec(&WIDE.replace("60", "120"))).await;
    let end = work(&session, 1, |own| {
        let (value, mut slopes) = bowl(own);
        slopes[7] = -slopes[7];
        Outcome::Value(value).with_gradient("value", "x", slopes)
    })
    .await;
    let named = r#"the gradient of "value" by "x[7]" disagrees with the values: its sign"#;
    assert!(matches!(about_gradients(&end)[..], [own] if own.starts_with(named)), "{end:?}");
    assert!(best(&end) < 1e-4, "{end:?}");
}

#[tokio::test]
async fn a_constraint_has_its_own_and_is_named_if_that_is_wrong() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    for (name, factor) in [("right", 1.0), ("wrong", 1000.0)] {
        let toml = format!("name = '{name}'\nconstraints = ['load <= 6']\n{WIDE}");
        let session = server.create(spec(&toml.replace("60", "100"))).await;
        let end = work(&session, 1, |own| {
            let outputs =
                [("value".into(), distance(own)), ("load".into(), reals(own).iter().sum())];
            let (slopes, mut of_load) = (reals(own).iter().map(|x| 2.0 * (x - 1.0)), [1.0; 12]);
            of_load[2] = factor;
            Outcome::Outputs(outputs.into())
                .with_gradient("value", "x", Vec::from_iter(slopes))
                .with_gradient("load", "x", of_load)
        })
        .await;
        // Every x is a half.
        assert!((best(&end) - 3.0).abs() < 1e-3, "{end:?}");
        let named =
            |own: &&&String| own.contains(r#""load <= 6" by "x[2]""#) && own.contains("units");
        let warnings = about_gradients(&end);
        assert_eq!(
            [warnings.len(), warnings.iter().filter(named).count()],
            [usize::from(factor > 1.0); 2],
            "{end:?}"
        );
    }
}

#[tokio::test]
async fn on_a_farm_they_come_beside_results_that_have_none() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec(&WIDE.replace("60", "160"))).await;
    let end = work(&session, 4, |own| match bowl(own) {
        (value, _) if own.id % 4 == 0 => Outcome::Value(value),
        (value, slopes) => Outcome::Value(value).with_gradient("value", "x", slopes),
    })
    .await;
    assert!(best(&end) < 1e-2 && end.with_gradients == 120 && end.warnings.is_empty(), "{end:?}");
}

#[tokio::test]
async fn no_bad_gradient_costs_a_value_and_each_kind_warns_once() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let toml = "derived.twice = '2 * value'\n[parameters]\nx = { min = -5, max = 5, size = 3 }\n\
        y = { min = 0, max = 1 }\nn = { type = 'integer', min = 0, max = 9 }";
    let session = server.create(spec(toml)).await;
    let mut text = gradients(json!({ "y": 1 }));
    let choice = v1::Value { kind: Some(Kind::Choice("steep".into())) };
    text.get_mut("value").unwrap().values.insert("x".into(), choice);
    let cases = [
        (gradients(json!({ "y": 1, "x": ["NaN", "inf", "NaN"] })), r#"by "x" has NaN"#),
        (gradients(json!({ "y": 1, "z": 1 })), r#"by "z" names no parameter"#),
        (gradients(json!({ "y": 1, "n": 1 })), r#"by "n" is by a parameter that is no real"#),
        (gradients(json!({ "y": 1, "x": [1, 2] })), "has the length 2, and should have 3"),
        (text, r#"by "x" is no number"#),
        (gradients(json!({ "y": 1, "mass": { "y": 1 } })), r#""mass" is of no output"#),
        (gradients(json!({ "y": 1, "twice": { "y": 1 } })), "derived output"),
        (gradients(json!({ "y": 1, "long": { "y": vec![1; 60_000] } })), "limit of 250000"),
        (gradients(json!({ "y": 1, "huge": { "y": vec![1; 2_200_000] } })), "too large to send"),
    ];
    for (count, (gradients, cause)) in (1..).zip(cases) {
        for candidate in ask(&session, 2).await {
            let series = [("long".into(), v1::Reals { values: vec![0.0; 60_000] })].into();
            let told = v1::CandidateResult {
                gradients: gradients.clone(),
                series,
                ..result(candidate.id, 7.0)
            };
            assert_eq!(session.tell(vec![told]).await.unwrap().accepted, 1);
        }
        let state = session.get().await.unwrap();
        let warnings = about_gradients(&state);
        assert!(
            warnings.len() == count && warnings.iter().any(|own| own.contains(cause)),
            "{warnings:?}"
        );
    }
    for own in evaluations(&session.with_gradients()).await {
        assert_eq!(value(&own), Some(7.0));
        assert_eq!(igo_table::gradients::to_json(&own.gradients), json!({ "value": { "y": 1.0 } }));
    }
}

const PLANE: &str = "seed = 1\nmax_evaluations = 14\nwith_gradients = true\n[parameters]\nx = { min = -5, max = 5 }\ny = { min = -5, max = 5 }";
const SOLVER: &str = r#"BEGIN { x = {x}; y = {y}; printf "{\"value\": %.17g, \"gradients\": {\"x\": %.17g, \"y\": %.17g}}\n", (x - 1)^2 + 9 * (y + 2)^2, 2 * (x - 1), 18 * (y + 2) }"#;

fn run(folder: &Folder, rest: &[&str]) -> Ended {
    folder.igo(&[&["run", "plane.toml", "--listen", FREE_PORT, "--store", "igo.db"], rest].concat())
}

fn exported(folder: &Folder, name: &str) -> Vec<Json> {
    folder.local(&["export", name, "--format", "jsonl"]).rows()
}

#[test]
fn a_command_prints_them_and_they_outlast_revisions_and_a_move() {
    let folder = Folder::new();
    folder.create("plane", PLANE);
    let end = run(&folder, &["--json", "--", "awk", SOLVER]).json();
    assert!(end["gradients"] == 14 && end["best"]["value"].as_f64() < Some(1e-6), "{end}");
    assert!(folder.local(&["show", "plane"]).ok().contains("with 14 results"));
    folder.local(&["report", "plane", "-o", "plane.html"]).ok();
    assert!(folder.read("plane.html").contains("14 with gradients"));
    let column = |rows: Vec<Json>| Vec::from_iter(rows.iter().map(|own| own["gradients"].clone()));
    let rows = exported(&folder, "plane");
    let x = rows[3]["values"]["x"].as_f64().unwrap();
    assert_eq!(rows[3]["gradients"]["value"]["x"], 2.0 * (x - 1.0));

    folder.local(&["discard", "plane", &rows[0]["id"].to_string()]).ok();
    let moved =
        PLANE.replace("[parameters]", "[parameters]\nw = { min = 0, max = 1, start = 0.5 }");
    folder.write("plane.toml", moved.replace("with_gradients = true", ""));
    folder.local(&["create", "plane.toml"]).fails_with(&["with_gradients was true"]);
    let amended = folder.local(&["create", "plane.toml", "--amend", "--json"]).json();
    assert!(amended["gradients"] == 13 && amended["with_gradients"] == false, "{amended}");
    assert_eq!(column(exported(&folder, "plane")), column(rows.clone()));

    folder.local(&["export", "plane", "-o", "plane.jsonl"]).ok();
    folder.create("copy", &moved);
    folder.local(&["import", "copy", "plane.jsonl"]).ok();
    assert_eq!(column(exported(&folder, "copy")), column(rows)[1..]);
}

#[test]
fn they_come_by_hand_and_in_a_result_file_even_with_nan_as_c_prints_it() {
    let folder = Folder::new();
    folder.create(
        "plane",
        &format!("objectives = {{ mass = 'maximize' }}\n{}", PLANE.replace("14", "2")),
    );
    let id = folder.local(&["ask", "plane", "--json"]).json()["id"].to_string();
    folder
        .local(&["tell", "plane", &id, "mass=3", "--gradients", "[1]"])
        .fails_with(&["JSON object"]);
    folder.local(&["tell", "plane", &id, "mass=3", "--gradients", r#"{"x": 2}"#]).ok();
    folder.write("given.json", r#"{"mass": 1, "r": [1, 2], "gradients": {"r": {"x": [3, -nan]}}}"#);
    let copying = ["--result", "out.json", "--", "cp", "given.json", "out.json"];
    assert!(
        folder
            .igo(&[&["run", "plane.toml", "--check"], &copying[..]].concat())
            .ok()
            .contains("the gradient of r by x")
    );
    assert!(run(&folder, &copying).ok().contains("has NaN"));
    let rows = exported(&folder, "plane");
    assert_eq!(rows[0]["gradients"], json!({ "mass": { "x": 2.0 } }));
    assert_eq!(
        (&rows[1]["value"], &rows[1]["gradients"]),
        (&json!(1.0), &json!({ "r": { "x": [3.0, "NaN"] } }))
    );
}
