//! Crashes, full disks, lost replies and rude clients. None may lose an acknowledged result,
//! record one twice, or reuse an id.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use igo_client::{Client, Error, Session, v1};
use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

use crate::harness::{FREE_PORT, Folder, IGO, PATIENCE, Server, wait_until};
use crate::specs::*;

/// Sixteen workers, and all that the server has told them.
pub struct Load {
    session: Session,
    workers: JoinHandle<Vec<()>>,
    points: Arc<Mutex<HashMap<u64, v1::Candidate>>>,
    acknowledged: Arc<Mutex<Vec<u64>>>,
}

impl Load {
    /// Starts work on a session that has no end of its own, unless `top` gives it one.
    pub async fn start(client: Client, top: &str) -> Self {
        let session = client
            .with_patience(PATIENCE)
            .create_session(sphere(top, "name = 'random'"))
            .await
            .unwrap();
        let (points, acknowledged) =
            (Arc::new(Mutex::new(HashMap::new())), Arc::new(Mutex::new(Vec::new())));
        let work = |_| {
            let (session, points, acknowledged) =
                (session.clone(), Arc::clone(&points), Arc::clone(&acknowledged));
            async move {
                while let Some(candidate) = ask(&session, 1).await.pop() {
                    let earlier = points.lock().unwrap().insert(candidate.id, candidate.clone());
                    assert_eq!(earlier, None, "an id was handed out twice");
                    tell(&session, std::slice::from_ref(&candidate)).await;
                    acknowledged.lock().unwrap().push(candidate.id);
                }
            }
        };
        Self { workers: tokio::spawn(join_all((0..16).map(work))), session, points, acknowledged }
    }

    /// Waits until more results have been acknowledged.
    pub async fn advance(&self) {
        let wanted = self.acknowledged.lock().unwrap().len() as u64 + 40;
        wait_until(&self.session, |state| state.evaluations >= wanted).await;
    }

    /// Ends the session, and checks its history against what the workers were told.
    pub async fn verify(self) {
        self.session.update(Some(1), None).await.unwrap();
        self.workers.await.unwrap();
        let (history, state) =
            (evaluations(&self.session).await, self.session.get().await.unwrap());
        let points = self.points.lock().unwrap();
        let mut stored = Vec::new();
        for evaluation in &history {
            let candidate = evaluation.candidate.as_ref().unwrap();
            assert_eq!(
                (candidate, value(evaluation)),
                (&points[&candidate.id], Some(distance(candidate)))
            );
            stored.push(candidate.id);
        }
        let mut acknowledged = self.acknowledged.lock().unwrap();
        acknowledged.sort_unstable();
        stored.sort_unstable();
        assert!(
            *acknowledged == stored,
            "{} were acknowledged and {} stored",
            acknowledged.len(),
            stored.len()
        );
        assert_eq!(
            (state.evaluations, state.pending, state.warnings),
            (stored.len() as u64, 0, vec![])
        );
    }
}

/// kill -9 at random moments. IGO_TEST_KILLS sets how many.
pub async fn kill_under_load(folder: &Folder, store: &str) {
    let kills = std::env::var("IGO_TEST_KILLS").map_or(4, |kills| kills.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut server = folder.serve(store);
    let load = Load::start(server.client(), "").await;
    for _ in 0..kills {
        load.advance().await;
        tokio::time::sleep(Duration::from_micros(rng.random_range(0..100_000))).await;
        server = server.crash_and_restart(folder, store);
    }
    load.verify().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn kill_9_under_load_loses_nothing_on_sqlite() {
    kill_under_load(&Folder::new(), "igo.db").await;
}

#[tokio::test]
async fn candidates_that_were_out_can_be_told_after_kill_9() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("", "name = 'cma'")).await.with_patience(PATIENCE);
    let out = ask(&session, 30).await;
    tell(&session, &out[..20]).await;
    let before = (session.get().await.unwrap(), session.distribution(true).await.unwrap());
    let _server = server.crash_and_restart(&folder, "igo.db");
    assert_eq!((session.get().await.unwrap(), session.distribution(true).await.unwrap()), before);
    let told = tell(&session, &out).await;
    assert_eq!((told.accepted, told.duplicates), (10, 20));
}

#[tokio::test(flavor = "multi_thread")]
async fn replies_lost_after_the_commit_do_no_harm() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let proxy = TcpListener::bind(FREE_PORT).await.unwrap();
    let client = Client::new(&proxy.local_addr().unwrap().to_string()).unwrap();
    let upstream = server.address.clone();
    let cuts = Arc::new(Mutex::new(0));
    let counted = Arc::clone(&cuts);
    tokio::spawn(async move {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        while let Ok((near, _)) = proxy.accept().await {
            let far = TcpStream::connect(&upstream).await.unwrap();
            let ((mut from_client, mut to_client), (from_server, mut to_server)) =
                (near.into_split(), far.into_split());
            // Every request gets through, but only the first few thousand bytes of the replies.
            let mut from_server = from_server.take(rng.random_range(2_000..12_000));
            let requests =
                tokio::spawn(
                    async move { tokio::io::copy(&mut from_client, &mut to_server).await },
                );
            let _ = tokio::io::copy(&mut from_server, &mut to_client).await;
            let _ = to_client.shutdown().await;
            requests.abort();
            *counted.lock().unwrap() += 1;
        }
    });
    let mut load = Load::start(client, "max_evaluations = 300").await;
    load.session = server.client().session("test").await.unwrap();
    wait_until(&load.session, |state| state.evaluations == 300).await;
    load.verify().await;
    assert!(*cuts.lock().unwrap() >= 3);
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_full_disk_is_unavailable_until_there_is_space_again() {
    let folder = Folder::new();
    // With its signal ignored, a limit on the size of files fails writes just as a full disk does.
    let script = format!("trap '' XFSZ; exec \"$0\" serve --listen {FREE_PORT}");
    let server = Server::of(folder.spawn(&mut folder.command("sh", &["-c", &script, IGO])));
    let limit_files = |bytes: &str| {
        let args = ["--pid", &server.process.id().to_string(), &format!("--fsize={bytes}:")];
        folder.spawn(&mut folder.command("prlimit", &args)).wait().ok();
    };
    let load = Load::start(server.client(), "").await;
    let other = server.create(sphere("name = 'other'", "")).await;
    let out = ask(&other, 1).await;
    load.advance().await;

    limit_files("1");
    let refused = other.tell(vec![result(out[0].id, 1.0)]).await.unwrap_err();
    assert!(
        matches!(&refused, Error::Unavailable { cause, .. } if cause.contains("store")),
        "{refused}"
    );
    assert_eq!(other.get().await.unwrap().evaluations, 0);

    limit_files("unlimited");
    assert_eq!(tell(&other, &out).await.accepted, 1);
    load.advance().await;
    let _server = server.crash_and_restart(&folder, "igo.db");
    load.verify().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_session_recovers_from_a_damaged_snapshot_by_its_facts() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("seed = 5", "name = 'cma'")).await.with_patience(PATIENCE);
    for _ in 0..20 {
        tell(&session, &ask(&session, 7).await).await;
    }
    let out = ask(&session, 2).await;
    // A new budget is always stored with a snapshot.
    let before = (
        session.update(Some(1000), None).await.unwrap().best,
        session.distribution(true).await.unwrap(),
    );
    server.process.end_with(Signal::SIGTERM).ok();
    let store = rusqlite::Connection::open(folder.path("igo.db")).unwrap();
    let mut snapshot: Vec<u8> =
        store.query_row("SELECT snapshot FROM snapshots", [], |row| row.get(0)).unwrap();
    let middle = snapshot.len() / 2;
    snapshot[middle] ^= 1;
    store.execute("UPDATE snapshots SET snapshot = ?", [snapshot]).unwrap();
    drop(store);

    let _server = folder.serve_at(&server.address, "igo.db");
    assert_eq!(session.distribution(true).await.unwrap(), before.1);
    let state = session.get().await.unwrap();
    assert_eq!(state.best, before.0);
    assert!(state.warnings.concat().contains("rebuilt from the results"));
    assert_eq!(tell(&session, &out).await.accepted, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn clients_that_vanish_or_never_read_hold_nobody_up() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server
        .create(spec("[parameters]\nx = { size = 2000 }\n[algorithm]\nname = 'random'"))
        .await;
    let results =
        ask(&session, 400).await.iter().map(|candidate| result(candidate.id, 1.0)).collect();
    session.tell(results).await.unwrap();
    // Some 6 MB, which is more than any window or buffer on the way holds.
    let _never_read = server.client().session("test").await.unwrap().evaluations(0).await.unwrap();
    let mut silent = TcpStream::connect(&server.address).await.unwrap();
    silent.write_all(b"PRI * HTTP/2.0\r\n").await.unwrap();

    session.pause().await.unwrap();
    let impatient =
        (0..20).map(|_| tokio::time::timeout(Duration::from_millis(100), session.ask(asking(5))));
    assert!(join_all(impatient).await.iter().all(Result::is_err));
    // A call that the server answers after those were cancelled, on the same connection.
    session.leases().await.unwrap();
    tokio::time::sleep(Duration::from_millis(200)).await;
    session.resume().await.unwrap();
    assert_eq!(ask(&session, 1).await.len(), 1);
    assert_eq!(session.get().await.unwrap().pending, 1);
    server.process.end_with(Signal::SIGTERM).ok();
}

#[tokio::test]
async fn time_while_the_server_is_frozen_does_not_count_against_a_lease() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("max_evaluations = 1", "")).await;
    session
        .ask(v1::AskRequest { lease: Duration::from_secs(2).try_into().ok(), ..asking(1) })
        .await
        .unwrap();
    server.process.signal(Signal::SIGSTOP);
    tokio::time::sleep(Duration::from_secs(3)).await;
    server.process.signal(Signal::SIGCONT);
    assert_eq!(session.ask(v1::AskRequest { no_wait: true, ..asking(1) }).await.unwrap(), []);
}
