//! Setting a solver up: its templates, its output, and a first check.

use std::fs;

use serde_json::json;

use crate::harness::Folder;

const SPEC: &str = "max_evaluations = 1\n[parameters]\n\
    r1 = { min = 1e3, max = 1e4, start = 4700 }\nr2 = { min = 1, max = 3 }\n";

fn with_spec() -> Folder {
    let folder = Folder::new();
    folder.write("spec.toml", SPEC);
    folder
}

#[test]
fn a_check_shows_one_run_of_the_start_and_stores_nothing() {
    let folder = with_spec();
    let script = "echo 'gain = {r1:.3e}'; echo {r2} >&2";
    let shown = folder.start_run(&["--check", "--pattern", r"gain = (\S+)"], script).wait().ok();
    for part in [
        "sh -c 'echo '\\''gain = 4.700e+03'",
        "output ends with:\ngain = 4.700e+03",
        "error ends with:\n2.0",
        "  value = 4700.0",
    ] {
        assert!(shown.contains(part), "{shown}");
    }
    let report = folder
        .start_run(&["--check", "--json", "--pattern", r"gain = (\S+)"], script)
        .wait()
        .json();
    assert_eq!(report["outputs"], json!({ "value": 4700.0 }));
    let missed = folder.start_run(&["--check", "--pattern", r"Gain: (\S+)"], script).wait();
    assert!(
        missed.fails_with(&["nothing in the output matches"]).stdout.contains("gain = 4.700e+03")
    );
    assert!(!folder.path("igo.db").exists());
}

#[test]
fn a_failure_has_the_end_of_both_streams_and_a_kept_folder_has_all_of_them() {
    let folder = with_spec();
    let script = "seq 5000; echo singular matrix; echo warned >&2";
    let flags = ["--keep", "runs", "--pattern", r"gain = (\S+)"];
    folder
        .start_run(&flags, script)
        .wait()
        .fails_with(&["5000\nsingular matrix", "error ends with:\nwarned"]);
    let kept = fs::read_dir(folder.path("runs")).unwrap().next().unwrap().unwrap().path();
    let [stdout, stderr] = ["igo-stdout.txt", "igo-stderr.txt"]
        .map(|name| fs::read_to_string(kept.join(name)).unwrap());
    assert_eq!((stdout.lines().count(), &*stderr), (5001, "warned\n"));
}

#[test]
fn a_decks_own_braces_stay_and_all_unknown_ones_are_listed() {
    let folder = with_spec();
    folder.write("deck", ".PARAM VCC=12 r3 = {r3}\nv1 {vcc} {r1}\nr {r3} {load} {load}\n");
    let check = |flags: &[&str], script| {
        folder.start_run(&[&["--check", "--template", "deck"], flags].concat(), script).wait()
    };
    let all = [
        "placeholder {q} in the command",
        "{r3} on line 1, {load} on line 3 in deck",
        "{r1}, {r2}",
        "--literal",
    ];
    assert!(!check(&[], "echo {q}").fails_with(&all).stderr.contains("vcc"));
    let run = check(&["--literal", "r3,load"], "cat deck; echo 1");
    assert!(run.stderr.contains("warning: no argument or template uses {r2}"), "{run:?}");
    assert!(run.ok().contains("v1 {vcc} 4700.0\nr {r3} {load} {load}"));
    folder.write("deck", "\n");
    assert!(check(&[], "echo {r1} # {r2}").stderr.contains("the template deck is empty"));
    assert!(!folder.start_run(&["--check"], "echo 1").wait().stderr.contains("warning"));
}

#[test]
fn templates_keep_their_folders() {
    let folder = with_spec();
    ["case/system", "case/out", "lib"]
        .iter()
        .for_each(|path| fs::create_dir_all(folder.path(path)).unwrap());
    folder.write("case/system/control", "{r1:.0f}");
    folder.write("case/mesh", b"a\0{r1}{what}\xff");
    folder.write("lib/model", "{r2}");
    let script = "cmp case/mesh \"$IGO_START_FOLDER/case/mesh\" && cmp model lib/model && touch case/out/new \
        && cat case/system/control";
    let flags = ["--json", "--template", "case/", "--template", "./lib/model"];
    assert_eq!(folder.start_run(&flags, script).wait().json()["best"]["value"], 4700.0);
    assert!(!folder.path("case/out/new").exists());
}

#[test]
fn a_placeholder_takes_one_entry_of_a_list() {
    let folder = Folder::new();
    folder.write("spec.toml", "[parameters]\nx = { min = [0, 4], max = [1, 5] }");
    let check = |script| folder.start_run(&["--check"], script).wait();
    let run = check("echo {x[1]:.2f} {x[0]} {x:d}; echo 1");
    assert!(
        run.stdout.contains("\n4.50 0.5 0,4\n") && run.stderr.contains("format d rounds it"),
        "{run:?}"
    );
    check("echo {x[2]}").fails_with(&["unknown placeholder {x[2]}"]);
}
