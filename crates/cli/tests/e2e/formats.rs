//! Stores that releases have written open whole, and their sessions go on.
//!
//! Each folder in `fixtures` is one format, and is never written again. Beside each store is what
//! its release said of it: `igo list --json`, each session's export, and the candidates that were out.

use std::fs;

use serde_json::Value;

use crate::database;
use crate::harness::Folder;

fn fixture(name: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/e2e/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Later releases may say more, but not less.
fn includes(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| includes(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| includes(now, then))
        }
        _ => now == then,
    }
}

fn opens_whole_and_goes_on(folder: &Folder, store: &str, recorded: &str) {
    let recorded: Value = serde_json::from_slice(&fixture(recorded)).unwrap();
    let server = folder.serve(store);
    let igo = |args: &[&str]| {
        folder.igo(&[&args[..1], &["--server", &server.address], &args[1..]].concat())
    };
    let sessions = igo(&["list", "--json"]).json();
    assert!(includes(&sessions, &recorded["sessions"]), "{sessions}");

    for session in sessions.as_array().unwrap() {
        let name = session["name"].as_str().unwrap();
        let export = igo(&["export", name, "--format", "jsonl"]).ok();
        let results: Value =
            export.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect();
        assert!(includes(&results, &recorded["results"][name]), "{export}");
        igo(&["report", name, "-o", &format!("{name}.html")]).ok();

        for id in recorded["open"][name].as_array().unwrap() {
            assert_eq!(
                igo(&["tell", name, &id.to_string(), "1e6", "--json"]).json()["accepted"],
                1
            );
        }
        igo(&["resume", name]).ok();
        igo(&["update", name, "--max-evaluations", "45"]).ok();
        let end = igo(&["work", name, "--json", "--", "echo", "2e6"]).json();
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

#[test]
fn format_1_on_postgres() {
    let Some(url) = database::new_database() else { return };
    let dump = String::from_utf8(fixture("format-1/postgres.sql")).unwrap();
    dump.split_inclusive(";\n\n").for_each(|statements| drop(database::sql(&url, statements)));
    opens_whole_and_goes_on(&Folder::new(), &url, "format-1/postgres.json");
}
