//! Putting a backup back, with `igo restore` and with `cp`.

use std::fs;

use crate::harness::{Folder, Server};
use crate::specs::MIXED;

/// `good.db` has 5 results. The served `igo.db` has 12, which are all in its log.
fn backed_up_and_gone_on() -> (Folder, Server) {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    folder.write("wing.toml", format!("max_evaluations = 5\n{MIXED}"));
    let lines = [
        "create wing.toml",
        "work wing -- echo {chord}",
        "backup good.db",
        "update wing --max-evaluations 12",
        "work wing -- echo {chord}",
    ];
    for line in lines {
        folder.igo(&line.split(' ').collect::<Vec<_>>()).ok();
    }
    (folder, server)
}

fn results_in(folder: &Folder, store: &str) -> usize {
    folder.igo(&["export", "wing", "--format", "jsonl", "--store", store]).ok().lines().count()
}

#[test]
fn a_restore_after_a_crash_keeps_what_it_replaces() {
    let (folder, server) = backed_up_and_gone_on();
    let backup = fs::read(folder.path("good.db")).unwrap();
    folder.igo(&["restore", "good.db"]).fails_with(&["igo.db is in use"]);
    drop(server);
    for kept in ["igo.db.replaced-1", "igo.db.replaced-2"] {
        assert!(folder.igo(&["restore", "good.db"]).ok().contains(kept));
        assert_eq!(results_in(&folder, "igo.db"), 5);
    }
    assert_eq!(fs::read(folder.path("good.db")).unwrap(), backup);
    // Only with its log does the replaced store have its results.
    folder.igo(&["restore", "igo.db.replaced-1", "--store", "new.db"]).ok();
    assert_eq!(results_in(&folder, "new.db"), 12);
}

#[test]
fn a_result_from_before_a_restore_is_not_taken_for_another_point() {
    let (folder, server) = backed_up_and_gone_on();
    let export = folder.igo(&["export", "wing"]).ok();
    let sixth = export.lines().nth(6).unwrap().split(',').next().unwrap();
    drop(server);
    folder.igo(&["restore", "good.db"]).ok();
    let _server = folder.serve("igo.db");
    folder.igo(&["update", "wing", "--max-evaluations", "12"]).ok();
    assert!(!folder.igo(&["ask", "wing"]).ok().contains(sixth));
    assert_eq!(folder.igo(&["tell", "wing", sixth, "7", "--json"]).json()["accepted"], 0);
}

#[test]
fn a_bad_backup_replaces_nothing() {
    let (folder, server) = backed_up_and_gone_on();
    drop(server);
    let good = fs::read(folder.path("good.db")).unwrap();
    let mut holed = good.clone();
    holed[good.len() - 4096..].fill(0xff);
    let cases: [(&[u8], &str); 4] = [
        (&holed, "damaged"),
        (&good[..good.len() - 100], "damaged"),
        (b"", "not an igo store"),
        (b"some notes", "not an igo store"),
    ];
    for (content, cause) in cases {
        folder.write("bad.db", content);
        folder.igo(&["restore", "bad.db"]).fails_with(&["bad.db", cause]);
    }
    folder.igo(&["restore", "absent.db"]).fails_with(&["absent.db"]);
    folder.igo(&["restore", "good.db", "--store", "memory"]).fails_with(&["only an SQLite file"]);
    assert_eq!(results_in(&folder, "igo.db"), 12);
}

#[test]
fn a_backup_copied_over_a_crashed_store_is_refused_until_it_is_restored() {
    let (folder, server) = backed_up_and_gone_on();
    drop(server);
    fs::copy(folder.path("good.db"), folder.path("igo.db")).unwrap();
    let advice = ["igo.db-wal", "igo restore"];
    folder.igo(&["serve", "--listen", "127.0.0.1:0"]).fails_with(&advice);
    folder.igo(&["backup", "other.db"]).fails_with(&advice);
    folder.igo(&["restore", "good.db"]).ok();
    assert_eq!(results_in(&folder, "igo.db"), 5);
}
