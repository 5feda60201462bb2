//! Servers on PostgreSQL: standbys, crashes, and a database that goes away.

use std::process::{Child, Stdio};
use std::time::Duration;

use igo_client::{Client, Error, v1};
use nix::sys::signal::Signal;

use crate::database::{cluster, control, new_database, password, sql};
use crate::harness::{FREE_PORT, Folder, PATIENCE, Server, wait_for};
use crate::http::get;
use crate::load::{Load, kill_under_load};
use crate::specs::*;

/// A server, a standby, and a client that names the standby first.
fn pair(folder: &Folder, url: &str) -> (Server, Server, Client) {
    let (first, second) = (folder.serve(url), folder.serve(url));
    let client = Client::new(&format!("{},{}", second.address, first.address)).unwrap();
    (first, second, client)
}

/// A cluster that a test may disturb, and the script that keeps it until its input closes.
pub fn own_cluster(folder: &Folder) -> Option<(String, Child)> {
    cluster()?;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/with-postgres");
    let mut script =
        folder.command(script, &["sh", "-c", "echo $IGO_TEST_POSTGRES > control; cat"]);
    let script = script.stdin(Stdio::piped()).spawn().unwrap();
    let control = || folder.read("control").strip_suffix('\n').map(str::to_owned);
    Some((wait_for("a cluster", control), script))
}

#[tokio::test(flavor = "multi_thread")]
async fn kill_9_under_load_loses_nothing_on_postgres() {
    let Some(url) = new_database() else { return };
    kill_under_load(&Folder::new(), &url).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn takeovers_under_load_lose_nothing() {
    let Some(url) = new_database() else { return };
    let folder = Folder::new();
    let (mut serving, mut standby, client) = pair(&folder, &url);
    let load = Load::start(client, "").await;
    for signal in [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGKILL] {
        load.advance().await;
        serving.process.end_with(signal);
        standby.process.word_after("took over");
        load.advance().await;
        (serving, standby) = (standby, folder.serve_at(&serving.address, &url));
    }
    load.verify().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_frozen_server_is_replaced_and_wakes_as_a_standby() {
    let Some(url) = new_database() else { return };
    let folder = Folder::new();
    let (mut first, mut second, client) = pair(&folder, &url);
    let load = Load::start(client, "").await;
    load.advance().await;
    first.process.signal(Signal::SIGSTOP);
    second.process.word_after("took over");
    // It wakes with requests in hand, and the belief that the database is its own.
    first.process.signal(Signal::SIGCONT);
    first.process.word_after("lost the database");
    load.advance().await;
    assert!(!first.client().is_serving().await.unwrap());

    // What it had in memory is out of date by now.
    drop(second);
    first.process.word_after("took over");
    load.advance().await;
    load.verify().await;
}

#[tokio::test]
async fn a_standby_says_what_it_is_and_commands_find_the_server() {
    let Some(url) = new_database() else { return };
    let folder = Folder::new();
    let (first, standby, client) = pair(&folder, &url);
    let refusal = standby.client().algorithms().await.unwrap_err();
    assert!(
        matches!(refusal, Error::Unavailable { .. }) && refusal.to_string().contains("standby")
    );
    folder.igo(&["health", "--server", &standby.address]).fails_with(&["standby"]);
    let alive = folder.igo(&["health", "--server", &standby.address, "--allow-standby"]);
    assert_eq!(alive.ok(), "standby\n");
    assert!(get(&standby.address, "/metrics", "").contains("igo_serving 0\n"));
    assert!(get(&standby.address, "/", "").starts_with("HTTP/1.1 503"));

    let both = format!("{}, {}", standby.address, first.address);
    assert_eq!(folder.igo(&["health", "--server", &both]).ok(), "serving\n");
    let unnamed = v1::SessionSpec { name: String::new(), ..sphere("", "") };
    let session = client.create_session(unnamed).await.unwrap();
    assert!(folder.igo(&["list", "--json", "--server", &both]).ok().contains(session.id()));
    assert_eq!(client.sessions().await.unwrap().len(), 1);

    folder.write("spec.toml", "[parameters]\nx = { min = 0, max = 1 }");
    let run = folder.start_run(&["--store", &url], "echo 1").wait().fails_with(&["in use"]);
    for log in [run.stderr, first.process.stderr(), standby.process.stderr()] {
        assert!(!log.contains(password(&url)), "{log}");
    }
}

#[tokio::test]
async fn a_server_whose_login_is_revoked_says_so_and_exits() {
    let Some(url) = new_database() else { return };
    let name = sql(&url, "SELECT current_database()");
    sql(
        &url,
        &format!("CREATE USER {name} PASSWORD 'hunter2'; CREATE SCHEMA igo AUTHORIZATION {name}"),
    );
    let as_user = url.replace(&format!("igo:{}", password(&url)), &format!("{name}:hunter2"));
    let folder = Folder::new();
    let server = folder.serve(&as_user);
    server.create(sphere("", "")).await;
    sql(&url, &format!("ALTER USER {name} PASSWORD 'other'"));
    sql(
        &url,
        &format!("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '{name}'"),
    );
    server.process.wait().fails_with(&["password authentication failed"]);
    let again = folder.igo(&["serve", "--listen", FREE_PORT, "--store", &as_user]);
    assert!(!again.fails_with(&["password authentication failed"]).stderr.contains("hunter2"));
}

#[tokio::test(flavor = "multi_thread")]
async fn database_restarts_lose_nothing_and_cost_no_lease() {
    const LEASE: Duration = Duration::from_secs(5);
    let folder = Folder::new();
    let Some((cluster, mut script)) = own_cluster(&folder) else { return };
    let mut server = folder.serve(&control(&cluster, &["new"]));
    let load = Load::start(server.client(), "").await;
    load.advance().await;
    control(&cluster, &["stop"]);
    control(&cluster, &["start"]);
    server.process.word_after("took over");
    load.advance().await;

    let spec = v1::SessionSpec { name: "slow".into(), ..sphere("", "") };
    let slow = server.create(spec).await.with_patience(PATIENCE);
    let request = v1::AskRequest { lease: LEASE.try_into().ok(), ..Default::default() };
    let held = slow.ask(request).await.unwrap().remove(0).candidate.unwrap();
    control(&cluster, &["crash"]);
    tokio::time::sleep(LEASE).await;
    assert!(!server.client().is_serving().await.unwrap());
    control(&cluster, &["start"]);
    wait_for("the server", || get(&server.address, "/metrics", "").find("igo_serving 1"));
    // An expired candidate would be the first to be offered.
    assert_ne!(ask(&slow, 1).await[0].id, held.id);
    assert_eq!(tell(&slow, &[held]).await.accepted, 1);
    load.advance().await;
    load.verify().await;
    assert!(script.wait().unwrap().success());
}

#[test]
fn commands_serve_a_database_that_no_server_has() {
    let Some(url) = new_database() else { return };
    let folder = Folder::new();
    folder.write("spec.toml", format!("max_evaluations = 3\n{SPHERE}"));
    folder.start_run(&["--store", &url], "echo 1").wait().ok();
    assert_eq!(folder.igo(&["show", "spec", "--json", "--store", &url]).json()["evaluations"], 3);
    folder.igo(&["delete", "spec", "--store", &url]).ok();
    assert_eq!(folder.igo(&["list", "--json", "--store", &url]).ok(), "[]\n");

    let _server = folder.serve(&url);
    folder.igo(&["delete", "spec", "--store", &url]).fails_with(&["in use", "--server"]);
}
