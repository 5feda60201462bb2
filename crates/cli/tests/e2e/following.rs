//! `--progress`: following a command's log, and ending the command.

use igo::objective::output::pattern;
use igo::objective::reports::{Log, ReportFinder};
use nix::unistd::Pid;

use crate::harness::{Folder, wait_for};

const SPEC: &str = "seed = 1\nmax_evaluations = 5
stop_early = { last_step = 10, only_worsens = ['value'] }
[parameters]\nx = { min = 0, max = 4, start = 2 }";
const PATTERN: &str = r"step (?<step>\d+): (\S+)";

/// The reports in a log, however it is cut into pieces.
fn reports(patterns: &[&str], needed: &[&str], text: &str) -> Vec<String> {
    let patterns: Vec<_> = patterns.iter().map(|own| pattern(own).unwrap()).collect();
    let needed: Vec<_> = needed.iter().map(|own| own.to_string()).collect();
    let [whole, pieces] = [usize::MAX, 3].map(|size| {
        let (mut finder, mut log, mut found) =
            (ReportFinder::new(&patterns, &needed), Log::default(), Vec::new());
        for piece in text.as_bytes().chunks(size) {
            finder
                .feed(&mut log, piece, |own| found.push(format!("{} {:?}", own.step, own.outputs)));
        }
        found
    });
    assert_eq!(whole, pieces);
    whole
}

#[test]
fn groups_give_the_step_the_value_and_outputs() {
    let log = "step 2: 1.5D+01\r\nstep 3: NaN\nstep 4: oops\rstep 7: -inf\nstep 8: 12";
    assert_eq!(
        reports(&[PATTERN], &["value"], log),
        [r#"2 {"value": 15.0}"#, r#"7 {"value": -inf}"#]
    );
    let counted = [r#"1 {"value": 15.0}"#, r#"4 {"value": -inf}"#];
    assert_eq!(reports(&[r": (\S+)$"], &["value"], log), counted);
    let named = reports(&[r": (?<drag>\S+)"], &["drag"], log);
    assert_eq!(named, [r#"1 {"drag": 15.0}"#, r#"4 {"drag": -inf}"#]);
    assert_eq!(
        reports(&[r": (?<loss>\S+)"], &["value"], log)[0],
        r#"1 {"loss": 15.0, "value": 15.0}"#
    );
    assert_eq!(reports(&["", "x*"], &["value"], "é\n\n"), [""; 0]);
}

#[test]
fn a_report_may_span_lines_or_come_from_several_patterns() {
    let chatter = format!("{}\n", "residual ".repeat(5000));
    let log = (1..=9)
        .map(|k| format!("Time = {k}0\n{chatter}Cd = {k}\nCl = 0.{k}\n"))
        .collect::<String>();
    let spanning = reports(&[r"(?s)Time = (?<step>\d+).*?Cd = (\S+)"], &["value"], &log);
    assert_eq!((spanning.len(), &*spanning[8]), (9, r#"90 {"value": 9.0}"#));
    let several = [r"Cl = (?<lift>\S+)", r"Cd = (\S+)", r"^Time = (?<step>\d+)"];
    let found = reports(&several, &["value", "lift"], &log);
    assert_eq!((found.len(), &*found[17]), (18, r#"90 {"lift": 0.9, "value": 9.0}"#));
}

/// Only the start is good. Any other run reports by way of `redirection`, and then never ends.
fn solver(redirection: &str) -> String {
    format!(
        "if [ {{x}} = 2.0 ]; then echo step 10: 1 {redirection}; echo 1; else
            sleep 999 & echo $! >> $IGO_START_FOLDER/children; echo step 2: 9 {redirection}; wait
        fi"
    )
}

#[test]
fn a_hopeless_command_is_ended_with_its_children_and_is_no_failure() {
    for (redirection, flags) in [
        ("", &["--max-initial-failures", "1"][..]),
        (">&2", &["--keep", "runs"]),
        (">> log", &["--progress-file", "log"]),
        ("> log", &["--progress-file", "log", "--workers", "1", "--fresh-folder"]),
    ] {
        let folder = Folder::new();
        folder.write("spec.toml", SPEC);
        folder.write("log", "step 9: 0\n");
        let flags = [flags, &["--json", "--progress", PATTERN]].concat();
        let ended = folder.start_run(&flags, &solver(redirection)).wait();
        assert!(!ended.stderr.to_lowercase().contains("warn"), "{ended:?}");
        let end = ended.json();
        assert!(
            end["stopped"] == 4 && end["failures"] == 0 && end["best"]["value"] == 1.0,
            "{end}"
        );
        assert!((end["saved"].as_f64().unwrap() - 3.2).abs() < 1e-9, "{end}");
        for child in folder.read("children").lines() {
            let is_zombie = || folder.read(&format!("/proc/{child}/stat")).contains(") Z");
            let is_gone =
                || nix::sys::signal::kill(Pid::from_raw(child.parse().unwrap()), None).is_err();
            wait_for("a child to end", || (is_gone() || is_zombie()).then_some(()));
        }
        let shown = folder.local(&["show", "spec"]).ok();
        assert!(shown.contains("4 runs, which saved the cost of 3.2 full runs"), "{shown}");
    }
}

#[test]
fn a_run_outlives_reports_that_are_refused() {
    let folder = Folder::new();
    folder.write("spec.toml", SPEC);
    let solver =
        "for step in 9 8 7 6 5 4 3 2 1; do echo step $step: -1; sleep 0.01; done; echo {x}";
    let end = folder.start_run(&["--json", "--progress", PATTERN], solver).wait().json();
    assert!(end["evaluations"] == 5 && end["stopped"] == 0 && end["failures"] == 0, "{end}");
}

#[test]
fn a_set_up_that_can_stop_nothing_is_warned_of() {
    for (spec, flags, warning) in [
        (SPEC, &[][..], "without --progress no run is stopped"),
        (SPEC, &["--progress", "iteration (.+)"], "--progress found no number in what it printed"),
        (SPEC, &["--progress", PATTERN, "--progress-file", "log"], "found no number in log"),
        ("max_evaluations = 2\n[parameters]\nx = {}", &["--progress", PATTERN], "no `stop_early`"),
    ] {
        let folder = Folder::new();
        folder.write("spec.toml", spec);
        let ended = folder.start_run(flags, "echo step 1: -9; echo {x}").wait();
        assert_eq!(ended.stderr.matches(warning).count(), 1, "{ended:?}");
        ended.ok();
    }
}

#[test]
fn a_check_runs_the_cheapest_level_and_shows_the_reports() {
    let folder = Folder::new();
    let top = "learn_from = ['elsewhere']\nmax_cost = 9\nlevels = [{ mesh = 2 }, { mesh = 50 }]";
    folder.write("spec.toml", format!("{top}\n{SPEC}"));
    let solver =
        "for k in 1 2 3 4 5 6; do echo step $k: {mesh}; done; echo $PYTHONUNBUFFERED; echo {x}";
    let checked = folder.start_run(&["--check", "--progress", PATTERN], solver).wait();
    assert!(checked.stderr.contains("works at the cheapest level, mesh=2"), "{checked:?}");
    let shown = checked.ok();
    assert!(shown.contains("found 6 reports:\n  step 1: value = 2.0\n"), "{shown}");
    assert!(
        shown.contains("  …\n  step 6: value = 2.0\n") && shown.contains("\n1\n2.0\n"),
        "{shown}"
    );
    let checked = folder.start_run(&["--check", "--json", "--progress", PATTERN], solver).wait();
    assert_eq!(checked.json()["progress"]["last"]["step"], 6);
    assert!(!folder.path("igo.db").exists());
}
