//! An SQLite store in a folder that several hosts share, as on NFS or Lustre.

use std::fs;

use igo_client::Client;
use nix::errno::Errno;
use nix::sys::signal::Signal;

use crate::harness::{FREE_PORT, Folder, Running, wait_for};
use crate::hosts::{DISK, Host, Locks, Mount};
use crate::load::Load;
use crate::specs::*;

const NFS: Mount = Mount { magic: 0x6969, locks: Locks::Shared };
const NFS_WITH_NOLOCK: Mount = Mount { locks: Locks::Local, ..NFS };
const NFS_WITHOUT_LOCKD: Mount = Mount { locks: Locks::Failing(Errno::ENOLCK), ..NFS };
const LUSTRE_WITH_LOCALFLOCK: Mount = Mount { magic: 0x0bd0_0bd0, locks: Locks::Local };
const LUSTRE_WITH_NOFLOCK: Mount =
    Mount { magic: 0x0bd0_0bd0, locks: Locks::Failing(Errno::ENOSYS) };

fn two_hosts(folder: &Folder, mount: Mount) -> [Host<'_>; 2] {
    ["node1", "node2"].map(|name| Host::new(folder, name, mount))
}

fn results(host: &Host, flags: &str) -> u64 {
    host.igo(&format!("list --json{flags}")).json()[0]["evaluations"].as_u64().unwrap()
}

fn store_files(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names.filter(|name| name.contains("igo")).collect();
    names.sort();
    names
}

#[test]
fn hosts_take_turns_at_a_run_and_restore_its_backup() {
    for mount in [NFS, NFS_WITH_NOLOCK, NFS_WITHOUT_LOCKD, LUSTRE_WITH_NOFLOCK] {
        let folder = Folder::new();
        let [first, second] = two_hosts(&folder, mount);
        folder.write("spec.toml", format!("max_evaluations = 3\n{SPHERE}"));
        // Shared memory would show as a file beside the store.
        let script = "test ! -e igo.db-shm && echo 1";
        let run = ["run", "spec.toml", "--json", "--listen", FREE_PORT, "--", "sh", "-c", script];
        assert_eq!(first.start(&run).wait().json()["failures"], 0, "{mount:?}");
        second.igo("backup a%3f?.db").ok();
        folder.write("spec.toml", format!("max_evaluations = 5\n{SPHERE}"));
        assert_eq!(second.start(&run).wait().json()["evaluations"], 5);

        assert_eq!(store_files(&folder), ["igo.db", "igo.db-wal", "igo.db.lock"]);
        assert_eq!(fs::read(folder.path("igo.db-wal")).unwrap(), b"");
        first.igo("restore a%3f?.db").ok();
        assert_eq!(results(&second, ""), 3);
        assert_eq!(results(&second, " --store igo.db.replaced-1"), 5);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_second_host_is_refused_and_can_back_the_store_up() {
    let mounts = [
        [NFS, NFS],
        [NFS, NFS_WITH_NOLOCK],
        [NFS_WITH_NOLOCK, DISK],
        [LUSTRE_WITH_LOCALFLOCK; 2],
        [LUSTRE_WITH_NOFLOCK; 2],
    ];
    for [mount, other_mount] in mounts {
        let folder = Folder::new();
        let first = Host::new(&folder, "node1", mount);
        let second = Host::new(&folder, "node2", other_mount);
        let server = first.serve_at(FREE_PORT);
        let load = Load::start(server.client(), "").await;
        load.advance().await;
        let before = load.session.get().await.unwrap().evaluations;
        second.igo("backup copy.db").ok();
        assert!(results(&second, " --store copy.db") >= before);
        for line in ["list", "serve --listen 127.0.0.1:0", "restore copy.db"] {
            second.igo(line).fails_with(&["igo.db is in use", "on node1", "--listen"]);
        }
        first.igo("serve --listen 127.0.0.1:0").fails_with(&["in use", &server.address]);
        assert!(results(&first, "") >= before);

        // As a server notes it that listens to other hosts.
        folder.write("igo.db.lock", server.address.replace("127.0.0.1", "localhost"));
        assert!(results(&second, "") >= before);
        load.advance().await;
        load.verify().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_is_whole_though_the_log_starts_over_while_it_is_made() {
    let folder = Folder::new();
    let [first, second] = two_hosts(&folder, NFS);
    let server = first.serve_at(FREE_PORT);
    let load = Load::start(server.client(), "").await;
    load.advance().await;
    let before = load.session.get().await.unwrap().evaluations;
    second.write("pause", "");
    let backup = second.start(&["backup", "copy.db"]);
    wait_for("the file to be copied", || second.path("paused").exists().then_some(()));

    server.process.end_with(Signal::SIGTERM).ok();
    let _server = first.serve_at(&server.address);
    load.advance().await;
    fs::remove_file(second.path("paused")).unwrap();
    backup.wait().ok();
    second.igo("restore copy.db --store checked.db").ok();
    assert!(results(&second, " --store checked.db") >= before);
    load.verify().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_crash_loses_nothing_whichever_host_goes_on() {
    let folder = Folder::new();
    let [first, second] = two_hosts(&folder, LUSTRE_WITH_LOCALFLOCK);
    let mut server = first.serve_at(FREE_PORT);
    let load = Load::start(server.client(), "").await;
    for (host, must_wait) in [(&first, false), (&first, false), (&second, true), (&second, false)] {
        load.advance().await;
        drop(server.process);
        server = host.serve_at(&server.address);
        assert_eq!(server.process.stderr().contains("waiting to take over"), must_wait);
    }
    load.advance().await;
    load.verify().await;
    server.process.end_with(Signal::SIGTERM).ok();
    assert_eq!(store_files(&folder), ["igo.db", "igo.db-wal", "igo.db.lock"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_suspended_server_that_was_replaced_harms_nothing_when_it_wakes() {
    replace_a_suspended_server(NFS_WITH_NOLOCK, |_, _| ()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lock_that_the_file_server_still_holds_can_be_removed() {
    let remove_lock = |folder: &Folder, host: &Host| {
        host.igo("list").fails_with(&["in use", "on node1"]);
        fs::remove_file(folder.path("igo.db.lock")).unwrap();
    };
    replace_a_suspended_server(NFS, remove_lock).await;
}

async fn replace_a_suspended_server(mount: Mount, make_way: impl Fn(&Folder, &Host)) {
    let folder = Folder::new();
    let [first, second] = two_hosts(&folder, mount);
    // Nobody else gets this port while the second host is not yet serving.
    let spare = tokio::net::TcpSocket::new_v4().unwrap();
    spare.set_reuseaddr(true).unwrap();
    spare.bind(FREE_PORT.parse().unwrap()).unwrap();
    let spare_address = spare.local_addr().unwrap().to_string();
    let mut sleeper = first.serve_at(FREE_PORT);
    let client = Client::new(&format!("{},{spare_address}", sleeper.address)).unwrap();
    let load = Load::start(client, "").await;
    load.advance().await;
    sleeper.process.signal(Signal::SIGSTOP);
    make_way(&folder, &second);
    let successor = second.serve_at(&spare_address);
    successor.create(sphere("name = 'later'", "")).await;
    // It wakes with requests in hand, and the belief that the store is its own.
    sleeper.process.signal(Signal::SIGCONT);
    sleeper.process.word_after("lost the database");
    load.advance().await;

    successor.process.end_with(Signal::SIGTERM).ok();
    sleeper.process.word_after("took over");
    load.advance().await;
    sleeper.client().session("later").await.unwrap();
    load.verify().await;
}

#[test]
fn of_hosts_that_take_over_at_once_only_one_serves() {
    let folder = Folder::new();
    let hosts =
        ["node1", "node2", "node3"].map(|name| Host::new(&folder, name, LUSTRE_WITH_NOFLOCK));
    drop(hosts[0].serve_at(FREE_PORT));
    let rivals = hosts.each_ref().map(|host| host.start(&["serve", "--listen", FREE_PORT]));
    let serves = |rival: &&Running| {
        wait_for("a rival to serve or to give up", || {
            let said = rival.stderr();
            let serves = said.contains("listening on");
            (serves || said.contains("in use")).then_some(serves)
        })
    };
    assert_eq!(rivals.iter().filter(serves).count(), 1);
}
