//! Crashes, damage, lost replies and rude clients. None may lose an acknowledged result,
//! record one twice, or reuse an id.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use igo_client::Client;
use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::harness::{FREE_PORT, Folder, PATIENCE, wait_until};
use crate::load::{Load, kill_under_load};
use crate::specs::*;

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
    let [old, new] =
        [before.1, session.distribution(true).await.unwrap()].map(|it| it.gaussian.unwrap());
    for k in 0..3 {
        assert!((new.mean[k] - old.mean[k]).powi(2) < old.variances[k] / 10.0, "{new:?}");
        assert!((0.5..2.0).contains(&(new.variances[k] / old.variances[k])), "{new:?}");
    }
    let state = session.get().await.unwrap();
    assert_eq!(state.best, before.0);
    assert!(state.warnings.concat().contains("rebuilt from the results"));
    assert_eq!(tell(&session, &out).await.accepted, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn results_that_make_the_optimizer_panic_strand_no_worker() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let spec = sphere("max_evaluations = 60\nseed = 5", "");
    let session = server.create(spec).await.with_patience(PATIENCE);
    tell(&session, &ask(&session, 20).await).await;
    server.process.end_with(Signal::SIGTERM).ok();
    // These points have no numbers, and the optimizer must be rebuilt from them.
    let damage = "UPDATE evaluations SET point = zeroblob(12) WHERE value > (SELECT min(value) FROM evaluations);
        UPDATE progress SET progress = json_set(progress, '$.is_snapshot_stale', json('true'))";
    rusqlite::Connection::open(folder.path("igo.db")).unwrap().execute_batch(damage).unwrap();

    let _server = folder.serve_at(&server.address, "igo.db");
    while let Some(candidate) = ask(&session, 1).await.pop() {
        assert_eq!(tell(&session, &[candidate]).await.accepted, 1);
    }
    let state = session.get().await.unwrap();
    assert_eq!(state.evaluations, 60);
    assert!(state.warnings.concat().contains("the algorithm failed"), "{state:?}");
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
