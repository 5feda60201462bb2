//! Cheap, stopped and earlier runs in tables, out and in.

use serde_json::{Value, json};

use crate::harness::Folder;

const LEVELS: &str = "levels = [{ mesh = 20, cost = 0.25 }, { mesh = 100, cost = 1 }]";
const STOPPING: &str = "stop_early = { last_step = 10, only_worsens = ['value'] }";
/// A parameter and an output have the names of an export's own columns.
const SPACE: &str = "[parameters]\nx = { min = 0, max = 4 }\nlevel = { choices = ['a', 'b'] }";

fn facts(folder: &Folder, name: &str) -> Vec<Value> {
    let rows = folder.local(&["export", name, "--partial", "--json"]).rows();
    let fact =
        |row: &Value| json!(["state", "value", "values", "learned_from"].map(|key| &row[key]));
    rows.iter().filter(|row| row["state"] != "stopped").map(fact).collect()
}

/// Its only full result has the value 5. All its other runs look better.
fn with_all_kinds() -> Folder {
    let folder = Folder::new();
    folder.create("spec", &format!("seed = 1\n{LEVELS}\n{STOPPING}\n{SPACE}"));
    folder.write(
        "own",
        "x,level,mesh,value,outputs_cost,state\n1,a,100,5,7,\n1,a,20,1,7,\n2,b,20,,,crashed\n",
    );
    folder.local(&["import", "spec", "own"]).ok();
    folder.write("old", "x,value\n9,2\n1,3\n");
    folder.local(&["import", "spec", "old", "--earlier", "last year"]).ok();
    folder.write("guess", "x,level\n3,b\n");
    folder.local(&["enqueue", "spec", "guess"]).ok();
    let id = folder.local(&["ask", "spec", "--json"]).json()["id"].to_string();
    assert_eq!(folder.local(&["tell", "spec", &id, "6", "--step", "2"]).stdout, "stop\n");
    folder
}

#[test]
fn an_export_has_only_answers_unless_it_is_asked_for_the_rest() {
    let folder = with_all_kinds();
    let plain = folder.local(&["export", "spec"]);
    assert!(
        plain.stderr.contains("left out 5 cheap, stopped or earlier run(s); --partial"),
        "{plain:?}"
    );
    assert_eq!(plain.ok().lines().count(), 2);
    let csv = folder.local(&["export", "spec", "--partial"]).ok();
    let header = "id,value,x,level,mesh,cost,state,failure,worker,started_at,finished_at,offers,origin,\
        searcher,origin_level,stopped_at,origin_cost,learned_from,partial,failure_kind";
    let lines: Vec<_> = csv.lines().collect();
    assert_eq!(lines[0], header);
    for (line, (middle, end)) in lines[1..].iter().zip([
        (",5.0,1.0,a,100,7.0,complete,", ",1,,0.0,,false"),
        (",1.0,1.0,a,20,7.0,cheap,", ",0,,0.0,,true"),
        (",,2.0,b,20,,cheap,crashed,", ",0,,0.0,,true"),
        (",2.0,9.0,a,,,earlier,", ",,,0.0,last year,true"),
        (",3.0,1.0,a,,,earlier,", ",,,0.0,last year,true"),
        (",6.0,3.0,b,100,,stopped,", ",1,2,0.2,,true"),
    ]) {
        assert!(line.contains(middle) && line.trim_end_matches(',').ends_with(end), "{csv}");
    }
}

#[test]
fn a_round_trip_makes_no_full_result_of_a_lesser_run() {
    let folder = with_all_kinds();
    for format in ["csv", "jsonl"] {
        folder.local(&["export", "spec", "--partial", "--format", format, "-o", "table"]).ok();
        let plain = format!("plain-{format}");
        folder.create(format, &format!("{LEVELS}\n{SPACE}"));
        folder.create(&plain, SPACE);
        for (name, added, skipped) in
            [(format, 5, 1), (format, 0, 1), ("spec", 0, 1), (&plain, 3, 3)]
        {
            let counts = folder.local(&["import", name, "table", "--json"]).json();
            assert!(counts["added"] == added && counts["skipped"] == skipped, "{name}: {counts}");
            assert_eq!(folder.local(&["show", name, "--json"]).json()["best"]["value"], 5.0);
        }
        assert_eq!(facts(&folder, format), facts(&folder, "spec"));

        let study = format!("study-{format}");
        folder.create(&study, "[parameters]\nx = {}\ncost = {}\nstopped_at = { start = 0.5 }");
        folder.local(&["import", &study, "table", "--earlier"]).ok();
        let rows = facts(&folder, &study);
        let names: Vec<_> = rows.iter().map(|row| row[3].as_str().unwrap()).collect();
        assert_eq!(names, ["table", "last year", "last year"]);
        assert!(
            rows.iter().all(|row| row[0] == "earlier" && row[2]["stopped_at"] == 0.5),
            "{rows:?}"
        );
    }
}

#[test]
fn a_row_of_no_level_is_refused_and_a_table_without_levels_has_full_runs() {
    let folder = Folder::new();
    folder.create("spec", &format!("{LEVELS}\n{SPACE}"));
    let import = |table: &str| {
        folder.write("table", table);
        folder.local(&["import", "spec", "table"])
    };
    import("x,level,mesh,value\n1,a,30,1")
        .fails_with(&["line 2, column \"mesh\": no level has \"30\""]);
    import("x,level,mesh,value\n1,a,,1").fails_with(&["the run's level is unknown"]);
    import("x,level,value\n1,a,1").ok();
    assert_eq!(folder.local(&["show", "spec", "--json"]).json()["best"]["values"]["mesh"], 100);
}

#[test]
fn an_earlier_table_needs_only_one_parameter_and_one_number() {
    let folder = Folder::new();
    let top = "objectives = { mass = 'minimize' }\nconstraints = ['stress <= 1']";
    folder.create("spec", &format!("{top}\n{SPACE}\nn = {{ type = 'integer', min = 1, max = 3 }}"));
    let import = |table: &str| {
        folder.write("2025.csv", table);
        folder.local(&["import", "spec", "2025.csv", "--json", "--earlier"])
    };
    import("y,mass\n1,2").fails_with(&["no column for any of \"x\", \"level\", \"n\""]);
    import("x,mass\nwide,2").fails_with(&["line 2, column \"x\"", "not a number"]);
    let table = "X;level;n;extra;mass\n-7,5;a;9;1;2,5\n1;;2;1;3\n1;c;2;1;4\n2;a;2;1;nan\n";
    assert_eq!(import(table).json(), json!({ "added": 2, "duplicates": 0, "skipped": 2 }));
    let first = json!(["earlier", 2.5, { "x": -7.5, "level": "a", "n": 9 }, "2025"]);
    assert_eq!(facts(&folder, "spec")[0], first);
    let shown = folder.local(&["show", "spec", "--json"]).json();
    assert!(
        shown["best"].is_null() && shown["closest"].is_null() && shown["failures"] == 0,
        "{shown}"
    );

    folder.local(&["export", "spec", "--partial", "-o", "back.csv"]).ok();
    let counts = folder.local(&["import", "spec", "back.csv", "--json"]).json();
    assert_eq!(counts, json!({ "added": 0, "duplicates": 2, "skipped": 0 }));
}
