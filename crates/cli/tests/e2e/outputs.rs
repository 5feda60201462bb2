//! Outputs and constraints, from a spec file to an export.

use std::collections::BTreeMap;

use igo_client::v1::{self, candidate_result::Outcome};
use igo_client::{Code, Worker};
use serde_json::{Value, json};

use crate::database::new_database;
use crate::harness::Folder;
use crate::specs::*;

/// The least mass is 2, where both are 1.
const BEAM: &str = r#"objectives = { mass = "minimize" }
constraints = ["stress <= 250", "width <= 2 * height"]
max_evaluations = 40
seed = 1
[parameters]
width = { min = 0.2, max = 5 }
height = { min = 0.2, max = 4 }
"#;
const SOLVER: &str = r#"awk 'BEGIN { print "mass =", {width} + {height}; print "stress =", 250 / ({width} * {height}) }'"#;

pub fn given(id: u64, outputs: &[(&str, f64)]) -> v1::CandidateResult {
    let outputs = outputs.iter().map(|&(name, number)| (name.to_owned(), number)).collect();
    v1::CandidateResult { candidate_id: id, outputs, ..Default::default() }
}

fn message(result: &v1::Evaluation) -> &str {
    match &result.outcome {
        Some(v1::evaluation::Outcome::Failure(failure)) => &failure.message,
        other => panic!("{other:?} is no failure"),
    }
}

#[test]
fn a_run_finds_the_lightest_design_that_holds() {
    let folder = Folder::new();
    folder.write("spec.toml", BEAM);
    let end = folder.start_run(&["--json"], SOLVER).wait().json();
    let best = &end["best"];
    assert!((best["value"].as_f64().unwrap() - 2.0).abs() < 1e-3, "{end}");
    assert!(
        best["outputs"]["stress"].as_f64().unwrap() <= 250.0
            && best["outputs"]["mass"] == best["value"]
    );

    let igo = |args: &[&str]| folder.igo(&[args, &["--store", "igo.db"]].concat()).ok();
    let rows = igo(&["export", "spec", "--json"]);
    let rows: Vec<Value> = rows.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for row in &rows {
        let number = |group: &str, name: &str| row[group][name].as_f64().unwrap();
        assert!(number("values", "width") <= 2.0 * number("values", "height"), "{row}");
        assert_eq!(row["infeasible"], number("outputs", "stress") > 250.0, "{row}");
    }
    let infeasible = rows.iter().filter(|row| row["state"] == "infeasible").count();
    assert!(infeasible > 0 && end["infeasible"] == infeasible && rows.len() == 40);
    let shown = igo(&["show", "spec"]);
    assert!(shown.contains("  stress <= 250") && shown.contains("margin"), "{shown}");
}

#[test]
fn a_typo_costs_one_evaluation() {
    let folder = Folder::new();
    folder.write("spec.toml", BEAM.replace("stress <=", "stres <="));
    folder.start_run(&[], SOLVER).wait().fails_with(&["lacks [\"stres\"]", "\"mass\", \"stress\""]);
    let row = folder.igo(&["export", "spec", "--json", "--store", "igo.db"]).json();
    let start = r#"the result lacks "stres"; it has "mass", "stress"; its standard output ends"#;
    assert!(row["failure"].as_str().unwrap().starts_with(start), "{row}");
    assert!(row["outputs"]["stress"].is_number());
}

#[test]
fn a_run_with_nothing_feasible_shows_the_closest_and_what_it_breaks() {
    let folder = Folder::new();
    folder
        .write("spec.toml", BEAM.replace("<= 250", "<= 10").replace("= 40", "= 25\ntarget = 100"));
    let end = folder.start_run(&[], SOLVER).wait().fails_with(&["no result meets the constraints"]);
    assert!(end.stdout.contains("25 of 25") && end.stdout.contains("broken by 2.5"), "{end:?}");
}

#[test]
fn a_bad_constraint_is_refused_with_its_line_and_place() {
    let folder = Folder::new();
    let cases = [
        ("stress < 250", "character 8: write <="),
        ("width[0] <= 1", "single value"),
        ("width + height >= 10", "character 16: it can never hold"),
        ("stress == 250", "tolerance"),
        ("width - height >= 1 + width / 2 + height", "no point was found"),
    ];
    for (constraint, problem) in cases {
        let list = format!("constraints = [\n\"width <= 2 * height\",\n\"{constraint}\",\n]");
        let spec = BEAM.replace(BEAM.lines().nth(1).unwrap(), &list);
        folder.write("spec.toml", spec);
        let refusal = folder.start_run(&[], "echo 1").wait().fails_with(&["constraints[", problem]);
        assert!(refusal.stderr.contains("line 4") || problem.contains("found"), "{refusal:?}");
    }
    for (spec, problem) in [
        (format!("{BEAM}constraints = [\"width <= 1\"]"), "must stand above [parameters]"),
        (format!("maximize = true\n{BEAM}"), "line 1: maximize"),
        (BEAM.replace("\"minimize\"", "\"least\""), "not one of minimize"),
    ] {
        folder.write("spec.toml", spec);
        folder.start_run(&[], "echo 1").wait().fails_with(&[problem]);
    }
}

async fn outputs_are_judged_and_kept_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let top =
        "objectives = { lift = \"maximize\" }\nconstraints = [\"1 <= drag <= 2\"]\ntarget = 5";
    let session = server.create(sphere(top, "")).await.with_patience(crate::harness::PATIENCE);
    let ids: Vec<u64> = ask(&session, 7).await.iter().map(|candidate| candidate.id).collect();
    let failure =
        Some(Outcome::Failure(v1::Failure { message: "stalled".into(), ..Default::default() }));
    let told = vec![
        given(ids[0], &[("lift", 9.0), ("drag", 4.0)]),
        given(ids[1], &[("lift", 8.0), ("drag", 0.75), ("=odd", f64::NEG_INFINITY)]),
        given(ids[2], &[("lift", 7.0), ("drag", f64::NAN)]),
        v1::CandidateResult { outcome: failure, ..given(ids[3], &[("steps", 3.0)]) },
        result(ids[4], 6.0),
    ];
    session.tell(told).await.unwrap();
    let server = server.crash_and_restart(&folder, store);
    let state = session.get().await.unwrap();
    assert_eq!((state.best.is_none(), state.state()), (true, v1::SessionState::Running));
    assert_eq!((state.infeasible, state.failures, state.margins), (2, 3, vec![-0.25]));
    assert_eq!(state.closest.unwrap().outputs["=odd"], f64::NEG_INFINITY);
    let results = evaluations(&session).await;
    assert!(results[0].infeasible && value(&results[0]) == Some(9.0));
    assert_eq!(message(&results[2]), r#"the output "drag" was NaN; it has "drag", "lift""#);
    assert_eq!((message(&results[3]), results[3].outputs["steps"]), ("stalled", 3.0));
    assert_eq!(message(&results[4]), r#"the result lacks "lift", "drag"; it has "value""#);

    let tell = |id: u64, outputs: &[&str]| {
        folder
            .igo(
                &[&["tell", "test", &id.to_string(), "--server", &server.address], outputs]
                    .concat(),
            )
            .ok()
    };
    tell(ids[5], &["lift=4", "drag=2"]);
    tell(ids[6], &["lift=5", "drag=1.25"]);
    let state = session.get().await.unwrap();
    assert_eq!((state.finish_cause(), state.closest.is_none()), (v1::FinishCause::Target, true));
    assert_eq!((value(&state.best.unwrap()), state.margins), (Some(5.0), vec![0.25]));
}

#[tokio::test]
async fn outputs_are_judged_and_kept_on_sqlite() {
    outputs_are_judged_and_kept_on("igo.db").await;
}

#[tokio::test]
async fn outputs_are_judged_and_kept_on_postgres() {
    let Some(url) = new_database() else { return };
    outputs_are_judged_and_kept_on(&url).await;
}

#[tokio::test]
async fn outputs_survive_an_export_and_an_import() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let igo = |args: &[&str]| folder.igo(&[args, &["--server", &server.address]].concat());
    let named = |name: &str| v1::SessionSpec { name: name.into(), ..spec(BEAM) };
    let source = server.create(named("source")).await;
    let odd = [
        "=1+1",
        "width",
        "state",
        "params_height",
        "outputs_a",
        "Mass",
        "a,\"b\"",
        "infeasible",
        " x",
    ];
    let objective = |candidate: v1::Candidate| async move {
        let number = (candidate.id % 7) as f64;
        let mut outputs: BTreeMap<_, _> =
            odd.iter().map(|name| (name.to_string(), number / 3.0)).collect();
        outputs.extend([("mass".into(), number), ("stress".into(), 60.0 * number)]);
        outputs.extend((number == 2.0).then(|| ("stress".into(), f64::NAN)));
        igo_client::Outcome::Outputs(outputs)
    };
    Worker::new(&source).run(objective, std::future::pending()).await.unwrap();
    let facts = async |session| {
        let fact =
            |row: v1::Evaluation| format!("{:?}", (row.outcome, row.outputs, row.infeasible));
        evaluations(session).await.into_iter().map(fact).collect::<Vec<_>>()
    };
    let copies = [server.create(named("csv")).await, server.create(named("jsonl")).await];
    for (format, copy) in ["csv", "jsonl"].into_iter().zip(&copies) {
        let table = igo(&["export", "source", "--format", format]).ok();
        assert!(
            format == "jsonl" || table.contains(",mass,stress,") && table.contains(",'=1+1,"),
            "{table}"
        );
        folder.write("table", table);
        assert_eq!(
            [(); 2].map(|()| igo(&["import", format, "table", "--json"]).json()["added"].clone()),
            [40, 0]
        );
        assert_eq!(facts(copy).await, facts(&source).await);
    }

    let typed = server.create(named("typed")).await;
    folder.write("table", "Width;Height;Mass;Stress;note\n1;1;2,5;200;ok\n4;1;5;100;too wide\n");
    igo(&["import", "typed", "table"]).ok();
    let flags: Vec<_> =
        evaluations(&typed).await.iter().map(|row| (value(row), row.infeasible)).collect();
    assert_eq!(flags, [(Some(2.5), false), (Some(5.0), true)]);
    igo(&["enqueue", "typed", "table"]).fails_with(&["points[1]", "constraints[1]"]);
    folder.write("table", "width,height,mass\n1,1,2\n");
    igo(&["import", "typed", "table"]).fails_with(&["line 2", "no column for \"stress\""]);
    assert_eq!(
        igo(&["show", "typed", "--json"]).json()["objectives"],
        json!({ "mass": "minimize" })
    );
}

#[tokio::test]
async fn outputs_and_constraints_past_a_limit_are_refused() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let wide = "[parameters]\nx = { size = 900 }\ny = { size = 900 }";
    for (constraints, limit) in [
        (vec![format!("{}1 <= 2", "(".repeat(5000))], "64 levels"),
        (vec![format!("{}1 <= 2", "1+".repeat(5000))], "10000 bytes"),
        (vec!["a <= 1".to_owned(); 201], "200 constraints"),
        (vec!["sum(x) <= sum(y)".to_owned()], "1000 entries"),
        (vec!["x * sum(x) <= 1".to_owned()], "100000 terms"),
        (vec!["0 <= x <= 1".to_owned()], "1000 comparisons"),
    ] {
        let refused =
            server.client().create_session(v1::SessionSpec { constraints, ..spec(wide) }).await;
        assert_refused(refused, Code::InvalidArgument, &["constraints[", limit]);
    }
    let session = server.create(sphere("", "")).await;
    let id = ask(&session, 1).await[0].id;
    let many = (0..1001).map(|k| (k.to_string(), 0.0)).collect();
    for (result, limit) in [
        (v1::CandidateResult { outputs: many, ..result(id, 1.0) }, "1000"),
        (given(id, &[(&"n".repeat(257), 1.0)]), "256"),
    ] {
        assert_refused(
            session.tell(vec![result]).await,
            Code::InvalidArgument,
            &["outputs", limit],
        );
    }
}
