//! Trouble with the server's machine: a disk that fills, a clock that jumps, a suspension.

use std::time::Duration;

use igo_client::{Error, Session, v1};
use nix::sys::signal::Signal;

use crate::database::skipped_for_want_of;
use crate::harness::{FREE_PORT, Folder, IGO, PATIENCE, Running, Server};
use crate::load::Load;
use crate::specs::*;

const LEASE: Duration = Duration::from_secs(4);
const BEYOND_THE_LEASE: Duration = Duration::from_secs(5);

/// A session whose only candidate is out, with that candidate's id.
async fn leased(server: &Server, lease: Duration) -> (Session, u64) {
    let session = server.create(sphere("name = 'leased'\nmax_evaluations = 1", "")).await;
    let request = v1::AskRequest { lease: lease.try_into().ok(), ..asking(1) };
    let id = session.ask(request).await.unwrap().remove(0).candidate.unwrap().id;
    (session, id)
}

async fn is_still_leased(session: &Session) -> bool {
    session.ask(v1::AskRequest { no_wait: true, ..asking(1) }).await.unwrap().is_empty()
}

/// A small file system at `disk`, which only the commands that are run here can see.
struct Disk<'a> {
    folder: &'a Folder,
    holder: Running,
}

impl<'a> Disk<'a> {
    fn mount(folder: &'a Folder) -> Option<Self> {
        let unshare = |script| folder.command("unshare", &["-Urm", "sh", "-c", script]);
        if !unshare("mkdir disk && mount -t tmpfs tmpfs disk").status().is_ok_and(|it| it.success())
        {
            skipped_for_want_of("user namespaces");
            return None;
        }
        let hold = "mount -t tmpfs -o size=64m tmpfs disk && echo mounted >&2 && exec sleep 600";
        let mut holder = folder.spawn(&mut unshare(hold));
        holder.word_after("mounted");
        Some(Self { folder, holder })
    }

    fn start(&self, command: &[&str]) -> Running {
        let holder = self.holder.id().to_string();
        let enter = ["--target", &holder, "--user", "--mount", "--wd", "--preserve-credentials"];
        self.folder.spawn(&mut self.folder.command("nsenter", &[&enter, command].concat()))
    }

    fn serve(&self, address: &str) -> Server {
        Server::of(self.start(&[IGO, "serve", "--listen", address, "--store", "disk/igo.db"]))
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_disk_is_unavailable_until_there_is_space_again() {
    let folder = Folder::new();
    let Some(disk) = Disk::mount(&folder) else { return };
    let mut server = disk.serve(FREE_PORT);
    let load = Load::start(server.client(), "").await;
    let other = server.create(sphere("name = 'other'", "name = 'random'")).await;
    for crashes in [false, true] {
        load.advance().await;
        disk.start(&["cp", "/dev/zero", "disk/filler"]).wait().fails_with(&["disk/filler"]);
        // The store goes on for as long as the room that it has already taken lasts.
        let refusal = async {
            loop {
                if let Err(error) = other.ask(asking(100)).await {
                    break error;
                }
            }
        };
        let refused = tokio::time::timeout(PATIENCE, refusal).await.unwrap();
        assert!(
            matches!(&refused, Error::Unavailable { cause, .. } if cause.contains("disk is full")),
            "{refused}"
        );
        if crashes {
            server.process.signal(Signal::SIGKILL);
        }
        disk.start(&["rm", "disk/filler"]).wait().ok();
        if crashes {
            drop(server.process);
            server = disk.serve(&server.address);
        }
        load.advance().await;
    }
    load.verify().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_store_that_cannot_write_changes_nothing_and_costs_no_lease() {
    let folder = Folder::new();
    // With its signal ignored, a limit on the size of files fails every write at once.
    let script = format!("trap '' XFSZ; exec \"$0\" serve --listen {FREE_PORT}");
    let server = Server::of(folder.spawn(&mut folder.command("sh", &["-c", &script, IGO])));
    let limit_files = |bytes: &str| {
        let args = ["--pid", &server.process.id().to_string(), &format!("--fsize={bytes}:")];
        folder.spawn(&mut folder.command("prlimit", &args)).wait().ok();
    };
    let load = Load::start(server.client(), "").await;
    load.advance().await;
    let (session, id) = leased(&server, LEASE).await;

    limit_files("1");
    let refused = session.tell(vec![result(id, 1.0)]).await.unwrap_err();
    assert!(
        matches!(&refused, Error::Unavailable { cause, .. } if cause.contains("store")),
        "{refused}"
    );
    assert_eq!(session.get().await.unwrap().evaluations, 0);
    tokio::time::sleep(BEYOND_THE_LEASE).await;

    limit_files("unlimited");
    assert!(is_still_leased(&session).await);
    assert_eq!(session.tell(vec![result(id, 1.0)]).await.unwrap().accepted, 1);
    load.advance().await;
    let _server = server.crash_and_restart(&folder, "igo.db");
    load.verify().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wall_clock_that_jumps_ends_no_lease_and_loses_nothing() {
    const YEAR: i64 = 365 * 24 * 3600;
    let library =
        format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
    if !std::fs::exists(&library).unwrap() {
        return skipped_for_want_of("libfaketime");
    }
    let folder = Folder::new();
    let set_clock = |offset: i64| {
        folder.write("next-offset", format!("{offset:+}\n"));
        std::fs::rename(folder.path("next-offset"), folder.path("offset")).unwrap();
    };
    set_clock(0);
    let mut serve = folder.command(IGO, &["serve", "--listen", FREE_PORT]);
    serve.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", folder.path("offset"));
    serve.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    let server = Server::of(folder.spawn(&mut serve));
    let load = Load::start(server.client(), "").await;
    let (session, id) = leased(&server, PATIENCE).await;

    for offset in [YEAR, -YEAR] {
        set_clock(offset);
        load.advance().await;
        assert!(is_still_leased(&session).await);
    }
    session.tell(vec![result(id, 1.0)]).await.unwrap();
    let told = evaluations(&session).await.remove(0);
    let took = told.finished_at.unwrap().seconds - told.started_at.unwrap().seconds;
    assert!(took < -YEAR / 2, "the clock did not move");
    load.verify().await;
}

#[tokio::test]
async fn time_while_the_server_is_frozen_does_not_count_against_a_lease() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let (session, _) = leased(&server, LEASE).await;
    server.process.signal(Signal::SIGSTOP);
    tokio::time::sleep(BEYOND_THE_LEASE).await;
    server.process.signal(Signal::SIGCONT);
    assert!(is_still_leased(&session).await);
}
