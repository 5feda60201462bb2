//! The commands that talk to a running server.

use std::net::TcpListener;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::harness::{Ended, FREE_PORT, Folder, Running, Server, wait_for, wait_until};
use crate::specs::*;

fn created(top: &str) -> (Folder, Server) {
    let folder = Folder::new();
    let server = folder.serve("server.db");
    folder.write("wing.toml", format!("{top}\n{MIXED}"));
    igo(&folder, &server, "create wing.toml").ok();
    (folder, server)
}

fn igo(folder: &Folder, server: &Server, line: &str) -> Ended {
    folder.igo(&line.split(' ').chain(["--server", &server.address]).collect::<Vec<_>>())
}

fn work(folder: &Folder, server: &Server, lease: &str, script: &str) -> Running {
    let running = folder.start(&[
        "work",
        "wing",
        "--server",
        &server.address,
        "--lease",
        lease,
        "--",
        "sh",
        "-c",
        script,
    ]);
    wait_for("the command to start", || folder.path("started").exists().then_some(()));
    running
}

#[test]
fn a_session_can_be_driven_by_hand() {
    let (folder, server) = created("max_evaluations = 3");
    let igo = |line: &str| igo(&folder, &server, line);
    let id = igo("create wing.toml").ok();
    let first = igo("ask wing --json").json();
    assert_eq!(first["values"]["mask"].as_array().unwrap().len(), 8);
    let lines = igo(&format!("ask {} --count 5", id.trim())).ok();
    let others: Vec<_> = lines.lines().map(|line| line.split_once(" chord=").unwrap().0).collect();
    assert_eq!(igo(&format!("release wing {} --json", others[1])).json(), json!({ "released": 1 }));
    assert_eq!(igo(&format!("tell wing {} -1.5e-3 --json", first["id"])).json()["accepted"], 1);
    assert!(igo(&format!("tell wing {} 0", first["id"])).ok().contains("already has a result"));
    igo(&format!("tell wing {} --failure crashed", others[0])).ok();
    igo("tell wing 12 1.0").fails_with(&["candidate 12"]);

    for (verb, state) in
        [("pause wing", "paused"), ("stop wing", "finished"), ("resume wing", "running")]
    {
        assert_eq!(igo(&format!("{verb} --json")).json()["state"], state);
    }
    assert_eq!(igo("update wing --target -1e-3 --json").json()["finish_cause"], "target");
    assert_eq!(igo("watch wing --json").json()["best"]["values"], first["values"]);
    assert!(igo("show wing").ok().contains("2 of 3, 1 failed, 1 to be offered again"));
    assert!(igo("list").ok().contains("-0.0015"));
    igo("delete wing").ok();
    igo("show wing").fails_with(&["no session", "wing"]);
}

#[test]
fn users_text_is_not_obeyed_by_the_terminal() {
    let (folder, server) = created("name = \"a\\u001b[2Jb\\nforged\"");
    let listing = igo(&folder, &server, "list").ok();
    assert!(listing.lines().count() == 2 && listing.contains("a\\u{1b}[2Jb\\nforged"), "{listing}");
}

#[test]
fn algorithms_are_listed_without_a_server_and_warnings_are_shown() {
    let (folder, server) = created("");
    let listed = folder.igo(&["algorithms", "--json"]).json();
    let pbil =
        listed.as_array().unwrap().iter().find(|algorithm| algorithm["name"] == "pbil").unwrap();
    assert_eq!(pbil["kinds"], json!(["categorical", "binary"]));
    folder.write("cem.toml", format!("{SPHERE}[algorithm]\nname = 'cem'"));
    assert!(igo(&folder, &server, "create cem.toml").stderr.contains("warning: "));
}

#[test]
fn a_wrong_address_is_named() {
    let folder = Folder::new();
    let closed = TcpListener::bind(FREE_PORT).unwrap().local_addr().unwrap().to_string();
    folder.igo(&["list", "--server", &closed]).fails_with(&[&closed, "unavailable"]);
    folder
        .igo(&["work", "wing", "--server", &closed, "--connect-timeout", "0.1", "--", "true"])
        .fails_with(&[&closed]);
    folder.igo(&["list", "--server", "no port"]).fails_with(&["\"no port\"", "HOST:PORT"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_renews_its_lease_and_hands_back_on_sigterm() {
    let (folder, server) = created("max_evaluations = 1");
    let session = server.client().session("wing").await.unwrap();
    let worker = work(&folder, &server, "2s", "touch started; exec sleep 600");
    let rival = tokio::spawn(async move { session.ask(asking(1)).await });
    tokio::time::sleep(std::time::Duration::from_secs(5)).await;
    assert!(!rival.is_finished(), "the lease ran out");
    worker.end_with(Signal::SIGTERM).ok();
    assert_eq!(rival.await.unwrap().unwrap()[0].offer, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_holds_its_result_while_the_server_is_away() {
    let (folder, server) = created("max_evaluations = 1");
    let mut worker = work(
        &folder,
        &server,
        "1h",
        "echo run >> started; while [ ! -e go ]; do sleep 0.02; done; echo 42",
    );
    drop(server.process);
    folder.write("go", "");
    worker.word_after("is unavailable");
    let server = folder.serve_at(&server.address, "server.db");
    worker.wait().ok();
    let state =
        wait_until(&server.client().session("wing").await.unwrap(), |state| state.evaluations == 1)
            .await;
    assert_eq!(
        (value(&state.best.unwrap()), folder.read("started").as_str()),
        (Some(42.0), "run\n")
    );
}

#[test]
fn a_worker_gives_up_an_evaluation_when_its_session_is_stopped() {
    let (folder, server) = created("");
    let worker = work(&folder, &server, "1s", "touch started; exec sleep 600");
    igo(&folder, &server, "stop wing").ok();
    worker.wait().ok();
    assert_eq!(igo(&folder, &server, "show wing --json").json()["evaluations"], 0);
}

#[test]
fn a_backup_of_a_live_store_opens_whole() {
    let (folder, server) = created("max_evaluations = 5");
    folder.igo(&["work", "wing", "--server", &server.address, "--", "echo", "{chord}"]).ok();
    let backup = ["backup", "copy.db", "--store", "server.db"];
    folder.igo(&backup).ok();
    assert_eq!(
        folder.igo(&["show", "wing", "--json", "--store", "copy.db"]).json(),
        igo(&folder, &server, "show wing --json").json()
    );
    folder.igo(&backup).fails_with(&["copy.db exists"]);
    folder.igo(&["backup", "other.db", "--store", "absent.db"]).fails_with(&["absent.db"]);
}

#[test]
fn a_missing_token_is_met_with_the_flag_for_it() {
    let folder = Folder::new();
    folder.write("token", "secret");
    let serve = [
        "serve",
        "--listen",
        crate::harness::FREE_PORT,
        "--store",
        "memory",
        "--token-file",
        "token",
    ];
    let server = crate::harness::Server::of(folder.start(&serve));
    for command in [&["list"][..], &["retry", "wing"]] {
        let refused = folder.igo(&[command, &["--server", &server.address]].concat());
        refused.fails_with(&["needs a token", "--token-file"]);
    }
}
