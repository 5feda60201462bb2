//! Steps, lists of values, bounds for each entry, and conditional parameters.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::harness::Folder;

const ALL_FOUR: &str = r#"max_evaluations = 50
seed = 1
constraints = ["gap * ohms <= 250"]
[parameters]
gap = { min = 0.1, max = 0.9, step = 0.1 }
ohms = { values = [100, 220, 470, 1000] }
x = { min = [0, -5], max = [1, 50] }
solver = { choices = ["cg", "gmres"] }
restart = { type = "integer", min = 1, max = 50, start = 30, when = { solver = ["gmres"] } }
"#;
const COST: &str = "awk 'BEGIN { print ({gap} - 0.3)^2 + log({ohms} / 470)^2 + (\"{solver}\" == \"cg\" ? 1 : ({restart} - 12)^2 / 400) }' # {x}";

fn points(folder: &Folder) -> Vec<Value> {
    folder
        .local(&["export", "spec", "--json"])
        .rows()
        .iter()
        .map(|row| row["values"].clone())
        .collect()
}

#[test]
fn every_candidate_keeps_to_all_four_under_any_algorithm() {
    for algorithm in ["auto", "cma", "random"] {
        let folder = Folder::new();
        folder.write("spec.toml", format!("{ALL_FOUR}[algorithm]\nname = '{algorithm}'"));
        let end = folder.start_run(&["--json"], COST).wait().json();
        for point in points(&folder) {
            let [gap, ohms] = ["gap", "ohms"].map(|name| point[name].to_string());
            assert!(gap.len() == 3 && ["100", "220", "470", "1000"].contains(&&*ohms), "{point}");
            assert!(
                point["gap"].as_f64().unwrap() * point["ohms"].as_f64().unwrap() <= 250.0,
                "{point}"
            );
            let [first, second] = [0, 1].map(|entry| point["x"][entry].as_f64().unwrap());
            assert!((0.0..=1.0).contains(&first) && (-5.0..=50.0).contains(&second), "{point}");
            assert!(point["solver"] == "gmres" || point["restart"] == 30, "{point}");
        }
        assert!(algorithm != "auto" || end["best"]["value"].as_f64().unwrap() < 0.02, "{end}");
        folder.local(&["report", "spec", "-o", "report.html"]).ok();
    }
}

/// `a` is one point. `b` has three values of `n`, and the largest has two of `fast`.
#[test]
fn points_that_differ_only_where_they_are_off_are_one_point() {
    let folder = Folder::new();
    let parameters = "kind = { choices = ['a', 'b'] }\n\
        n = { min = 0.5, max = 1.6, step = 0.5, start = 1.5, when = { kind = 'b' } }\n\
        fast = { type = 'binary', when = { n = [1.5] } }";
    folder.write("spec.toml", format!("max_evaluations = 20\n[parameters]\n{parameters}"));
    let end =
        folder.start_run(&["--json", "--workers", "2"], "echo {n} # {kind} {fast}").wait().json();
    assert_eq!((&end["finish_cause"], &end["evaluations"]), (&json!("exhausted"), &json!(5)));
    assert_eq!(points(&folder).iter().map(Value::to_string).collect::<HashSet<_>>().len(), 5);
}

#[test]
fn tables_are_held_to_them_and_can_be_filled_in_and_thinned() {
    let folder = Folder::new();
    folder.write("spec.toml", ALL_FOUR.replace(" = ", "\u{a0}=\u{202f}"));
    folder.local(&["create", "spec.toml"]).ok();
    let table = "gap;x[0];x[1];solver;restart;value;finished_at\n\
        0,30000000000000004;1;50;cg;;1;24.12.2026 14:05\n0,35;1;50;gmres;5;2;\n0,2;2;0;gmres;5;3;\n0,2;0;0;gmres;5;4;\n";
    folder.write("table", table);
    let import =
        |flags: &[&str]| folder.local(&[&["import", "spec", "table", "--json"], flags].concat());
    import(&[]).fails_with(&["no column for \"ohms\"", "--fill"]);
    import(&["--fill", "ohm=220"]).fails_with(&["\"ohm\", which is not a parameter"]);
    import(&["--fill", "ohms=221", "--skip-outside"]).fails_with(&["221 is not one of its values"]);
    import(&["--fill", "ohms=220"]).fails_with(&["line 3", "whole steps of 0.1", "--skip-outside"]);
    let imported = import(&["--fill", "ohms=220", "--skip-outside"]);
    assert!(imported.stderr.contains("left out 1 time"), "{imported:?}");
    assert_eq!(imported.json(), json!({ "added": 2, "duplicates": 0, "skipped": 2 }));
    let first = json!({ "gap": 0.3, "ohms": 220, "x": [1.0, 50.0], "solver": "cg", "restart": 30 });
    assert_eq!(points(&folder)[0], first);
    folder.write("table", table.replace("cg;;", "gmres;;"));
    import(&["--fill", "ohms=220"]).fails_with(&["line 2, column \"restart\": it is empty"]);

    folder.local(&["export", "spec", "-o", "table"]).ok();
    assert_eq!(import(&[]).json()["duplicates"], 2);
    folder.local(&["export", "spec", "-o", "all.jsonl"]).ok();
    assert!(folder.read("all.jsonl").starts_with('{'));
    folder.local(&["export", "spec", "-o", "igo.db"]).fails_with(&["it is a database"]);
}

#[test]
fn a_bad_one_is_refused_with_its_line() {
    let folder = Folder::new();
    for (parameter, problem) in [
        ("{ min = 0, max = 1, step = 0 }", "must be a positive number"),
        ("{ min = 0, step = 1 }", "step needs both min and max"),
        ("{ type = 'integer', min = 0, max = 9, step = 1.5 }", "positive whole number"),
        ("{ min = 0, max = 1, step = 0.3, start = 0.5 }", "not one of its values"),
        ("{ values = [] }", "it is empty"),
        ("{ values = [1, 2, 1] }", "values has 1 twice"),
        ("{ values = [1.0, nan] }", "NaN"),
        ("{ values = ['4k7'] }", "expected a number"),
        ("{ values = [1, 2], min = 0 }", "unknown key"),
        ("{ min = [0, 3], max = [1, 2] }", "entry 1: min (3) is greater"),
        ("{ min = [0, 0], max = 1, size = 3 }", "min has 2 values"),
        ("{ when = { solvr = 'cg' } }", "\"solvr\" is not a parameter"),
        ("{ when = { solver = ['gmre'] } }", "never has the value \"gmre\""),
        ("{ when = { solver = [] } }", "lists no value"),
        ("{ when = { real = 1 } }", "must be a single choice"),
        ("{ type = 'binary', when = { bad = true } }", "depend on itself"),
    ] {
        let others = "solver = { choices = ['cg', 'gmres'] }\nreal = {}";
        folder.write("spec.toml", format!("[parameters]\n{others}\nbad = {parameter}"));
        folder.local(&["create", "spec.toml"]).fails_with(&["line 4: parameter \"bad\"", problem]);
    }
}

const STAGES: &str = "max_evaluations = 50\nseed = 1\n[parameters]\nfirst = { min = 1, max = 100 }\n\
    two = { type = 'binary' }\nsecond = { min = 1, max = 100, when = { two = true } }\n";

#[test]
fn a_limit_on_a_parameter_that_is_off_does_not_cut_off_the_optimum() {
    let folder = Folder::new();
    folder.write("spec.toml", format!("constraints = ['second <= first']\n{STAGES}"));
    let cost =
        "awk 'BEGIN { print ({first} - 12)^2 / 100 + {two} * (1 + ({second} - 8)^2 / 100) }'";
    let end = folder.start_run(&["--json"], cost).wait().json();
    assert!(end["best"]["value"].as_f64().unwrap() < 1e-3 && end["warnings"] == json!([]), "{end}");
    assert!(folder.local(&["show", "spec"]).ok().contains("no limit there"));

    folder.write("other.toml", format!("constraints = ['first + second <= 80']\n{STAGES}"));
    let created = folder.local(&["create", "other.toml"]);
    assert!(created.stderr.contains("takes second to be 50.5 while it is off"), "{created:?}");
}

#[test]
fn what_is_off_moves_with_its_start_when_its_range_is_narrowed() {
    let folder = Folder::new();
    let with = |max: u32, choices: &str| {
        let kind = format!("kind = {{ choices = [{choices}], when = {{ two = true }} }}");
        folder.write("spec.toml", STAGES.replace("100, when", &format!("{max}, when")) + &kind);
        folder.local(&["create", "spec.toml", "--amend", "--json"]).json()
    };
    with(100, "'a', 'b'");
    folder.write("table", "first,two,second,kind,value\n5,0,50.5,a,1\n6,1,3,b,2\n");
    folder.local(&["import", "spec", "table"]).ok();
    folder.write("table", "first,two,second,kind\n7,0,50.5,a\n");
    folder.local(&["enqueue", "spec", "table"]).ok();
    folder.local(&["export", "spec", "-o", "before.csv"]).ok();

    assert_eq!(with(9, "'b', 'c'")["outside"], 0);
    let off = |first: f64| json!({ "first": first, "two": false, "second": 5.0, "kind": "b" });
    assert_eq!(points(&folder)[0], off(5.0));
    assert_eq!(folder.local(&["ask", "spec", "--json"]).json()["values"], off(7.0));
    folder.local(&["export", "spec", "-o", "after.csv"]).ok();
    for table in ["before.csv", "after.csv"] {
        assert_eq!(
            folder.local(&["import", "spec", table, "--json"]).json()["added"],
            0,
            "{table}"
        );
    }
}
