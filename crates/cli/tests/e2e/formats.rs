//! Stores that releases have written open whole, and their sessions go on.
//!
//! Each folder in `fixtures` is one format, and is never written again. Beside each store is what
//! its release said of it: `igo list --json`, each session's export, and the candidates that were out.

use std::collections::HashSet;
use std::fs;
use std::os::unix::process::ExitStatusExt;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::database;
use crate::harness::{Ended, FREE_PORT, Folder, IGO, Server, wait_for};

fn path_of(fixture: &str) -> String {
    format!("{}/tests/e2e/fixtures/{fixture}", env!("CARGO_MANIFEST_DIR"))
}

fn fixture(name: &str) -> Vec<u8> {
    fs::read(path_of(name)).unwrap()
}

/// Later releases may say more, but not less.
fn includes(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| match (now.get(key), then) {
                (Some(Value::Array(now)), Value::Array(then)) if key == "warnings" => {
                    now.starts_with(then)
                }
                (now, then) => now.is_some_and(|now| includes(now, then)),
            })
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| includes(now, then))
        }
        _ => now == then,
    }
}

/// A served fixture, found to hold all that its release said of it.
struct Opened<'a> {
    folder: &'a Folder,
    server: Server,
    recorded: Value,
}

impl<'a> Opened<'a> {
    fn whole(folder: &'a Folder, store: &str, recorded: &str) -> Self {
        let recorded = serde_json::from_slice(&fixture(recorded)).unwrap();
        let opened = Self { folder, server: folder.serve(store), recorded };
        let sessions = opened.igo(&["list", "--json"]).json();
        assert!(includes(&sessions, &opened.recorded["sessions"]), "{sessions}");
        for name in opened.names() {
            let results = Value::from(opened.results(name));
            assert!(includes(&results, &opened.recorded["results"][name]), "{results}");
            opened.igo(&["report", name, "-o", &format!("{name}.html")]).ok();
        }
        opened
    }

    fn igo(&self, args: &[&str]) -> Ended {
        self.folder.igo(&[&args[..1], &["--server", &self.server.address], &args[1..]].concat())
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let sessions = self.recorded["sessions"].as_array().unwrap();
        sessions.iter().map(|session| session["name"].as_str().unwrap())
    }

    fn session(&self, name: &str) -> &Value {
        let sessions = self.recorded["sessions"].as_array().unwrap();
        sessions.iter().find(|session| session["name"] == name).unwrap()
    }

    fn results(&self, name: &str) -> Vec<Value> {
        let export = self.igo(&["export", name, "--partial", "--format", "jsonl"]).ok();
        export.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Gives each candidate that was out a result, by `outcome`: a value, or `--failure` and why.
    fn tell_open(&self, name: &str, outcome: &[&str]) {
        for id in self.recorded["open"][name].as_array().unwrap() {
            let told = self.igo(&[&["tell", name, &id.to_string(), "--json"], outcome].concat());
            assert_eq!(told.json()["accepted"], 1);
        }
    }
}

fn opens_whole_and_goes_on(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    for name in opened.names() {
        opened.tell_open(name, &["1e6", "mass=1e6", "stress=1"]);
        opened.igo(&["resume", name]).ok();
        opened.igo(&["update", name, "--max-evaluations", "45"]).ok();
        let output = "mass = 2e6\nstress = 1\n2e6";
        let end = opened.igo(&["work", name, "--json", "--", "echo", output]).json();
        assert!(end["failures"].as_u64() <= opened.session(name)["failures"].as_u64(), "{end}");
        assert_eq!(
            end["evaluations"].as_u64().unwrap() - end["imported"].as_u64().unwrap(),
            45,
            "{end}"
        );
    }
}

#[test]
fn format_1_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-1/sqlite.db"));
    opens_whole_and_goes_on(&folder, "old.db", "format-1/sqlite.json");
}

/// One session has a snapshot of that release's `auto`, and the other only its results. Both have
/// a best value of 36, and three candidates out.
#[test]
fn format_1_with_auto_in_mid_run() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-1/auto-in-mid-run.db"));
    let opened = Opened::whole(&folder, "old.db", "format-1/auto-in-mid-run.json");
    let bowl = "BEGIN { print ({x} - 1)^2 + ({y} + 2)^2 + ({z} - 3)^2 + ({n} - 4)^2 }";
    for name in ["saved", "unsaved"] {
        opened.tell_open(name, &["--failure", "the machine was replaced"]);
        let end = opened.igo(&["work", name, "--json", "--", "awk", bowl]).json();
        assert!(end["best"]["value"].as_f64().unwrap() < 1e-3, "{end}");
        let points: HashSet<String> =
            opened.results(name).iter().map(|result| result["values"].to_string()).collect();
        assert_eq!(points.len(), 120, "a point was paid for twice");
    }
}

fn database_from(dump: &str) -> Option<String> {
    let url = database::new_database()?;
    database::control(&database::cluster()?, &["load", &url, &path_of(dump)]);
    Some(url)
}

#[test]
fn format_1_on_postgres() {
    let Some(url) = database_from("format-1/postgres.sql") else { return };
    opens_whole_and_goes_on(&Folder::new(), &url, "format-1/postgres.json");
}

/// The sessions have outputs, constraints that are met and unmet, and a snapshot in pieces.
#[test]
fn format_2_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-2/sqlite.db"));
    opens_whole_and_goes_on(&folder, "old.db", "format-2/sqlite.json");
}

#[test]
fn format_2_on_postgres() {
    let Some(url) = database_from("format-2/postgres.sql") else { return };
    opens_whole_and_goes_on(&Folder::new(), &url, "format-2/postgres.json");
}

/// One session has a front, steps and a condition. The other was amended, and has results that are
/// outside, discarded and retried.
#[test]
fn format_3_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-3/sqlite.db"));
    opens_whole_and_goes_on(&folder, "old.db", "format-3/sqlite.json");
}

#[test]
fn format_3_on_postgres() {
    let Some(url) = database_from("format-3/postgres.sql") else { return };
    opens_whole_and_goes_on(&Folder::new(), &url, "format-3/postgres.json");
}

/// Their optimizers are rebuilt from the results, since that release's `auto` was another.
#[test]
fn format_3_goes_on_under_this_auto_without_a_warning() {
    let folder = Folder::new();
    for (store, recorded) in [("sqlite.db", "sqlite.json"), ("stages.db", "stages.json")] {
        folder.write(store, fixture(&format!("format-3/{store}")));
        let opened = Opened::whole(&folder, store, &format!("format-3/{recorded}"));
        for name in opened.names() {
            assert_eq!(opened.session(name)["algorithm"], "auto");
            let old = opened.results(name);
            opened.igo(&["resume", name]).ok();
            opened.igo(&["update", name, "--max-evaluations", "99"]).ok();
            let asked = opened.igo(&["ask", name, "--count", "9", "--json"]).rows();
            opened.tell_open(name, &["1e6", "mass=1e6", "stress=1"]);
            let (known, open) =
                (opened.results(name), opened.recorded["open"][name].as_array().unwrap());
            assert_eq!((asked.len(), &known[..old.len()]), (9, &old[..]));
            let is_new = |own: &&Value| !open.contains(&own["id"]);
            for new in asked.iter().filter(is_new) {
                let mut counted = known.iter().filter(|row| row["state"] == "complete");
                assert!(
                    counted.all(|row| row["values"] != new["values"]),
                    "{new} is paid for twice"
                );
            }
            let warnings = opened.igo(&["show", name, "--json"]).json()["warnings"].to_string();
            assert!(!warnings.contains("rebuilt"), "{warnings}");
        }
    }
}

/// Format 3 had no kinds of failure. Of this session's three, the last is a worker's own. Its
/// optimizer takes `second <= first` to hold even while `second` is off.
fn stages_of_format_3_are_judged_afresh(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    opened.tell_open("stages", &["mass=1e6", "stress=1"]);
    opened.igo(&["update", "stages", "--max-evaluations", "70"]).ok();
    let mass = r#"BEGIN { print "stress = 1\nmass =", ({first} - 12)^2 / 100 + {two} * (1 + ({second} - 8)^2 / 100) }"#;
    let end = opened.igo(&["work", "stages", "--json", "--", "awk", mass]).json();
    assert!(end["best"]["value"].as_f64().unwrap() < 0.5, "{end}");

    let parameters = "first = { min = 1, max = 100 }\ntwo = { type = 'binary' }\n\
        second = { min = 1, max = 100, when = { two = true } }";
    folder.write(
        "stages.toml",
        format!("objectives = {{ mass = 'minimize' }}\n[parameters]\n{parameters}"),
    );
    opened.igo(&["create", "stages.toml", "--amend"]).ok();
    let values: Vec<_> =
        opened.results("stages")[16..19].iter().map(|row| row["value"].as_f64()).collect();
    assert_eq!(values, [Some(1001.0), Some(1002.0), None]);
}

#[test]
fn format_3_gets_kinds_of_failure_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-3/stages.db"));
    stages_of_format_3_are_judged_afresh(&folder, "old.db", "format-3/stages.json");
}

#[test]
fn format_3_gets_kinds_of_failure_on_postgres() {
    let Some(url) = database_from("format-3/stages-postgres.sql") else { return };
    stages_of_format_3_are_judged_afresh(&Folder::new(), &url, "format-3/stages-postgres.json");
}

/// The sessions have failures of each kind, a candidate that was handed back, a script, and
/// warnings of an output that contradicts a parameter and of a shared file.
#[test]
fn format_4_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-4/sqlite.db"));
    opens_whole_and_goes_on(&folder, "old.db", "format-4/sqlite.json");
}

#[test]
fn format_4_on_postgres() {
    let Some(url) = database_from("format-4/postgres.sql") else { return };
    opens_whole_and_goes_on(&Folder::new(), &url, "format-4/postgres.json");
}

/// The session has measurements with a gap, a derived output under a constraint, and a curve that is too short.
fn curves_of_format_5_are_judged_afresh(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    opened.tell_open("line", &["y=[9,9,9]"]);
    let line = r#"BEGIN { printf "[%.15g, %.15g, %.15g]", {a} - ({b}), {a}, {a} + ({b}) }"#;
    let end = opened.igo(&["work", "line", "--json", "--", "awk", line]).json();
    assert!(end["failures"] == 1 && end["best"]["value"].as_f64().unwrap() < 1e-3, "{end}");

    let parameters = "[parameters]\na = { min = -5, max = 5 }\nb = { min = -5, max = 5 }";
    folder.write("line.toml", format!("measurements.y.values = [1, 4]\n{parameters}"));
    let amended = opened.igo(&["create", "line.toml", "--amend", "--json"]).json();
    assert_eq!(amended["best"]["value"], 4.0, "{amended}");
}

#[test]
fn format_5_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-5/sqlite.db"));
    curves_of_format_5_are_judged_afresh(&folder, "old.db", "format-5/sqlite.json");
}

#[test]
fn format_5_on_postgres() {
    let Some(url) = database_from("format-5/postgres.sql") else { return };
    curves_of_format_5_are_judged_afresh(&Folder::new(), &url, "format-5/postgres.json");
}

/// One session has finished on its tolerance. The other has distinct lists, alternatives and a
/// candidate out.
fn aims_and_orderings_of_format_6_hold(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    opened.igo(&["update", "bowl", "--max-evaluations", "999"]).ok();
    assert_eq!(opened.igo(&["ask", "bowl", "--json"]).rows().len(), 1);
    opened.tell_open("line", &["7"]);
    for asked in opened.igo(&["ask", "line", "--count", "8", "--json"]).rows() {
        let steps: HashSet<_> = asked["values"]["steps"].as_array().unwrap().iter().collect();
        assert_eq!(steps.len(), 4, "{asked}");
    }
}

#[test]
fn format_6_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-6/sqlite.db"));
    aims_and_orderings_of_format_6_hold(&folder, "old.db", "format-6/sqlite.json");
}

#[test]
fn format_6_on_postgres() {
    let Some(url) = database_from("format-6/postgres.sql") else { return };
    aims_and_orderings_of_format_6_hold(&Folder::new(), &url, "format-6/postgres.json");
}

/// `loads` is seeded, and in the middle of a design: one of its three scenarios has a result, and
/// another is out. `parts` has scatter, and has finished with estimates.
fn seeds_scenarios_and_estimates_of_format_7_hold(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    opened.tell_open("loads", &["9"]);
    let solver = "BEGIN { print {load} * ({x} - 1)^2 + {seed} % 97 / 97 }";
    let end = opened.igo(&["work", "loads", "--json", "--", "awk", solver]).json();
    assert!(
        end["evaluations"] == 48 && end["estimates"]["value"]["runs"].as_u64() > Some(1),
        "{end}"
    );
    assert_eq!(end["scenario_report"]["values"].as_array().unwrap().len(), 3);

    let runs = opened.session("parts")["estimates"]["value"]["runs"].as_u64().unwrap();
    opened.igo(&["confirm", "parts", "--runs", "5"]).ok();
    let solver = r#"BEGIN { print "stress =", 0.7 / {x}; print "value =", {x} }"#;
    let end = opened.igo(&["work", "parts", "--json", "--", "awk", solver]).json();
    assert_eq!(end["recommendation"], opened.session("parts")["recommendation"]);
    assert_eq!(end["estimates"]["value"]["runs"], runs + 5);
}

#[test]
fn format_7_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-7/sqlite.db"));
    seeds_scenarios_and_estimates_of_format_7_hold(&folder, "old.db", "format-7/sqlite.json");
}

#[test]
fn format_7_goes_on_from_its_results_alone() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-7/sqlite.db"));
    let store = rusqlite::Connection::open(folder.path("old.db")).unwrap();
    assert_eq!(store.execute("UPDATE snapshots SET snapshot = x'00'", []).unwrap(), 2);
    drop(store);
    seeds_scenarios_and_estimates_of_format_7_hold(&folder, "old.db", "format-7/sqlite.json");
}

#[test]
fn format_7_on_postgres() {
    let Some(url) = database_from("format-7/postgres.sql") else { return };
    seeds_scenarios_and_estimates_of_format_7_hold(&Folder::new(), &url, "format-7/postgres.json");
}

/// `wing` has two levels, stopped runs, a study whose session is deleted, and candidates out. `timed`
/// has levels whose costs are measured, and has spent its `max_cost`.
fn costs_stops_and_studies_of_format_8_hold(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    let old = opened.results("wing");
    let crossing = old.iter().position(|row| row["state"] == "stopped").unwrap();
    opened.igo(&["tell", "wing", &old[crossing]["id"].to_string(), "50"]).ok();
    opened.tell_open("wing", &["50"]);
    let solver = "BEGIN { print ({x} - 1)^2 + ({y} + 0.5)^2 + 3 / {mesh} }";
    for (name, most) in [("wing", 20.0), ("timed", 7.0)] {
        opened.igo(&["update", name, "--max-cost", &most.to_string()]).ok();
        let end = opened.igo(&["work", name, "--json", "--", "awk", solver]).json();
        assert!((most - 1.0..=most + 1e-9).contains(&end["cost"].as_f64().unwrap()), "{end}");
        assert_eq!(end["best"]["values"]["mesh"], 100);
        assert_eq!(end["studies"][0]["runs"], opened.session(name)["studies"][0]["runs"]);
    }
    let now = opened.results("wing");
    assert!(now[crossing]["state"] == "complete" && now[crossing]["cost"] == 1.0);
    assert_eq!(now[crossing + 1..old.len()], old[crossing + 1..]);
}

#[test]
fn format_8_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-8/sqlite.db"));
    costs_stops_and_studies_of_format_8_hold(&folder, "old.db", "format-8/sqlite.json");
}

#[test]
fn format_8_goes_on_from_its_results_alone() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-8/sqlite.db"));
    let store = rusqlite::Connection::open(folder.path("old.db")).unwrap();
    assert!(store.execute("UPDATE snapshots SET snapshot = x'00'", []).unwrap() > 0);
    drop(store);
    costs_stops_and_studies_of_format_8_hold(&folder, "old.db", "format-8/sqlite.json");
}

#[test]
fn format_8_on_postgres() {
    let Some(url) = database_from("format-8/postgres.sql") else { return };
    costs_stops_and_studies_of_format_8_hold(&Folder::new(), &url, "format-8/postgres.json");
}

/// `slope` has results with gradients, series or both, a warning about one, and a candidate out.
fn gradients_of_format_9_hold(folder: &Folder, store: &str, recorded: &str) {
    let opened = Opened::whole(folder, store, recorded);
    let old = opened.results("slope");
    assert!(old[0]["gradients"]["value"]["x"].is_number());
    opened.tell_open("slope", &["50"]);
    opened.igo(&["discard", "slope", &old[1]["id"].to_string()]).ok();
    let solver = "BEGIN { print ({x} - 1)^2 + 9 * ({y} + 2)^2 }";
    let end = opened.igo(&["work", "slope", "--json", "--", "awk", solver]).json();
    let had = opened.session("slope")["gradients"].as_u64().unwrap();
    assert!(end["evaluations"] == 20 && end["gradients"] == had - 1, "{end}");
}

#[test]
fn format_9_on_sqlite() {
    let folder = Folder::new();
    folder.write("old.db", fixture("format-9/sqlite.db"));
    gradients_of_format_9_hold(&folder, "old.db", "format-9/sqlite.json");
}

#[test]
fn format_9_on_postgres() {
    let Some(url) = database_from("format-9/postgres.sql") else { return };
    gradients_of_format_9_hold(&Folder::new(), &url, "format-9/postgres.json");
}

/// The server is killed while the migration's last statement is held up.
fn a_kill_in_the_migration_leaves_all_on_postgres(old: u32) {
    let Some(url) = database_from(&format!("format-{old}/postgres.sql")) else { return };
    let folder = Folder::new();
    let sql = |query| database::sql(&url, query);
    sql("CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(600); END $$;
         CREATE TRIGGER stall BEFORE UPDATE ON igo.format EXECUTE FUNCTION stall()");
    let server = folder.start(&["serve", "--listen", FREE_PORT, "--store", &url]);
    let stalled = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()";
    let backend = wait_for("the migration", || Some(sql(stalled)).filter(|pid| !pid.is_empty()));
    server.end_with(Signal::SIGKILL);
    database::sql(&url, &format!("SELECT pg_terminate_backend({backend})"));
    sql("DROP TRIGGER stall ON igo.format");
    assert_eq!(sql("SELECT version, to_regclass('igo.series') FROM igo.format"), format!("{old}|"));
    opens_whole_and_goes_on(&folder, &url, &format!("format-{old}/postgres.json"));
}

/// A limit on the size of files kills the server in mid-write, at a later point each time.
fn a_kill_in_the_migration_leaves_all_on_sqlite(old: u32) {
    let mut kills = 0;
    for blocks in (1..).step_by(9) {
        let folder = Folder::new();
        folder.write("old.db", fixture(&format!("format-{old}/sqlite.db")));
        // This makes the log's index beforehand, which would be the first file to hit the limit.
        let reader = rusqlite::Connection::open(folder.path("old.db")).unwrap();
        reader.execute_batch("PRAGMA journal_mode = WAL").unwrap();
        let format = || reader.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0));
        assert_eq!(format().unwrap(), old);
        let script = format!("ulimit -c 0; ulimit -f {blocks}; exec \"$0\" list --store old.db");
        let status = folder.command("sh", &["-c", &script, IGO]).output().unwrap().status;
        if format().unwrap() > old {
            break;
        }
        kills += u32::from(status.signal().is_some());
        drop(reader);
        Opened::whole(&folder, "old.db", &format!("format-{old}/sqlite.json"));
    }
    assert!(kills >= 3, "only {kills} kills");
}

#[test]
fn a_kill_in_the_migration_leaves_the_oldest_format_whole() {
    a_kill_in_the_migration_leaves_all_on_sqlite(1);
    a_kill_in_the_migration_leaves_all_on_postgres(1);
}

#[test]
fn a_kill_in_the_migration_leaves_a_later_format_whole() {
    a_kill_in_the_migration_leaves_all_on_sqlite(4);
    a_kill_in_the_migration_leaves_all_on_postgres(4);
}
