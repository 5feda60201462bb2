//! Learning from earlier sessions.

use serde_json::Value;

use crate::harness::{Ended, Folder};

const OLD: &str =
    "seed = 1\nmax_evaluations = 12\n[parameters]\nx = { min = -4, max = 4 }\ngone = {}";
const NEW: &str = "seed = 1\nmax_evaluations = 6\n[parameters]\nx = { min = 0, max = 2 }\ny = { min = 0, max = 1 }";

/// The session `old`, whose values are all better than any of a new one.
fn with_old() -> Folder {
    let folder = Folder::new();
    folder.write("spec.toml", format!("name = 'old'\n{OLD}"));
    folder.start_run(&[], "awk 'BEGIN { print ({x} - 1)^2 - 100 } # {gone}'").wait().ok();
    folder
}

fn run(folder: &Folder, spec: &str, flags: &[&str]) -> Ended {
    folder.write("spec.toml", spec);
    folder
        .start_run(&[flags, &["--json"]].concat(), "awk 'BEGIN { print ({x} - 1)^2 + {y} }'")
        .wait()
}

#[track_caller]
fn assert_only_guided(end: &Value, evaluations: u64) {
    assert!(end["studies"][0]["name"] == "old" && end["studies"][0]["runs"] == 12, "{end}");
    assert!(
        end["evaluations"] == evaluations && end["imported"] == 0 && end["outside"] == 0,
        "{end}"
    );
    assert!(end["best"]["value"].as_f64() >= Some(0.0), "{end}");
    assert!(!end["warnings"].to_string().contains("rebuilt"), "{end}");
}

#[test]
fn earlier_results_are_never_answers_and_outlast_their_session() {
    let (folder, spec) = (with_old(), format!("learn_from = ['old']\n{NEW}"));
    assert_only_guided(&run(&folder, &spec, &[]).json(), 6);
    folder.local(&["delete", "old"]).ok();
    assert_only_guided(&run(&folder, &spec.replace("= 6", "= 9"), &[]).json(), 9);
    let wider = spec.replace("= 6", "= 11").replace("max = 2", "max = 3");
    assert_only_guided(&run(&folder, &wider, &["--amend"]).json(), 11);
    assert_eq!(folder.local(&["export", "spec", "--json"]).rows().len(), 11);
    let shown = folder.local(&["show", "spec"]).ok();
    assert!(shown.contains("learns from\n  old ") && shown.contains(" 12 results; "), "{shown}");
}

#[test]
fn an_amendment_adds_an_earlier_session() {
    let folder = with_old();
    run(&folder, NEW, &[]).ok();
    let spec = format!("learn_from = 'old'\n{}", NEW.replace("= 6", "= 9"));
    run(&folder, &spec, &[]).fails_with(&["learn_from", "--amend"]);
    assert_only_guided(&run(&folder, &spec, &["--amend"]).json(), 9);
    let own = folder.local(&["export", "spec", "--json"]).rows();
    folder.local(&["discard", "spec", &own[0]["id"].to_string()]).ok();
    assert_only_guided(&folder.local(&["show", "spec", "--json"]).json(), 8);
}

#[test]
fn a_session_that_cannot_be_learned_from_is_refused_and_nothing_is_created() {
    let folder = with_old();
    for (spec, words) in [
        (
            "learn_from = ['old']\n[parameters]\nz = {}",
            &["line 1: learn_from: \"old\"", "none of"][..],
        ),
        ("learn_from = ['old']\n[parameters]\nx = { choices = ['a', 'b'] }", &["none of"]),
        (
            "learn_from = ['odl']\n[parameters]\nx = {}",
            &["no session \"odl\"", "--store", "--earlier"],
        ),
        ("learn_from = ['spec']\n[parameters]\nx = {}", &["line 1: learn_from"]),
        ("learn_from = ['old', 'old']\n[parameters]\nx = {}", &["twice"]),
        (
            "learn_from = ['old']\nalgorithm.name = 'cma'\n[parameters]\nx = {}",
            &["only the algorithm auto"],
        ),
    ] {
        folder.write("spec.toml", spec);
        folder.local(&["create", "spec.toml"]).fails_with(words);
    }
    assert_eq!(folder.local(&["list", "--json"]).json().as_array().unwrap().len(), 1);
}

#[test]
fn a_session_in_another_store_comes_by_way_of_a_file() {
    let (elsewhere, folder) = (with_old(), Folder::new());
    folder.write("old.csv", elsewhere.local(&["export", "old"]).ok());
    folder.create("spec", NEW);
    let imported = folder.local(&["import", "spec", "old.csv", "--earlier"]);
    assert!(imported.stderr.contains("no column for y"), "{imported:?}");
    assert_eq!(imported.ok(), "imported 12 results as the earlier study \"old\"\n");
    assert_eq!(
        folder.local(&["import", "spec", "old.csv", "--earlier", "--json"]).json()["added"],
        0
    );
    assert_only_guided(&run(&folder, NEW, &[]).json(), 6);
}
