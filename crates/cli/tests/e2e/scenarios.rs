//! Designs that run in several scenarios.

use std::collections::HashSet;

use futures_util::TryStreamExt;
use igo_client::{Session, v1};
use igo_table::values::to_text;
use serde_json::{Value, json};

use crate::harness::{Folder, PATIENCE};
use crate::specs::{ask, evaluations, result, spec};

const LOADS: &str = "scenarios = [{ load = 1 }, { load = 2 }, { load = 3 }]";
const LINE: &str = "[parameters]\nx = { min = 0, max = 4 }";

fn awk(statements: &str) -> String {
    format!("awk 'BEGIN {{ OFMT = \"%.12g\"; {statements} }}'")
}

fn given(candidate: &v1::Candidate, name: &str) -> String {
    to_text(&candidate.values[name])
}

async fn all_runs(session: &Session) -> Vec<v1::Evaluation> {
    evaluations(&session.clone().with_partial()).await
}

#[test]
fn settings_reach_arguments_templates_and_standard_input_as_they_were_written() {
    let folder = Folder::new();
    let first =
        "{ load = 1.0, n = 20, code = '007 {x}', hot = true, steps = [1, 2.5], tags = ['a', 'b'] }";
    let second = "{ load = 1.4, n = 45, code = 'b', hot = false, steps = [3], tags = ['c', 'd'] }";
    folder.write("spec.toml", format!("seeded = true\nscenarios = [{first}, {second}]\n{LINE}"));
    folder.write("deck", "{load} {n:03d} {code} {hot} {steps} {steps[0]} {tags[1]} {seed}\n");
    let script = "cat deck - > \"$IGO_START_FOLDER/got\"; echo {x}; echo {n}";
    let ended = folder.start_run(&["--check", "--json", "--template", "deck"], script).wait();
    assert!(
        !ended.stderr.contains("warning") && ended.stderr.contains("of the 2 scenarios"),
        "{ended:?}"
    );
    let (checked, got) = (ended.json(), folder.read("got"));
    let seed = checked["values"]["seed"].as_u64().unwrap();
    let values = json!({
        "x": 2.0, "seed": seed, "code": "007 {x}", "hot": true, "load": 1.0, "n": 20, "steps": [1.0, 2.5], "tags": ["a", "b"],
    });
    assert_eq!(got, format!("1.0 020 007 {{x}} 1 1.0,2.5 1.0 b {seed}\n{values}\n"));
    assert_eq!(json!([checked["values"], checked["outputs"]["value"]]), json!([values, 20.0]));

    // The second scenario has no such entry.
    folder
        .start_run(&["--check"], "echo {steps[1]}")
        .wait()
        .fails_with(&["unknown placeholder {steps[1]}", "{seed}"]);
    let ended =
        folder.start_run(&["--check"], ": {x} {seed} {code} {hot} {steps} {tags}; echo {n}").wait();
    assert!(ended.stderr.contains("no argument or template uses {load}: "), "{ended:?}");
}

#[test]
fn a_run_says_which_scenario_is_worst_and_which_binds_and_goes_on_with_another() {
    let folder = Folder::new();
    let write = |budget: u32, scenarios: &str| {
        let top = format!("seed = 1\nmax_evaluations = {budget}\nconstraints = ['sag <= limit']");
        folder.write("spec.toml", format!("{top}\nscenarios = [{scenarios}]\n{LINE}"));
    };
    let two = "{ load = 1, limit = 1 }, { load = 2, limit = 9 }";
    let solver = awk(r#"print "value =", {load} + {x}; print "sag =", {load} / ({x} + 0.1)"#);
    write(24, two);
    let ended = folder.start_run(&["--workers", "2"], &solver).wait();
    assert!(!ended.stderr.contains("warning"), "{ended:?}");
    let shown = ended.ok();
    for words in [
        "best value",
        "the worst counts",
        " at limit=1 load=1; binds sag <= limit\n",
        " at limit=9 load=2; the worst\n",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    let end = folder.local(&["show", "spec", "--json"]).json();
    let (x, report) = (end["best"]["values"]["x"].as_f64().unwrap(), &end["scenario_report"]);
    assert!(
        x >= 0.9 - 1e-9 && (report["values"][0].as_f64().unwrap() - 1.0 - x).abs() < 1e-9,
        "{end}"
    );
    let told = [
        &report["worst"],
        &report["binding"],
        &report["values"][1],
        &end["best"]["scenario"],
        &end["scenarios"][1],
    ];
    assert_eq!(json!(told), json!([1, [0], end["best"]["value"], 1, { "limit": 9, "load": 2 }]));

    let before = folder.local(&["export", "spec", "--json"]).rows();
    write(24, &format!("{{ load = 3, limit = 9 }}, {two}"));
    folder.start_run(&[], &solver).wait().fails_with(&["scenarios was 2 and is now 3", "--amend"]);
    folder
        .start_run(&["--amend"], &solver)
        .wait()
        .fails_with(&["no design has a value in every scenario", "max_evaluations"]);
    write(36, &format!("{{ load = 3, limit = 9 }}, {two}"));
    let end = folder.start_run(&["--json"], &solver).wait().json();
    assert_eq!(
        json!([end["scenario_report"]["worst"], end["best"]["values"]["load"]]),
        json!([0, 3])
    );
    let after = folder.local(&["export", "spec", "--json"]).rows();
    assert!(before.iter().zip(&after).all(|(old, new)| old["values"] == new["values"]));
    assert_eq!(after.iter().map(|row| row["values"].to_string()).collect::<HashSet<_>>().len(), 36);
    write(36, two);
    folder
        .start_run(&["--amend"], &solver)
        .wait()
        .fails_with(&["line 4", "can only add scenarios"]);
}

#[test]
fn weights_judge_by_the_mean_and_a_scenario_that_always_fails_leaves_no_answer() {
    let folder = Folder::new();
    let spec =
        format!("seed = 1\nmax_evaluations = 9\n{LOADS}\nscenario_weights = 'equal'\n{LINE}");
    folder.write("spec.toml", &spec);
    let end = folder.start_run(&["--json"], &awk("print {load} * (1 + {x})")).wait().json();
    let [value, x] =
        [&end["best"]["value"], &end["best"]["values"]["x"]].map(|own| own.as_f64().unwrap());
    assert!((value - 2.0 * (1.0 + x)).abs() < 1e-9, "{end}");
    assert!(folder.local(&["show", "spec"]).ok().contains("their weighted mean counts"));

    folder.write("spec.toml", format!("name = 'broken'\n{spec}"));
    let ended = folder.start_run(&[], "echo {x}; [ {load} != 2 ]").wait();
    ended.fails_with(&[
        "no design has a value in every scenario; the last error: the command exited with status 1",
    ]);
}

#[test]
fn experiments_share_the_parameters_and_each_needs_only_its_own_outputs() {
    let folder = Folder::new();
    folder.write("hot.csv", "y\n3\n6\n");
    let data = "[[measurements.y]]\nscenario = 0\nvalues = [1.5, 3]\n[[measurements.y]]\nscenario = 1\nfile = 'hot.csv'\n\
        [measurements.z]\nscenario = 1\nvalues = [1.5]";
    let spec = format!(
        "seed = 1\nmax_evaluations = 30\n{LINE}\n[[scenarios]]\nt = 1\n[[scenarios]]\nt = 2\n{data}"
    );
    folder.write("spec.toml", &spec);
    let solver = awk(
        r#"printf "{\"y\": [%.12g, %.12g]%s}", {x} * {t}, 2 * {x} * {t}, {t} == 2 ? ", \"z\": [{x}]" : """#,
    );
    let end = folder.start_run(&["--json"], &solver).wait().json();
    assert!(
        end["failures"] == 0 && (end["best"]["values"]["x"].as_f64().unwrap() - 1.5).abs() < 0.05,
        "{end}"
    );
    assert!(folder.local(&["show", "spec"]).ok().contains("their sum counts"));

    folder.create("copy", &spec);
    folder.local(&["export", "spec", "-o", "all.jsonl"]).ok();
    assert_eq!(folder.local(&["import", "copy", "all.jsonl", "--json"]).json()["added"], 30);
    assert_eq!(
        folder.local(&["show", "copy", "--json"]).json()["best"]["value"],
        end["best"]["value"]
    );
}

#[test]
fn by_hand_a_candidate_shows_its_seed_and_settings_and_a_retry_keeps_them() {
    let folder = Folder::new();
    folder.create("s", &format!("seeded = true\n{LOADS}\n{LINE}"));
    let asked = folder.local(&["ask", "s", "--json", "--request-id", "1"]).json();
    let (id, Value::Object(values)) = (asked["id"].to_string(), &asked["values"]) else {
        panic!("{asked}")
    };
    let line = format!("{id} x={} seed={} load={}\n", values["x"], values["seed"], values["load"]);
    assert_eq!(folder.local(&["ask", "s", "--request-id", "1"]).ok(), line);

    // The cause is looked up in a listing, where this run is partial.
    let told = folder.local(&["tell", "s", &id, "mass=1"]);
    assert!(
        told.stderr.contains("it is a failure: ") && told.stderr.contains("\"value\""),
        "{told:?}"
    );
    assert_eq!(folder.local(&["retry", "s", "--json"]).json()["ids"], json!([asked["id"]]));
    let again = folder.local(&["ask", "s", "--json"]).json();
    assert_eq!(again["values"], asked["values"]);
    folder.local(&["tell", "s", &again["id"].to_string(), "1"]).ok();
    let selected =
        folder.local(&["discard", "s", "--worker", "igo ask", "--dry-run", "--json"]).json();
    assert!(selected["ids"].as_array().unwrap().contains(&again["id"]), "{selected}");
}

#[tokio::test]
async fn a_plain_listing_hides_the_runs_of_a_design_until_it_is_complete() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec(&format!("{LOADS}\n{LINE}"))).await;
    let run = |load: usize| {
        let mut values = spec(&format!("{LOADS}\n{LINE}")).scenarios[load - 1].values.clone();
        values.insert("x".to_owned(), v1::Value { kind: Some(v1::value::Kind::Real(1.0)) });
        let candidate = Some(v1::Candidate { values, ..Default::default() });
        let outcome = Some(v1::evaluation::Outcome::Value(load as f64));
        v1::Evaluation { candidate, outcome, ..Default::default() }
    };
    let marks = |all: Vec<v1::Evaluation>| {
        all.iter().map(|own| (own.scenario(), own.partial)).collect::<Vec<_>>()
    };
    session.add_evaluations(vec![run(3), run(1)]).await.unwrap();
    assert_eq!(marks(evaluations(&session).await), []);
    assert_eq!(marks(session.record().await.unwrap().try_collect().await.unwrap()), []);
    assert_eq!(marks(all_runs(&session).await), [(2, true), (0, true)]);
    let state = session.get().await.unwrap();
    assert_eq!((state.evaluations, state.best, state.scenario_report), (2, None, None));

    session.add_evaluations(vec![run(2)]).await.unwrap();
    assert_eq!(marks(evaluations(&session).await), [(2, false), (0, false), (1, false)]);
    assert_eq!(session.get().await.unwrap().best.unwrap().scenario, Some(2));
}

/// A search in which the first design that is asked for is by far the best, so that none of its
/// runs can be skipped.
struct Search {
    session: Session,
    favourite: String,
}

impl Search {
    async fn tell(&self, run: &v1::Candidate) {
        let [x, load] = ["x", "load"].map(|name| given(run, name).parse::<f64>().unwrap());
        let value = load + if given(run, "x") == self.favourite { 0.0 } else { 10.0 + x };
        assert_eq!(self.session.tell(vec![result(run.id, value)]).await.unwrap().accepted, 1);
    }

    /// Tells others' runs until one of the favourite comes.
    async fn next_of_favourite(&self) -> v1::Candidate {
        loop {
            let run = ask(&self.session, 1).await.pop().expect("the favourite's run was lost");
            if given(&run, "x") == self.favourite {
                return run;
            }
            self.tell(&run).await;
        }
    }

    async fn has_favourite_as_best(&self) -> bool {
        let best = self.session.get().await.unwrap().best.and_then(|best| best.candidate);
        best.is_some_and(|best| given(&best, "x") == self.favourite)
    }
}

#[tokio::test]
async fn a_kill_a_retry_and_a_discard_in_the_middle_of_a_design_lose_and_double_nothing() {
    let folder = Folder::new();
    let mut server = folder.serve("igo.db");
    let session =
        server.create(spec(&format!("seed = 1\nmax_evaluations = 24\n{LOADS}\n{LINE}"))).await;
    let session = session.with_patience(PATIENCE);
    let first = ask(&session, 1).await.remove(0);
    let search = Search { session: session.clone(), favourite: given(&first, "x") };
    let only =
        |run: &v1::Candidate| v1::Selection { candidate_ids: vec![run.id], ..Default::default() };
    search.tell(&first).await;

    let second = search.next_of_favourite().await;
    server = server.crash_and_restart(&folder, "igo.db");
    search.tell(&second).await;

    let third = search.next_of_favourite().await;
    session.tell(vec![result(third.id, f64::NAN)]).await.unwrap();
    assert_eq!(session.retry(only(&third), false).await.unwrap(), [third.id]);
    assert_eq!(session.discard(only(&first), false).await.unwrap(), [first.id]);
    server = server.crash_and_restart(&folder, "igo.db");
    let mut loads = HashSet::from([given(&first, "load"), given(&third, "load")]);
    while !loads.is_empty() {
        assert!(!search.has_favourite_as_best().await);
        let run = search.next_of_favourite().await;
        assert!(loads.remove(&given(&run, "load")), "{run:?} is paid for twice");
        search.tell(&run).await;
    }
    assert!(search.has_favourite_as_best().await);

    // A discard reopens a design that was complete.
    session.discard(only(&second), false).await.unwrap();
    assert!(!search.has_favourite_as_best().await);
    while let Some(run) = ask(&session, 1).await.pop() {
        search.tell(&run).await;
    }
    assert!(search.has_favourite_as_best().await);
    let runs = all_runs(&session).await;
    let pair = |run: &v1::Evaluation| (given(run.candidate.as_ref().unwrap(), "x"), run.scenario);
    assert_eq!((runs.len(), runs.iter().map(pair).collect::<HashSet<_>>().len()), (24, 24));
    drop(server);
}

#[test]
fn a_queued_point_runs_in_every_scenario_that_can_matter() {
    let folder = Folder::new();
    folder.create("spec", &format!("seed = 1\nmax_evaluations = 12\n{LOADS}\n{LINE}"));
    folder.write("guess", "x\n1.2345\n");
    folder.local(&["enqueue", "spec", "guess"]).ok();
    let end =
        folder.start_run(&["--json"], &awk("print {load} + 9 * ({x} != 1.2345)")).wait().json();
    assert_eq!(
        json!([end["best"]["values"]["x"], end["scenario_report"]["values"]]),
        json!([1.2345, [1.0, 2.0, 3.0]])
    );
}
