//! Seeds, and a recommendation that fresh runs measure: under noise, and under scatter.

use std::collections::HashSet;

use igo_client::v1::optimizer_service_client::OptimizerServiceClient;
use igo_client::{Code, v1};
use serde_json::{Value, json};

use crate::harness::{Ended, Folder, PATIENCE, wait_until};
use crate::specs::{ask, assert_refused, spec};

const LINE: &str = "[parameters]\nx = { min = 0, max = 4 }";
/// From 0 to 1, evenly, by the seed.
const LUCK: &str = "{seed} * 7919 % 10007 / 10007";

fn seeded(top: &str) -> Folder {
    let folder = Folder::new();
    folder.write("spec.toml", format!("seed = 1\nseeded = true\n{top}\n{LINE}"));
    folder
}

fn run(folder: &Folder, flags: &[&str], statements: &str) -> Ended {
    folder.start_run(flags, &format!("awk 'BEGIN {{ OFMT = \"%.12g\"; {statements} }}'")).wait()
}

fn bowl() -> String {
    format!("print \"value =\", ({{x}} - 1)^2 + {LUCK}")
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The runs that measured the recommendation, once it is checked that their seeds are fresh.
fn confirming_runs(folder: &Folder) -> Vec<Value> {
    let rows = folder.local(&["export", "spec", "--json"]).rows();
    let (confirming, others): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|row| row["confirms"] == true);
    let seed = |row: &Value| row["values"]["seed"].as_i64().unwrap();
    let mut seeds: HashSet<_> = others.iter().map(seed).collect();
    assert!(confirming.iter().all(|row| seeds.insert(seed(row))), "a seed is not fresh");
    assert!(seeds.iter().all(|seed| (1..1 << 31).contains(seed)));
    confirming
}

/// Checks that the rows with these labels come in this order.
#[track_caller]
fn assert_order(shown: &str, labels: &[&str]) {
    let place = |label: &&str| {
        shown.find(&format!("\n{label}")).unwrap_or_else(|| panic!("no {label} in {shown}"))
    };
    assert!(labels.iter().map(place).is_sorted() && !shown.contains("best value"), "{shown}");
}

#[test]
fn the_recommendation_comes_first_with_its_estimate_and_confirm_buys_more_runs() {
    let folder = seeded("max_evaluations = 40\nconstraints = ['wait <= 9']");
    let solver = format!("{}; print \"wait =\", 2 + {LUCK}", bowl());
    let ended = run(&folder, &[], &solver);
    assert!(!ended.stderr.contains("warning"), "{ended:?}");
    let shown = ended.ok();
    let labels =
        ["recommended", "  x", "estimates", "  wait", "confirmation", "luckiest run", "its seed"];
    assert_order(&shown, &labels);
    assert!(shown.contains("it meets its constraints on average, with 95% confidence"), "{shown}");

    let end = folder.local(&["show", "spec", "--json"]).json();
    let (estimate, x) = (&end["estimates"]["value"], &end["recommendation"]["values"]["x"]);
    let runs = confirming_runs(&folder);
    assert!(runs.len() > 1 && runs.iter().all(|row| row["values"]["x"] == *x), "{runs:?}");
    let mean = runs.iter().map(|row| number(&row["value"])).sum::<f64>() / runs.len() as f64;
    let [low, value, high] = ["low", "value", "high"].map(|key| number(&estimate[key]));
    assert!(low < value && value < high && (value - mean).abs() < 1e-9, "{end}");
    let told = [&end["evaluations"], &estimate["runs"], &end["confirmation"]["assurance"]];
    assert_eq!(json!(told), json!([40, runs.len(), "met"]));
    assert!(shown.contains(&format!("on average over {} fresh runs", runs.len())), "{shown}");
    let exact = folder.local(&["show", "spec", "--exact"]).ok();
    assert!(exact.contains(&format!("{value:?} (95%: {low:?} to {high:?})")), "{exact}");
    assert!(folder.local(&["list"]).ok().contains(&format!("; {} runs)", runs.len())));

    // A repeat buys no more, and a file whose budget has changed meanwhile does not give them up.
    folder.local(&["confirm", "spec", "--runs", "30"]).ok();
    let advice = folder.local(&["confirm", "spec", "--runs", "30"]).ok();
    assert!(advice.contains("30 runs") && advice.contains("the same `igo run`"), "{advice}");
    folder.write("spec.toml", folder.read("spec.toml").replace("= 40", "= 39"));
    let again = run(&folder, &["--json", "--workers", "3"], &solver);
    assert!(again.stderr.contains("30 to come for `igo confirm`; recommended "), "{again:?}");
    let now = again.json();
    let told =
        [&now["state"], &now["evaluations"], &now["max_evaluations"], &now["recommendation"]];
    assert_eq!(json!(told), json!(["finished", 70, 40, end["recommendation"]]));
    assert_eq!(now["estimates"]["value"]["runs"], runs.len() + 30);
    assert_eq!(confirming_runs(&folder).len(), runs.len() + 30);
    assert!(folder.local(&["list"]).ok().contains("40 of 40, 30 more beyond the budget"));
}

#[test]
fn confirm_says_why_it_cannot() {
    let folder = Folder::new();
    folder.write("table", "x,value\n1,2\n2,3\n");
    for (name, top) in [("plain", ""), ("noisy", "noisy = true")] {
        folder.create(name, &format!("{top}\n{LINE}"));
        folder.local(&["import", name, "table"]).ok();
    }
    let confirm = |name, runs| folder.local(&["confirm", name, "--runs", runs, "--json"]);
    confirm("plain", "5").fails_with(&["only a recommendation can be confirmed"]);
    confirm("noisy", "5").fails_with(&["has not finished"]);
    assert_order(
        &folder.local(&["show", "noisy"]).ok(),
        &["recommended", "confirmation", "luckiest run"],
    );
    assert!(folder.local(&["list"]).ok().contains("(luckiest run)"));
    folder.local(&["stop", "noisy"]).ok();
    confirm("noisy", "0").fails_with(&["--runs"]);
    confirm("noisy", "10001").fails_with(&["the limit of 10000"]);
    assert_eq!(confirm("noisy", "5").json()["confirmation"]["outstanding"], 5);
}

#[test]
fn a_target_is_met_only_once_fresh_seeds_confirm_it() {
    let folder = seeded("max_evaluations = 300\ntarget = 1.2");
    let end = run(&folder, &["--json"], &bowl()).json();
    assert!(
        end["finish_cause"] == "target" && number(&end["estimates"]["value"]["high"]) <= 1.2,
        "{end}"
    );
    let runs = confirming_runs(&folder);
    let at_answer =
        runs.iter().filter(|row| row["values"]["x"] == end["recommendation"]["values"]["x"]);
    assert_eq!(end["estimates"]["value"]["runs"], at_answer.count());

    // No point has a mean below 0.5, but single runs do.
    let folder = seeded("max_evaluations = 50\ntarget = 0.4");
    folder.local(&["create", "spec.toml"]).ok();
    folder.write("lucky", "x,seed,value\n1,10007,0\n");
    folder.local(&["import", "spec", "lucky"]).ok();
    let end = run(&folder, &["--json"], &bowl()).json();
    assert_eq!(json!([end["finish_cause"], end["best"]["value"]]), json!(["budget", 0.0]));
}

#[test]
fn a_seed_that_is_unused_or_does_not_fix_the_result_is_warned_of() {
    let ended = run(&seeded("max_evaluations = 40"), &["--json"], "print ({x} - 1.234)^2");
    assert!(ended.stderr.contains("warning: no argument or template uses {seed}"), "{ended:?}");
    let warnings = ended.json()["warnings"].to_string();
    assert!(warnings.contains("the seed has no effect"), "{warnings}");

    let drifting = format!("{} + ENVIRON[\"IGO_CANDIDATE_ID\"] % 1000 / 1e4", bowl());
    let warnings =
        run(&seeded("max_evaluations = 60"), &["--json"], &drifting).json()["warnings"].to_string();
    assert!(warnings.contains("one point and seed gave two results"), "{warnings}");
}

#[test]
fn a_command_without_placeholders_is_judged_by_its_script() {
    let folder = seeded("");
    let check = |script: &str| {
        folder.write("sim.sh", script);
        let ended = folder.igo(&["run", "spec.toml", "--check", "--", "sh", "sim.sh"]);
        assert!(ended.status.success(), "{ended:?}");
        ended.stderr
    };
    assert!(check("echo 1").contains("no argument or script uses {seed}"));
    assert!(!check(r#"sed 's/.*"seed":\([0-9]*\).*/\1/'"#).contains("warning"));
}

#[test]
fn under_scatter_the_design_and_its_yield_come_before_the_best_single_run() {
    let folder = Folder::new();
    let top = "seed = 1\nmax_evaluations = 50\nmin_yield = '90%'\nconstraints = ['stress <= 1']";
    folder.write(
        "spec.toml",
        format!("{top}\n[parameters]\nx = {{ min = 0.5, max = 2, scatter = '2%' }}"),
    );
    let solver = r#"print "stress =", 0.7 / {x}; print "value =", {x}"#;
    assert!(run(&folder, &["--check"], solver).ok().contains("stress = "));
    let shown = run(&folder, &[], solver).ok();
    assert_order(&shown, &["recommended", "  stress", "yield", "confirmation", "best single run"]);
    assert!(
        shown.contains(" parts passed (95%: ") && shown.contains("the models expect"),
        "{shown}"
    );

    let end = folder.local(&["show", "spec", "--json"]).json();
    assert!((0.705..0.8).contains(&number(&end["recommendation"]["values"]["x"])), "{end}");
    let rows = folder.local(&["export", "spec", "--json"]).rows();
    let parts: Vec<_> = rows.iter().filter(|row| row["confirms"] == true).collect();
    let passed = parts.iter().filter(|row| row["state"] == "complete").count();
    let passing = &end["confirmation"]["passing"];
    assert_eq!(json!([passing["runs"], end["min_yield"]]), json!([parts.len(), 0.9]));
    assert!((number(&passing["value"]) - passed as f64 / parts.len() as f64).abs() < 1e-9, "{end}");
}

#[tokio::test]
async fn a_worker_that_would_drop_the_seed_or_the_settings_is_refused() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let mut stub =
        OptimizerServiceClient::connect(format!("http://{}", server.address)).await.unwrap();
    for (name, top, cause) in [
        ("seed", "seeded = true", "needs a seed"),
        ("load", "scenarios = [{ load = 1 }, { load = 2 }]", "needs the settings of a scenario"),
    ] {
        let session = server.create(spec(&format!("name = '{name}'\n{top}\n{LINE}"))).await;
        let released = v1::AskRequest { session: name.to_owned(), ..Default::default() };
        let status = stub.ask(released).await.unwrap_err();
        assert!(
            status.code() == Code::FailedPrecondition && status.message().contains(cause),
            "{status}"
        );
        assert_eq!(session.get().await.unwrap().pending, 0);
        assert!(ask(&session, 1).await[0].values.contains_key(name));
        let mixed =
            v1::UpdateSessionRequest { confirm: 3, max_evaluations: Some(9), ..Default::default() };
        assert_refused(
            session.update_with(mixed).await,
            Code::InvalidArgument,
            &["no other change"],
        );
    }
}

#[tokio::test]
async fn a_worker_stops_once_its_session_gains_a_seed() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec(LINE)).await.with_patience(PATIENCE);
    let worker = folder.start(&["work", "test", "--server", &server.address, "--", "echo", "{x}"]);
    wait_until(&session, |state| state.evaluations > 0).await;
    session.amend(spec(&format!("seeded = true\n{LINE}"))).await.unwrap();
    worker.wait().fails_with(&["`seeded`", "start this worker again"]);
}
