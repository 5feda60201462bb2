//! A tolerance, the advice, and the digits that people are shown.

use serde_json::json;

use crate::harness::Folder;

const BOWL: &str = "seed = 1\n[parameters]\nx = { min = -5, max = 5 }\ny = { min = -5, max = 5 }";
const SOLVER: &str = "awk 'BEGIN { printf \"%.15g\", 3.14159 + ({x} - 1)^2 + ({y} + 2)^2 }'";

#[test]
fn a_run_with_a_tolerance_needs_no_budget_and_can_go_on() {
    let folder = Folder::new();
    folder.write("spec.toml", format!("tolerance = 0.1\n{BOWL}"));
    let printed = folder.start_run(&["--workers", "2"], SOLVER).wait().ok();
    for words in ["finished: a further gain of 0.1", "going on is unlikely to pay", "gain 0.1 or"] {
        assert!(printed.contains(words), "{printed}");
    }
    let again = folder.start_run(&["--json"], SOLVER).wait();
    assert!(again.stderr.contains("lower the tolerance and add --amend"), "{again:?}");
    let end = again.json();
    let told =
        [&end["finish_cause"], &end["tolerance"], &end["advice"]["outlook"], &end["pending"]];
    assert_eq!(json!(told), json!(["tolerance", 0.1, "unlikely", 0]));
    assert!(end["best"]["value"].as_f64().unwrap() < 3.5, "{end}");

    let budget = end["evaluations"].as_u64().unwrap() + 4;
    folder.write("spec.toml", format!("tolerance = 0.1\nmax_evaluations = {budget}\n{BOWL}"));
    let end = folder.start_run(&["--json"], SOLVER).wait().json();
    assert_eq!(json!([end["finish_cause"], end["evaluations"]]), json!(["budget", budget]));

    folder.write("spec.toml", format!("tolerance = 0.001\n{BOWL}"));
    folder.local(&["create", "spec.toml"]).fails_with(&["tolerance was 0.1 and is now 0.001"]);
    let amended = folder.local(&["create", "spec.toml", "--amend", "--json"]).json();
    assert_eq!(amended["advice"]["least_gain"], 0.001);
}

#[test]
fn an_update_changes_the_tolerance_and_the_goal_together_or_not_at_all() {
    let folder = Folder::new();
    folder.write("s.toml", "[parameters]\nx = { min = 0, max = 1 }");
    folder.local(&["create", "s.toml"]).ok();
    folder.local(&["stop", "s"]).ok();
    let update = |flags: &str| {
        folder.local(
            &["update", "s", "--json"].into_iter().chain(flags.split(' ')).collect::<Vec<_>>(),
        )
    };
    update("--tolerance -1 --max-evaluations 5").fails_with(&["tolerance: "]);
    update("--tolerance 0.5 --target nan").fails_with(&["target: "]);
    let now = update("--alternatives 3 --target 2").json();
    let told =
        ["tolerance", "alternatives", "max_evaluations", "target", "state"].map(|key| &now[key]);
    assert_eq!(json!(told), json!([null, 3, null, 2.0, "running"]));
    // The seed that the server drew has not become part of the spec.
    folder.write("s.toml", "alternatives = 3\n[parameters]\nx = { min = 0, max = 1 }");
    assert_eq!(folder.local(&["create", "s.toml", "--json"]).json()["id"], now["id"]);
}

#[test]
fn a_bad_tolerance_or_number_of_alternatives_is_refused_by_its_line() {
    let folder = Folder::new();
    let two = "objectives = { a = 'minimize', b = 'minimize' }";
    for (top, problem) in [
        ("tolerance = -0.1".to_owned(), "line 1: tolerance: "),
        ("tolerance = nan".to_owned(), "line 1: tolerance: "),
        ("tolerance = inf".to_owned(), "line 1: tolerance: "),
        ("tolerance = '1%'".to_owned(), "line 1: tolerance: expected a number"),
        ("alternatives = 33".to_owned(), "line 1: alternatives: "),
        ("alternatives = -1".to_owned(), "line 1: alternatives: it cannot be negative"),
        (format!("tolerance = 1\n{two}"), "line 1: tolerance: "),
        (format!("alternatives = 2\n{two}"), "line 1: alternatives: "),
        ("alternatives = 2\nalgorithm.name = 'cma'".to_owned(), "alternatives"),
    ] {
        folder.write("s.toml", format!("{top}\n{BOWL}"));
        folder.local(&["create", "s.toml"]).fails_with(&["s.toml, line", problem]);
    }
}

#[test]
fn people_get_the_digits_that_matter_and_programs_get_them_all() {
    let folder = Folder::new();
    folder.write("s.toml", format!("tolerance = 0.01\nconstraints = ['sag <= 1']\n{BOWL}"));
    folder.write("table", "x,y,value,sag\n1.23456789012,-2,9.79123456789,0.123456789");
    folder.local(&["create", "s.toml"]).ok();
    folder.local(&["import", "s", "table"]).ok();
    let exact = ["1.23456789012", "9.79123456789", "0.123456789"];
    let shown = folder.local(&["show", "s"]).ok();
    for words in [" 9.79\n", " 1.2346\n", " 0.123457\n", "may break a constraint", "--exact"] {
        assert!(shown.contains(words), "{shown}");
    }
    assert!(!exact.iter().any(|number| shown.contains(number)), "{shown}");
    for command in [&["show", "s", "--exact"][..], &["show", "s", "--json"], &["export", "s"]] {
        let shown = folder.local(command).ok();
        assert!(
            exact.iter().all(|own| shown.contains(own)) && !shown.contains("rounded"),
            "{shown}"
        );
    }
}

#[test]
fn runs_that_give_up_beyond_a_limit_do_not_stop_a_worker_and_a_typo_still_does() {
    let folder = Folder::new();
    // The start breaks the limit.
    let spec = format!("max_evaluations = 30\nconstraints = ['stress <= 1']\n{BOWL}");
    let solver = |value: &str, beyond: &str| {
        format!(
            "awk 'BEGIN {{ s = 4 - ({{x}}); print \"stress =\", s; print (s <= 1 ? \"{value} = \" {{x}} : \"{beyond}\") }}'"
        )
    };
    for (name, beyond) in [("nan", "value = nan"), ("missing", "too weak")] {
        folder.write("spec.toml", format!("name = '{name}'\n{spec}"));
        let flags = ["--json", "--max-initial-failures", "1"];
        let end = folder.start_run(&flags, &solver("value", beyond)).wait().json();
        assert!(end["failures"].as_u64() > Some(0) && end["evaluations"] == 30, "{end}");
        let first = &folder.local(&["export", name, "--json"]).rows()[0];
        assert_eq!(first["outputs"]["stress"], 4.0, "{first}");
    }
    folder.write("spec.toml", spec);
    folder.start_run(&[], &solver("valeu", "too weak")).wait().fails_with(&["valeu"]);
}
