//! Distinct lists, from a spec file to an import.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::harness::Folder;

const LINE: &str = r#"max_evaluations = 50
seed = 1
[parameters]
steps = { choices = ["cut", "drill", "weld"], size = 3, distinct = true }
slots = { type = "integer", min = 2, max = 10, step = 2, size = 2, distinct = true }
"#;

#[test]
fn a_run_repeats_no_entry_and_no_point_and_each_list_has_one_importance() {
    let folder = Folder::new();
    folder.write("spec.toml", LINE);
    let solver = r#"awk 'BEGIN { print index("{steps}", "weld") + {slots[0]} - {slots[1]} }'"#;
    let printed = folder.start_run(&[], solver).wait().ok();
    assert!(!printed.contains("off at the best") && !printed.contains("on a bound"), "{printed}");
    let rows = folder.local(&["export", "spec", "--json"]).rows();
    let count =
        |all: Vec<&Value>| all.into_iter().map(Value::to_string).collect::<HashSet<_>>().len();
    assert_eq!(count(rows.iter().map(|row| &row["values"]).collect()), 50);
    for (row, (name, size)) in
        rows.iter().flat_map(|row| [(row, ("steps", 3)), (row, ("slots", 2))])
    {
        assert_eq!(count(row["values"][name].as_array().unwrap().iter().collect()), size, "{row}");
    }
    let shown = folder.local(&["show", "spec", "--json"]).json();
    let effects = shown["insights"][0]["effects"].as_array().unwrap();
    assert_eq!(effects.len(), 2, "{shown}");
    assert!(
        effects.iter().all(|own| own["index"].is_null() && own["curve"] == json!([])),
        "{shown}"
    );
}

#[test]
fn a_row_with_a_repeated_entry_is_refused_by_its_line_and_nothing_is_taken() {
    let folder = Folder::new();
    folder.write("s.toml", LINE);
    folder.local(&["create", "s.toml"]).ok();
    let header = "steps[0],steps[1],steps[2],slots[0],slots[1],value\ncut,drill,weld,2,4,1";
    for (row, problem) in [
        ("cut,weld,CUT,2,4,1", "line 3, column \"steps[2]\": entries 0 and 2 are both \"cut\""),
        ("cut,weld,drill,4,4.0,1", "line 3, column \"slots[1]\": entries 0 and 1 are both 4"),
    ] {
        folder.write("table", format!("{header}\n{row}"));
        for command in ["import", "enqueue"] {
            folder.local(&[command, "s", "table"]).fails_with(&["nothing was taken", problem]);
        }
    }
    let taken = folder.local(&["import", "s", "table", "--skip-outside", "--json"]).json();
    assert_eq!(taken, json!({ "added": 1, "duplicates": 0, "skipped": 1 }));
}

#[test]
fn a_list_that_cannot_be_distinct_is_refused_by_its_line() {
    let folder = Folder::new();
    for (keys, problem) in [
        ("min = 1, max = 5, size = 3", "this is a real"),
        ("type = 'binary', size = 2", "these are bits"),
        ("values = [1, 2], size = 3", "there are only 2"),
    ] {
        folder.write("s.toml", format!("[parameters]\nx = {{ {keys}, distinct = true }}"));
        folder.local(&["create", "s.toml"]).fails_with(&["line 2: parameter \"x\"", problem]);
    }
}
