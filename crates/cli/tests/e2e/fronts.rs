//! Several objectives, from a spec file to an export.

use futures_util::TryStreamExt;
use igo_client::{Code, Session, v1};
use serde_json::{Value, json};

use crate::dashboard::page;
use crate::database::new_database;
use crate::harness::{Folder, PATIENCE};
use crate::outputs::given;
use crate::specs::*;

/// The front has `y` at zero, where the lift is the root of the drag.
const WING: &str = r#"objectives = { drag = "minimize", lift = "maximize" }
max_evaluations = 40
seed = 1
[parameters]
x = { min = 0, max = 1 }
y = { min = -1, max = 2 }
"#;
const SOLVER: &str = r#"awk 'BEGIN { print "drag =", {x}^2 + ({y})^2; print "lift =", {x} }'"#;
const TWO: &str = r#"objectives = { drag = "minimize", lift = "maximize" }"#;

fn id_of(result: &v1::Evaluation) -> u64 {
    result.candidate.as_ref().unwrap().id
}

async fn front(session: &Session) -> Vec<u64> {
    session.front().await.unwrap().map_ok(|result| id_of(&result)).try_collect().await.unwrap()
}

/// Answers new candidates with these drags and lifts, and returns their ids.
async fn answer(session: &Session, results: &[[f64; 2]]) -> Vec<u64> {
    let ids: Vec<u64> = ask(session, results.len() as u32).await.iter().map(|own| own.id).collect();
    let told = ids
        .iter()
        .zip(results)
        .map(|(&id, &[drag, lift])| given(id, &[("drag", drag), ("lift", lift)]));
    session.tell(told.collect()).await.unwrap();
    ids
}

#[test]
fn a_run_ends_with_its_front_and_every_command_agrees_on_it() {
    let folder = Folder::new();
    folder.write("spec.toml", WING);
    let printed = folder.start_run(&[], SOLVER).wait().ok();
    let (table, rest) = printed.split_once("of the front's").unwrap().1.split_once("\n\n").unwrap();
    assert!(rest.starts_with("importance for drag") && rest.contains("importance for lift"));
    assert!((8..=12).contains(&table.lines().count()) && table.contains("<- best"), "{printed}");

    let igo = |args: &[&str]| folder.local(args);
    let pair = |row: &Value| ["drag", "lift"].map(|name| row["outputs"][name].as_f64().unwrap());
    let all = igo(&["export", "spec", "--json"]).rows();
    let is_beaten = |own: [f64; 2]| {
        all.iter().map(pair).any(|other| other[0] <= own[0] && other[1] >= own[1] && other != own)
    };
    let mut expected: Vec<_> = all.iter().filter(|row| !is_beaten(pair(row))).cloned().collect();
    assert_eq!(igo(&["export", "spec", "--front", "--json"]).rows(), expected);
    assert_eq!(igo(&["front", "spec"]).ok().lines().count(), 1 + expected.len());

    expected.sort_by(|a, b| pair(a)[0].total_cmp(&pair(b)[0]));
    let listed = igo(&["front", "spec", "--json"]).json();
    assert!(listed.as_array().unwrap().iter().map(pair).eq(expected.iter().map(pair)));
    let again = folder.start_run(&["--json"], SOLVER).wait().json();
    assert_eq!((&again["front"], &again["front_size"]), (&listed, &json!(expected.len())));
    // On the whole curve, the two shortfalls x² and 1 − x are equal at the golden ratio.
    let [drag, lift] = pair(&again["best"]);
    assert!((lift - 0.618).abs() < 0.05 && drag - lift * lift < 0.01, "{again}");
}

async fn a_front_is_kept_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let top = format!("{TWO}\nconstraints = [\"lift <= 20\"]");
    let session = server.create(sphere(&top, "")).await.with_patience(PATIENCE);
    answer(&session, &[[0.0, 30.0]]).await;
    assert!(front(&session).await.is_empty() && session.get().await.unwrap().closest.is_some());
    let ids = answer(&session, &[[0.0, 0.0], [1.0, 6.0], [1.0, 6.0], [5.0, 9.0], [6.0, 9.0]]).await;
    let state = session.get().await.unwrap();
    assert_eq!((id_of(&state.best.unwrap()), state.closest, state.front_size), (ids[1], None, 4));

    let server = server.crash_and_restart(&folder, store);
    let more = answer(&session, &[[100.0, 10.0], [f64::INFINITY, 11.0]]).await;
    assert_eq!(front(&session).await, [&ids[..4], &more].concat());
    let best = session.get().await.unwrap().best.unwrap();
    assert_eq!((id_of(&best), best.outputs["lift"]), (ids[3], 9.0));
    let path = format!("/sessions/{}", session.id());
    assert!(page(&server, &path).contains("Hypervolume against time"));
    assert_eq!(page(&server, &format!("{path}/front.csv")).lines().count(), 7);

    let only = answer(&session, &[[f64::NEG_INFINITY, 20.0]]).await;
    assert_eq!(front(&session).await, only);
    assert_eq!(id_of(&session.get().await.unwrap().best.unwrap()), only[0]);
    assert!(page(&server, &path).contains("lift against drag"));
}

#[tokio::test]
async fn a_front_is_kept_on_sqlite() {
    a_front_is_kept_on("igo.db").await;
}

#[tokio::test]
async fn a_front_is_kept_on_postgres() {
    let Some(url) = new_database() else { return };
    a_front_is_kept_on(&url).await;
}

#[tokio::test]
async fn the_front_of_one_objective_is_its_equal_bests() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let top = r#"objectives = { lift = { direction = "maximize", worst = 0 } }"#;
    let session = server.create(sphere(top, "")).await;
    let ids = answer(&session, &[[0.0, 3.0], [0.0, 1.0], [1.0, 3.0]]).await;
    assert_eq!(front(&session).await, [ids[0], ids[2]]);
    assert!(session.get().await.unwrap().warnings[0].contains("`worst` has no effect"));
}

#[tokio::test]
async fn bad_objectives_are_refused_with_their_field() {
    let folder = Folder::new();
    let nine: Vec<_> = (0..9).map(|k| format!("y{k} = \"minimize\"")).collect();
    let with_lift = |lift: &str| WING.replace("\"maximize\"", lift);
    for (spec, problem) in [
        (format!("target = 1\n{WING}"), "line 1: target: several objectives"),
        (format!("maximize = true\n{WING}"), "line 1: maximize"),
        (WING.replace("lift", "\"\""), "line 1: objectives: an output needs a name"),
        (WING.replace("lift", "drag"), "line 1: this is not valid TOML: duplicate key"),
        (
            WING.replace(TWO, &format!("objectives = {{ {} }}", nine.join(", "))),
            "objectives: 9 objectives",
        ),
        (with_lift("{ worst = 1 }"), "objective \"lift\": it needs `direction`"),
        (with_lift("{ direction = \"maximize\", wurst = 1 }"), "wurst: unknown key"),
        (with_lift("{ direction = \"maximize\", worst = nan }"), "must be a finite number"),
        (
            format!("{WING}[algorithm]\nname = \"cma\""),
            "line 8: algorithm.name: cma takes one objective; for several, use auto",
        ),
        (format!("{WING}[algorithm]\nlearning_rate = 0.1"), "no weights, margin or learning rate"),
    ] {
        folder.write("spec.toml", spec);
        folder.start_run(&[], "echo 1").wait().fails_with(&[problem]);
    }
    let server = folder.serve("memory");
    let mut twice = spec(WING);
    twice.objectives[1].name = "drag".into();
    let refused = server.client().create_session(twice).await;
    assert_refused(refused, Code::InvalidArgument, &["objectives: \"drag\" is given twice"]);
    server.create(sphere(TWO, "")).await;
    let update = ["update", "test", "--target", "1", "--server", &server.address];
    folder.igo(&update).fails_with(&["target: several objectives"]);
}

/// The fixture is from Optuna 5.1: a study that minimizes one value and maximizes another.
#[tokio::test]
async fn optunas_trials_import_by_number_or_by_name() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let igo = |args: &[&str]| folder.igo(&[args, &["--server", &server.address]].concat());
    let numbered = include_str!("fixtures/optuna-two-objectives.csv");
    let named = numbered.replace("values_0", "values_drag").replace("values_1", "values_lift");
    let swapped = r#"objectives = { lift = "maximize", drag = "minimize" }"#;
    for (name, objectives, table) in [("numbered", TWO, numbered), ("named", swapped, &named)] {
        server
            .create(v1::SessionSpec { name: name.into(), ..spec(&WING.replace(TWO, objectives)) })
            .await;
        folder.write("trials.csv", table);
        let imported = igo(&["import", name, "trials.csv", "--json"]);
        let note = "values_1 is taken for the objective \"lift\"";
        assert_eq!(imported.stderr.contains(note), name == "numbered", "{imported:?}");
        assert_eq!(imported.json(), json!({ "added": 11, "duplicates": 0, "skipped": 1 }));
        let front = igo(&["front", name, "--json"]).json();
        let front = front.as_array().unwrap();
        // As many as the study's `best_trials`.
        assert_eq!(front.len(), 5);
        assert!(front.iter().all(|row| row["outputs"]["lift"] == row["values"]["x"]));
    }
    folder.write("trials.csv", numbered.replace("duration", "values_2"));
    igo(&["import", "numbered", "trials.csv"]).fails_with(&["3 numbered objectives"]);
    folder.write("trials.csv", "x,y,drag\n0,0,0\n");
    igo(&["import", "numbered", "trials.csv"]).fails_with(&["\"lift\", which is an objective"]);
}
