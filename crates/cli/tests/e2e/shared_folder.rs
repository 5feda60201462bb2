//! Runs that overlap in one folder.

use std::fs;

use nix::sys::signal::Signal;

use crate::harness::{Ended, FREE_PORT, Folder, Running, wait_for};

const SCRATCH: &str = "echo $1 > scratch.dat; sleep 0.1; cat scratch.dat";
/// Sets `name` without spelling it out, as a compiled solver would.
const UNSPELT: &str = "name=$(echo atad | tr atd oub)";
const ALARM: &str = "runs that overlap rewrite ";

/// With a `budget` of zero, the search goes on until the test ends it.
fn with_solver(budget: u32, solver: &str) -> Folder {
    let folder = Folder::new();
    let spec =
        format!("max_evaluations = {budget}\n[algorithm]\nname = 'random'\n[parameters]\nx = {{}}");
    folder.write("spec.toml", spec);
    folder.write("solver.sh", format!("{UNSPELT}\n{solver}"));
    folder
}

fn start(folder: &Folder, words: &[&str]) -> Running {
    folder.start(&[words, &["--", "sh", "solver.sh", "{x}", "--result=result.txt"]].concat())
}

fn run(folder: &Folder, flags: &[&str]) -> Running {
    start(folder, &[&["run", "spec.toml", "--listen", FREE_PORT], flags].concat())
}

#[track_caller]
fn assert_no_alarm(ended: Ended) {
    assert!(!ended.stderr.contains(ALARM), "{ended:?}");
    assert!(!ended.ok().contains(ALARM));
}

#[test]
fn a_scratch_file_is_named_at_once_in_the_summary_and_in_the_session() {
    let folder = with_solver(0, SCRATCH);
    let mut running = run(&folder, &["--workers", "4"]);
    assert_eq!(running.word_after(ALARM), "scratch.dat");
    let ended = running.end_with(Signal::SIGINT);
    assert_eq!(ended.stderr.matches(ALARM).count(), 1, "{ended:?}");
    let session = folder.local(&["show", "spec"]).ok();
    for text in [ended.stderr, ended.stdout, session] {
        assert!(text.contains("scratch.dat") && text.contains("--fresh-folder"), "{text}");
    }
    assert!(!folder.path(".igo-running").exists());
}

#[test]
fn every_way_of_rewriting_is_noticed() {
    let cases = [
        ("ouob", "echo $1 > $name; sleep 0.1"),
        ("ouob", "sleep 0.1; echo $1 > $name.$$; mv $name.$$ $name"),
        ("ouob", "echo $1 > $name; sleep 0.1; rm -f $name"),
        ("ouob", "(seq 100000; echo $1) > $name; sleep 0.1"),
        ("ouob", "(seq 60000; echo $IGO_CANDIDATE_ID; seq 60000) > $$; mv $$ $name; sleep 0.1"),
        ("case/ouob", "mkdir -p case; echo $1 > case/$name; echo $1 > own.$$; sleep 0.1"),
        ("result.txt", "sleep 0.1; echo $1 > ${2#*=}"),
    ];
    for (file, solver) in cases {
        let folder = with_solver(0, &format!("{solver}; echo 1"));
        let mut running = run(&folder, &["--workers", "3"]);
        assert_eq!(running.word_after(ALARM), file, "{solver}");
        running.end_with(Signal::SIGINT);
    }
}

#[test]
fn a_fresh_folder_keeps_each_value_with_its_point() {
    let folder = with_solver(16, SCRATCH);
    assert_no_alarm(run(&folder, &["--workers", "4", "--fresh-folder"]).wait());
    let rows = folder.local(&["export", "spec", "--format", "jsonl"]).rows();
    assert!(
        rows.len() == 16 && rows.iter().all(|row| row["value"] == row["values"]["x"]),
        "{rows:?}"
    );
    assert!(!folder.path("scratch.dat").exists());
}

#[test]
fn a_script_that_leaves_its_fresh_folder_is_still_watched() {
    let folder = with_solver(0, &format!("cd \"$(dirname \"$0\")\"; {SCRATCH}"));
    let mut running = run(&folder, &["--workers", "4", "--fresh-folder"]);
    assert_eq!(running.word_after(ALARM), "scratch.dat");
    assert!(running.end_with(Signal::SIGINT).stderr.contains("the fresh folder that it starts in"));
}

#[test]
fn a_fresh_folder_has_the_scripts_that_a_shell_names_and_a_failure_says_where_the_rest_is() {
    let folder = with_solver(1, "echo 1");
    fs::create_dir(folder.path("case")).unwrap();
    folder.write("case/solve", "echo 1");
    folder.write("input", "1");
    let check = |script| {
        folder.igo(&["run", "spec.toml", "--check", "--fresh-folder", "--", "sh", "-c", script])
    };
    for script in ["sh solver.sh {x}", "cd case && sh solve {x}", "true; sh case/solve {x}"] {
        check(script).ok();
    }
    check("cat input # {x}").fails_with(&["$IGO_START_FOLDER"]);
}

#[test]
fn two_searches_with_one_script_notice_a_file_that_it_names() {
    let start = |folder: &Folder, case: &str| {
        let words = ["run", "spec.toml", "--listen", FREE_PORT, "--store", case];
        folder.start(
            &[&words[..], &["--", "sh", "solver.sh", "{x}", &format!("{case}.dat")]].concat(),
        )
    };
    let folder = with_solver(0, SCRATCH);
    let searches = ["a", "b"].map(|case| start(&folder, case));
    wait_for("a warning", || searches.iter().find(|own| own.stderr().contains(ALARM)).map(drop));
    drop(searches.map(|search| search.end_with(Signal::SIGINT)));

    let folder = with_solver(12, "echo $1 > $2; sleep 0.1; cat $2");
    ["a", "b"]
        .map(|case| start(&folder, case))
        .map(Running::wait)
        .into_iter()
        .for_each(assert_no_alarm);
}

#[test]
fn logs_caches_stores_and_files_of_ones_own_are_no_fault() {
    let solver = "mkdir -p __pycache__ .cache run$$; own=$(mktemp XXXXXXXX)
        for step in 1 2 3 $(seq $((IGO_CANDIDATE_ID % 5 * 3))); do
            echo $1 $step >> log.txt; echo same > constant.txt; touch done
            for file in $own out$IGO_CANDIDATE_ID run$$/scratch.dat __pycache__/$name .cache/$name; do
                echo $1 $step > $file
            done
            sleep 0.02
        done; echo $1";
    assert_no_alarm(
        run(&with_solver(24, solver), &["--workers", "4", "--store", "results"]).wait(),
    );
    assert_no_alarm(run(&with_solver(6, SCRATCH), &[]).wait());
}

#[test]
fn a_checkpoint_that_is_saved_after_a_timeout_is_no_fault() {
    let solver = "trap 'sleep 0.05; echo last > saved$$; exit' TERM; exec 2> /dev/null
        for step in $(seq $((IGO_CANDIDATE_ID % 3 == 0 ? 1000 : 20))); do
            echo $step > saved$$; sleep 0.02
        done; echo 1";
    let ended = run(&with_solver(12, solver), &["--workers", "3", "--timeout", "1"]).wait();
    assert!(ended.stdout.contains("failed") && !ended.stderr.contains(ALARM), "{ended:?}");
}

/// Two workers of one run at a time.
fn work_in(folders: [&Folder; 2], address: &str) -> [Running; 2] {
    folders[0].igo(&["create", "spec.toml", "--server", address]).ok();
    folders.map(|folder| start(folder, &["work", "spec", "--server", address]))
}

#[test]
fn workers_in_one_folder_notice_each_other() {
    for (file, solver) in [("scratch.dat", SCRATCH), ("ouob", "echo $1 > $name; sleep 0.1; echo 1")]
    {
        let folder = with_solver(0, solver);
        let server = folder.serve("igo.db");
        let workers = work_in([&folder, &folder], &server.address);
        let shown = || folder.igo(&["show", "spec"]).ok();
        wait_for("a warning", || shown().contains(&format!("{ALARM}{file}")).then_some(()));
        folder.igo(&["stop", "spec"]).ok();
        let ended = workers.map(Running::wait);
        assert!(ended.iter().any(|worker| worker.stderr.contains(ALARM)), "{ended:?}");
        assert!(ended.iter().all(|worker| worker.stdout.contains(ALARM)), "{ended:?}");
    }
}

#[test]
fn workers_that_keep_their_files_apart_raise_no_alarm() {
    let folders = [with_solver(16, SCRATCH), with_solver(16, SCRATCH)];
    let server = folders[0].serve("memory");
    work_in(folders.each_ref(), &server.address)
        .map(Running::wait)
        .into_iter()
        .for_each(assert_no_alarm);

    // One run outlasts many of the other worker's, and each worker has a file too.
    let solver = "for step in $(seq $((IGO_CANDIDATE_ID % 8 == 3 ? 30 : 2))); do
        echo $step > checkpoint$IGO_CANDIDATE_ID; echo $1 > worker$PPID; sleep 0.02; done; echo 1";
    let folder = with_solver(24, solver);
    let server = folder.serve("memory");
    work_in([&folder, &folder], &server.address)
        .map(Running::wait)
        .into_iter()
        .for_each(assert_no_alarm);
}

#[test]
fn what_a_killed_worker_leaves_behind_is_no_company() {
    let folder =
        with_solver(6, &format!("touch began; until [ -e go ]; do sleep 0.02; done; {SCRATCH}"));
    let killed = run(&folder, &[]);
    wait_for("a run", || folder.path("began").exists().then_some(()));
    killed.end_with(Signal::SIGKILL);
    assert_eq!(fs::read_dir(folder.path(".igo-running")).unwrap().count(), 1);
    folder.write("go", "");
    assert_no_alarm(run(&folder, &[]).wait());
}
