//! The scripts that a command names are part of what a session notes of it.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use igo_client::{Code, v1};

use crate::harness::{Ended, FREE_PORT, Folder, wait_for};
use crate::specs::{ask, assert_refused, sphere, tell};

fn write_spec(folder: &Folder, budget: u32) {
    folder.write("spec.toml", format!("max_evaluations = {budget}\n[parameters]\nx = {{}}"));
}

fn run(folder: &Folder, budget: u32, flags: &[&str], command: &[&str]) -> Ended {
    write_spec(folder, budget);
    folder.igo(&[&["run", "spec.toml", "--listen", FREE_PORT], flags, &["--"], command].concat())
}

#[track_caller]
fn assert_no_alarm(run: Ended) {
    assert!(!run.stderr.contains("differ"), "{run:?}");
    assert!(!run.ok().contains("differ"));
}

#[track_caller]
fn assert_alarm(run: Ended, file: &str) {
    assert!(run.stderr.contains(&format!("file {file}: the session began with")), "{run:?}");
    assert!(run.ok().contains("not be comparable"));
}

#[test]
fn another_folders_script_of_the_same_name_is_noticed() {
    let folders = [Folder::new(), Folder::new(), Folder::new()];
    let server = folders[0].serve("memory");
    let [first, copy, other] =
        [(0, "echo 1"), (1, "echo 1"), (2, "echo 2")].map(|(index, text)| {
            folders[index].write("sim.sh", text);
            run(&folders[index], 2, &["--server", &server.address], &["sh", "sim.sh", "{x}"])
        });
    assert_no_alarm(first);
    assert_no_alarm(copy);
    assert_alarm(other, "sim.sh");
}

#[test]
fn a_script_is_found_however_the_command_names_it() {
    let commands: [(&str, &[&str]); 14] = [
        ("sim", &["./sim", "{x}"]),
        ("sim", &["sh", "-e", "sim"]),
        ("my sim.sh", &["env", "A=1", "sh", "my sim.sh"]),
        ("sim.sh", &["sh", "-c", "true && sh \"$IGO_START_FOLDER\"/sim.sh {x} | cat"]),
        ("model.py", &["sh", "-c", "echo 1", "--model=model.py"]),
        ("model.py", &["sh", "-c", "echo 1 # python3 -m model"]),
        ("case/sim", &["sh", "-ec", "cd case && ./sim {x}"]),
        ("case/sim", &["env", "-C", "case", "sh", "sim"]),
        ("sim", &["sh", "-c", "sh $PWD/sim {x}"]),
        ("my sim", &["sh", "-c", "sh 'my sim' {x}"]),
        ("sim", &["sh", "-eo", "nounset", "sim"]),
        ("model.py", &["sh", "-c", "echo 1 # python3 -c 'import model'"]),
        ("Makefile", &["sh", "-c", "echo 1 || make"]),
        ("solver", &["./solver", "-c", "echo 1"]),
    ];
    for (file, command) in commands {
        let folder = Folder::new();
        let text = b"#!/bin/sh\necho 1\n".to_vec();
        folder.write("draft", if file == "solver" { fs::read("/bin/sh").unwrap() } else { text });
        fs::set_permissions(folder.path("draft"), Permissions::from_mode(0o755)).unwrap();
        // A file that this process writes may be open in another test's child, and then cannot be run.
        let shell = |script| {
            assert!(folder.command("sh", &["-c", script, file]).status().unwrap().success())
        };
        shell("mkdir case; cp draft \"$0\"");
        assert_no_alarm(run(&folder, 1, &[], command));
        shell("echo '# changed' >> \"$0\"");
        assert_alarm(run(&folder, 2, &[], command), file.trim_start_matches("case/"));
        run(&folder, 2, &["--amend"], command).ok();
        assert_no_alarm(run(&folder, 3, &[], command));
    }
}

#[test]
fn an_edit_in_mid_search_is_noticed() {
    let folder = Folder::new();
    folder.write("sim.sh", "touch began; until [ -e go ]; do sleep 0.02; done; echo 1");
    write_spec(&folder, 3);
    let run = folder.start_run(&[], "sh sim.sh {x}");
    wait_for("a run", || folder.path("began").exists().then_some(()));
    folder.write("draft", "echo 2");
    fs::rename(folder.path("draft"), folder.path("sim.sh")).unwrap();
    folder.write("go", "");
    assert_alarm(run.wait(), "sim.sh");
}

#[test]
fn what_the_command_writes_is_no_script() {
    for leftovers in [&[][..], &["log.txt", "out.m", "job.sh"]] {
        let folder = Folder::new();
        leftovers.iter().for_each(|name| folder.write(name, "from a trial by hand"));
        folder.write("sim.sh", "echo $1 >> $2; echo $1 > $3; echo echo $1 > job.sh");
        let command = [
            "sh",
            "-c",
            "sh sim.sh {x} ./log.txt out.m --engine python --log log.txt && sh job.sh",
        ];
        [1, 3, 5]
            .into_iter()
            .for_each(|budget| assert_no_alarm(run(&folder, budget, &[], &command)));
    }
}

#[tokio::test]
async fn a_session_that_noted_no_script_takes_the_first_that_it_meets() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let run = |budget| run(&folder, budget, &["--server", &server.address], &["sh", "sim.sh"]);
    folder.write("sim.sh", "echo 1");
    run(1).ok();
    let as_released = [("command", "sh sim.sh"), ("patterns", ""), ("templates", "")];
    let parts = as_released.map(|(part, text)| (part.to_owned(), text.to_owned())).into();
    server.client().session("spec").await.unwrap().note_evaluator(parts, true).await.unwrap();
    folder.write("sim.sh", "echo 2");
    assert_no_alarm(run(2));
    folder.write("sim.sh", "echo 3");
    assert_alarm(run(3), "sim.sh");
}

#[tokio::test]
async fn a_session_keeps_few_and_short_warnings_of_workers() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("", "")).await;
    tell(&session, &ask(&session, 1).await).await;
    for number in [0, 0].into_iter().chain(1..20) {
        let warning = format!("{number} {}", "ö".repeat(5000));
        let request = v1::NoteEvaluatorRequest { warning, ..Default::default() };
        session.report_on_evaluator(request).await.unwrap();
    }
    let request =
        v1::NoteEvaluatorRequest { varying_parts: vec!["a".into(); 9], ..Default::default() };
    assert_refused(
        session.report_on_evaluator(request).await,
        Code::InvalidArgument,
        &["varying_parts"],
    );

    let server = server.crash_and_restart(&folder, "igo.db");
    let session = server.client().session(session.id()).await.unwrap();
    let warnings = session.get().await.unwrap().warnings;
    assert!(warnings.iter().all(|warning| warning.len() <= 1024));
    assert_eq!(warnings.iter().map(|warning| &warning[..1]).collect::<String>(), "01234567");
    session.note_evaluator(BTreeMap::new(), true).await.unwrap();
    assert_eq!(session.get().await.unwrap().warnings, [""; 0]);
}
