//! Cheap versions of a simulation, and budgets of cost.

use igo_client::{Session, v1};
use igo_proto::v1::optimizer_service_client::OptimizerServiceClient;
use serde_json::Value;

use crate::harness::Folder;
use crate::specs::{all_runs, ask, distance, evaluations, report, result, spec, sphere, value};

const TWO: &str = "levels = [{ mesh = 20, cost = 0.25 }, { mesh = 100, cost = 1 }]";
const LINE: &str = "[parameters]\nx = { min = -4, max = 4 }";
/// The coarser the mesh, the better the value looks.
const SOLVER: &str = "awk 'BEGIN { print ({x} - 1)^2 - 100 / {mesh} }'";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn levels_read_the_same_in_either_form() {
    let headed =
        format!("{LINE}\n[[levels]]\nmesh = 20\ncost = '25%'\n[[levels]]\ncost = 1.0\nmesh = 100");
    assert_eq!(spec(&headed), spec(&format!("{TWO}\n{LINE}")));
}

#[test]
fn a_bad_spec_is_refused_with_its_line_and_the_cause() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    for (top, bottom, words) in [
        (
            "levels = [{ m = 1, cost = 1 },\n{ m = 2, cost = 0.1 }]",
            "",
            &["levels", "cheapest first"][..],
        ),
        ("levels = [{ m = 1 },\n{ n = 2 }]", "", &["line 2: levels[1]", "all must have the same"]),
        ("levels = [{ x = 1 }, { x = 2 }]", "", &["line 1: levels[0]", "the name of a parameter"]),
        ("levels = [{ m = 1 },\n{ m = 1.0 }]", "", &["line 2: levels[1]", "the same as levels[0]"]),
        ("levels = [{ m = 1 }, { m = 2, cost = 1 }]", "", &["line 1: levels", "cost"]),
        ("levels = [{ m = 1, cost = 0 }, { m = 2 }]", "", &["line 1: levels[0].cost", "above 0"]),
        ("levels = [{ m = 1, cost = -1 }, { m = 2, cost = 1 }]", "", &["line 1: levels", "cost"]),
        ("levels = [{ m = 1, cost = nan }, { m = 2, cost = 1 }]", "", &["line 1: levels", "cost"]),
        ("levels = [{ cost = 0.1 }, { cost = 1 }]", "", &["line 1: levels[0]", "no settings"]),
        ("levels = [20, 100]", "", &["line 1: levels[0]", "{ mesh = 150, cost = 1 }"]),
        ("levels = { mesh = [20, 100] }", "", &["line 1: levels", "[[levels]]"]),
        (TWO, "[algorithm]\nname = 'cma'", &["auto"]),
        ("", TWO, &["line 4", "must stand above [parameters]"]),
        ("", "stop_early = { last_step = 9 }", &["line 4", "must stand above [parameters]"]),
        ("stop_early = true", "", &["line 1: stop_early", "{ last_step = 500 }"]),
        ("stop_early = {}", "", &["line 1: stop_early", "needs `last_step`"]),
        ("stop_early = { last_step = 0 }", "", &["line 1: stop_early", "last_step"]),
        (
            "stop_early = { last_step = 9, only_worsens = ['mass'] }",
            "",
            &["line 1: stop_early", "mass"],
        ),
        ("max_cost = 0.5", "", &["line 1: max_cost"]),
        ("max_cost = -1", "", &["line 1: max_cost"]),
        ("max_cost = nan", "", &["line 1: max_cost"]),
    ] {
        folder.write("spec.toml", format!("{top}\n{LINE}\n{bottom}"));
        folder.igo(&["create", "spec.toml", "--server", &server.address]).fails_with(words);
    }
}

#[tokio::test]
async fn a_released_worker_is_kept_out_and_a_released_reader_sees_only_full_runs() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere(&format!("seed = 1\n{TWO}"), "")).await;
    let mut stub =
        OptimizerServiceClient::connect(format!("http://{}", server.address)).await.unwrap();
    let refusal = stub
        .ask(v1::AskRequest { session: "test".into(), ..Default::default() })
        .await
        .unwrap_err();
    assert_eq!(refusal.code(), tonic::Code::FailedPrecondition);
    assert!(refusal.message().contains("level"), "{refusal}");

    work(&session, 20).await;
    let (mut full, all) = (evaluations(&session).await, all_runs(&session).await);
    assert!(!full.is_empty() && full.len() < all.len());
    assert!(all.iter().all(|own| own.partial == (own.level == Some(0))));
    full.extend(session.get().await.unwrap().best);
    assert!(full.iter().all(|own| own.level == Some(1) && value(own) >= Some(0.0)));
}

/// Makes so many runs. Cheap ones give less than any full run can, and hopeless ones are stopped.
async fn work(session: &Session, runs: usize) {
    for _ in 0..runs {
        let Some(candidate) = ask(session, 1).await.pop() else { return };
        let is_cheap = candidate.values["mesh"].kind == Some(v1::value::Kind::Integer(20));
        let value = distance(&candidate) - if is_cheap { 200.0 } else { 0.0 };
        if !report(session, candidate.id, 5, value).await.unwrap() {
            session.tell(vec![result(candidate.id, value)]).await.unwrap();
        }
    }
}

/// Costs are measured, so only the store knows them.
#[tokio::test]
async fn charges_never_change_and_a_crash_rebuilds_nothing() {
    let folder = Folder::new();
    let mut server = folder.serve("igo.db");
    let earlier = server.create(sphere(&format!("name = 'old'\nseed = 2\n{TWO}"), "")).await;
    work(&earlier, 20).await;
    let top =
        "seed = 1\nmax_cost = 60\nlevels = [{ mesh = 20 }, { mesh = 100 }]\nlearn_from = ['old']
        stop_early = { last_step = 10, only_worsens = ['value'] }";
    let mut session = server.create(sphere(top, "")).await;
    let mut charged = Vec::new();
    for _ in 0..6 {
        work(&session, 7).await;
        let out = ask(&session, 1).await.remove(0);
        assert!(!report(&session, out.id, 1, -999.0).await.unwrap());
        let before = session.get().await.unwrap();
        server = server.crash_and_restart(&folder, "igo.db");
        session = server.client().session("test").await.unwrap();
        session.release(vec![v1::Release { candidate_id: out.id, offer: 0 }]).await.unwrap();
        let (after, runs) = (session.get().await.unwrap(), all_runs(&session).await);
        assert_eq!(
            (after.cost, after.saved, after.stopped),
            (before.cost, before.saved, before.stopped)
        );
        assert!(!after.warnings.concat().contains("rebuilt"), "{:?}", after.warnings);
        let costs: Vec<_> = runs.iter().map(|own| own.cost).collect();
        assert!(costs.starts_with(&charged) && costs.iter().all(|own| (0.0..=1.0).contains(own)));
        assert!((costs.iter().sum::<f64>() - after.cost).abs() < 1e-6, "{costs:?}");
        charged = costs;
    }
    session = session.amend(sphere(&top.replace("seed = 1", "seed = 2"), "")).await.unwrap();
    assert!(all_runs(&session).await.iter().map(|own| own.cost).eq(charged));
}

#[test]
fn max_cost_is_never_exceeded_and_may_be_raised() {
    for levels in [TWO, "levels = [{ mesh = 20 }, { mesh = 100 }]"] {
        let folder = Folder::new();
        for most in [5.5, 9.0] {
            folder.write("spec.toml", format!("seed = 1\nmax_cost = {most}\n{levels}\n{LINE}"));
            let ended = folder.start_run(&["--json", "--workers", "8"], SOLVER).wait();
            assert!(ended.stderr.contains(&format!(" of {most}; best")), "{ended:?}");
            let end = ended.json();
            assert!((most - 1.0..=most + 1e-9).contains(&number(&end["cost"])), "{end}");
            assert!(
                end["finish_cause"] == "budget" && end["best"]["values"]["mesh"] == 100,
                "{end}"
            );
        }
        let raised = folder.local(&["update", "spec", "--max-cost", "12", "--json"]).json();
        assert!(raised["state"] == "running" && raised["max_cost"] == 12.0, "{raised}");
        assert!(folder.local(&["list"]).ok().contains(" of 12 "));
        assert!(folder.local(&["ask", "spec"]).ok().contains(" mesh="));
        folder.local(&["update", "spec", "--max-cost", "-1"]).fails_with(&["max_cost"]);
        let unlimited = folder.local(&["update", "spec", "--max-cost", "0", "--json"]).json();
        assert_eq!(unlimited["max_cost"], Value::Null);
    }
}

#[test]
fn a_session_gains_levels_and_its_cheap_runs_can_be_taken_back() {
    let folder = Folder::new();
    let run = |top: &str, solver: &str| {
        folder.write("spec.toml", format!("seed = 1\n{top}\n{LINE}"));
        folder.start_run(&["--json", "--amend"], solver).wait()
    };
    run("max_cost = 3", &SOLVER.replace("{mesh}", "100")).ok();
    let end = run(&format!("max_cost = 7\n{TWO}"), SOLVER).json();
    let runs = || folder.local(&["export", "spec", "--partial", "--json"]).rows();
    let all = runs();
    assert!(all[..3].iter().all(|row| row["values"]["mesh"] == 100 && row["cost"] == 1.0));
    let cheap = all.iter().find(|row| row["state"] == "cheap").unwrap();
    folder.local(&["discard", "spec", &cheap["id"].to_string()]).ok();
    let shown = folder.local(&["show", "spec", "--json"]).json();
    assert_eq!(number(&shown["cost"]), number(&end["cost"]) - 0.25);
    folder.local(&["retry", "spec", &cheap["id"].to_string()]).ok();

    let three = TWO.replace("[", "[{ mesh = 5, cost = 0.125 }, ");
    let end = run(&format!("max_cost = 10\n{three}"), SOLVER).json();
    let again = &runs()[all.len()];
    assert!(again["values"] == cheap["values"] && again["level"] == 1, "{again}");
    assert!(
        end["best"]["values"]["mesh"] == 100 && end["levels"][0]["name"] == "mesh = 5",
        "{end}"
    );

    // With a finer mesh, the answers so far become cheap runs.
    let finer = three.replace("1 }]", "1 }, { mesh = 400, cost = 4 }]");
    let end = run(&format!("max_cost = 14\n{finer}"), SOLVER).json();
    assert_eq!(end["best"]["values"]["mesh"], 400, "{end}");
}

#[test]
fn a_level_that_the_command_ignores_is_warned_of() {
    let folder = Folder::new();
    folder.write("spec.toml", format!("{TWO}\n{LINE}"));
    let checked = folder.start_run(&["--check"], "echo {x}").wait();
    assert!(checked.stderr.contains("uses {mesh}: unless"), "{checked:?}");
    let checked = folder.start_run(&["--check"], "grep -c '\"mesh\":20'").wait();
    assert!(!checked.stderr.contains("warning") && checked.ok().contains("value = 1.0"));
}

/// Euler's method on y' = -rate y. The data have a height of 2, which the constraint forbids.
#[test]
fn a_calibration_has_a_constraint_two_levels_and_eight_workers() {
    let folder = Folder::new();
    folder.write(
        "spec.toml",
        "seed = 1\nmax_cost = 30\nconstraints = ['peak <= 1.9']
        levels = [{ steps = 4, cost = 0.1 }, { steps = 400, cost = 1 }]
        [parameters]\nheight = { min = 0.5, max = 4 }\nrate = { min = 0.1, max = 2 }
        [measurements.y]\nvalues = [2, 1.2131, 0.7358, 0.4463]\nerrors = 0.1",
    );
    let solver = r#"awk 'BEGIN { y = {height}; printf "{\"peak\": %.15g, \"y\": [%.15g", y, y
        for (t = 1; t <= 3; t++) { y *= (1 - {rate} / {steps})^{steps}; printf ", %.15g", y }
        print "]}" }'"#;
    let end = folder.start_run(&["--json", "--workers", "8"], solver).wait().json();
    let best = &end["best"]["values"];
    assert!(best["steps"] == 400 && (1.88..=1.9).contains(&number(&best["height"])), "{end}");
    assert!((number(&best["rate"]) - 0.473).abs() < 0.02 && number(&end["cost"]) <= 30.0, "{end}");
    assert!(end["failures"] == 0 && end["levels"][0]["runs"].as_u64() > Some(0), "{end}");
    let shown = folder.local(&["show", "spec"]).ok();
    assert!(shown.contains("  steps = 4 ") && shown.contains(" of 30 full runs"), "{shown}");
}
