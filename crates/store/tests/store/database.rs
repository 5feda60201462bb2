//! Databases in the cluster of `scripts/with-postgres`.

use std::io::Write;
use std::process::Command;

/// The program that controls the cluster, or else a loud note that the test is skipped.
pub fn cluster() -> Option<String> {
    let control = std::env::var("IGO_TEST_POSTGRES").ok();
    if control.is_none() {
        skipped_for_want_of("scripts/with-postgres");
    }
    control
}

/// Writes past the test harness, which hides what a passing test prints. CI has everything, so
/// there a missing part is a failure.
pub fn skipped_for_want_of(need: &str) {
    assert!(std::env::var("CI").unwrap_or_default().is_empty(), "this test needs {need}");
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("SKIPPED {test}: it needs {need}\n").as_bytes()).unwrap();
}

/// What one of the controlling program's verbs prints.
pub fn control(cluster: &str, args: &[&str]) -> String {
    let output = Command::new(cluster).args(args).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// The URL of an empty database.
pub fn new_database() -> Option<String> {
    Some(control(&cluster()?, &["new"]))
}

pub fn sql(url: &str, query: &str) -> String {
    control(&cluster().unwrap(), &["sql", url, query])
}

pub fn password(url: &str) -> &str {
    url.split([':', '@']).nth(2).unwrap()
}
