//! Commands that give series, in what they print or in files.

use serde_json::json;

use crate::harness::Folder;

const SPEC: &str = r#"max_evaluations = 6
objectives = { peak = "minimize" }
derived = { peak = "max(y)" }
[parameters]
x = { min = 1, max = 2 }
"#;
const WRITE: &str = r"printf 't,y\n0,0\n1,{x}\n' >> out.csv";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("spec.toml", SPEC);
    folder
}

#[track_caller]
fn assert_each_has_its_own_curve(folder: &Folder) {
    let rows = folder.local(&["export", "spec", "--json"]).rows();
    assert_eq!(rows.len(), 6);
    for row in rows {
        assert_eq!(row["series"]["y"], json!([0.0, row["values"]["x"]]), "{row}");
        assert_eq!(row["value"], row["values"]["x"]);
    }
}

#[test]
fn a_file_of_an_earlier_run_is_never_read() {
    let folder = folder();
    folder.write("out.csv", "t,y\n0,9\n1,9\n");
    let check = folder.start_run(&["--check", "--result", "out.csv"], "true").wait();
    check.fails_with(&["the command did not write out.csv"]);
    folder.start_run(&["--result", "out.csv"], WRITE).wait().ok();
    assert_each_has_its_own_curve(&folder);
    assert_eq!(folder.read("out.csv.before-igo"), "t,y\n0,9\n1,9\n");
}

#[test]
fn nor_is_one_that_a_template_brings() {
    let folder = folder();
    std::fs::create_dir(folder.path("case")).unwrap();
    folder.write("case/out.csv", "t,y\n0,9\n1,9\n");
    let flags = ["--template", "case", "--result", "case/out.csv"];
    folder.start_run(&flags, &format!("cd case; {WRITE}")).wait().ok();
    assert_each_has_its_own_curve(&folder);
    assert_eq!(folder.read("case/out.csv"), "t,y\n0,9\n1,9\n");
}

#[test]
fn workers_do_not_share_a_file() {
    let folder = folder();
    let shared = folder.start_run(&["--workers", "3", "--result", "../out.csv"], WRITE).wait();
    shared.fails_with(&["all workers would write --result ../out.csv"]);
    let flags = ["--workers", "3", "--result", "out.csv"];
    folder.start_run(&flags, &format!("{WRITE}; sleep 0.2")).wait().ok();
    assert_each_has_its_own_curve(&folder);
}

#[test]
fn a_check_shows_what_all_files_gave_and_what_it_comes_to() {
    let folder = folder();
    let script = format!(
        r#"{WRITE}; echo '{{"mass": 3}}' > out.json; (echo t; seq 100) > b.txt; echo steps = 7"#
    );
    let flags = ["--check", "--result", "out.csv", "--result", "out.json", "--result", "b.txt"];
    let shown = folder.start_run(&flags, &script).wait().ok();
    for line in [
        "y = [0.0, 1.5]",
        "t_2 = [1.0, 2.0, 3.0, …, 100.0], 100 numbers",
        "mass = 3.0",
        "steps = 7.0",
        "peak = 1.5",
    ] {
        assert!(shown.contains(line), "{shown}");
    }
    assert!(!folder.path("igo.db").exists());
}

#[test]
fn the_longest_series_may_be_printed_after_any_log() {
    let folder = folder();
    let script =
        r#"seq 300000; printf '{"y": ['; seq -s , -f %.15e 100000 | tr -d '\n'; echo ']}'"#;
    let read = folder.start_run(&["--check", "--json"], script).wait().json();
    assert_eq!(read["series"]["y"].as_array().unwrap().len(), 100_000);
    assert_eq!(read["outputs"], json!({ "peak": 1e5 }));
}
