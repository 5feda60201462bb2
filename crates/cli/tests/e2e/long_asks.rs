//! An Ask that takes long holds up no Tell and no renewal.

use std::cell::Cell;

use igo_client::v1;
use nix::sys::signal::Signal;

use crate::harness::{Folder, PATIENCE};
use crate::specs::*;

/// Results that are told before the Ask.
const EARLIER: usize = 60;

#[tokio::test]
async fn tells_and_renewals_are_answered_while_an_ask_is_computed() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let wide = "seed = 0\n[parameters]\nx = { min = -5, max = 5, size = 10 }";
    let session = server.create(spec(wide)).await.with_patience(PATIENCE);
    let held = ask(&session, 400).await;
    tell(&session, &held[..EARLIER]).await;

    let is_answered = Cell::new(false);
    let long = async {
        let granted = ask(&session, 2000).await;
        is_answered.set(true);
        granted
    };
    let others = async {
        let mut told_first = 0;
        for pair in held[EARLIER..].windows(2).take_while(|_| !is_answered.get()) {
            assert_eq!(tell(&session, &pair[..1]).await.accepted, 1);
            assert!(session.renew(vec![pair[1].id]).await.unwrap().is_empty());
            told_first += usize::from(!is_answered.get());
        }
        EARLIER + told_first
    };
    let (granted, told_first) = tokio::join!(long, others);
    assert_eq!(granted.len(), 2000);

    // The lease was stamped after those Tells.
    let moment = |time: Option<prost_types::Timestamp>| time.map(|at| (at.seconds, at.nanos));
    let leases: Vec<v1::Lease> = session.leases().await.unwrap();
    let lease = leases.iter().find(|lease| lease.candidate_id == granted[0].id).unwrap();
    let results = evaluations(&session).await;
    let before_lease =
        results.iter().filter(|it| moment(it.finished_at) < moment(lease.started_at));
    let overtakers = before_lease.count().min(told_first);

    // A replay from the store agrees with all of it.
    let theta = session.distribution(true).await.unwrap();
    let server = server.crash_and_restart(&folder, "igo.db");
    assert_eq!(session.distribution(true).await.unwrap(), theta);
    assert_eq!(session.get().await.unwrap().warnings, [""; 0]);

    // Yet the draw had begun before them.
    server.process.end_with(Signal::SIGTERM).ok();
    let store = rusqlite::Connection::open(folder.path("igo.db")).unwrap();
    let sql = "SELECT state ->> 'known' FROM candidates WHERE id = ?";
    let known: usize = store.query_row(sql, [granted[0].id], |row| row.get(0)).unwrap();
    assert!((EARLIER..overtakers).contains(&known), "{known} known, of {overtakers}");
}

/// Its snapshots are too large to go with a commit.
#[tokio::test]
async fn a_wide_session_is_saved_beside_its_tells_and_comes_back_the_same() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let wide = "seed = 0\n[parameters]\nx = { min = -5, max = 5, size = 1000 }";
    let session = server.create(spec(wide)).await.with_patience(PATIENCE);
    let store = rusqlite::Connection::open(folder.path("igo.db")).unwrap();
    let pieces = || {
        let sql = "SELECT coalesce(max(pieces), 0) FROM snapshots";
        store.query_row(sql, [], |row| row.get::<_, u32>(0)).unwrap()
    };
    let held = ask(&session, 256).await;
    tell(&session, &held[..100]).await;
    for round in 0.. {
        assert!(round < 50, "no large snapshot was stored");
        tell(&session, &ask(&session, 32).await).await;
        if pieces() > 32 {
            break;
        }
    }
    drop(store);
    tell(&session, &held[100..]).await;
    let theta = session.distribution(false).await.unwrap();
    let _server = server.crash_and_restart(&folder, "igo.db");
    assert!(session.distribution(false).await.unwrap() == theta);
    let warnings = session.get().await.unwrap().warnings;
    assert!(warnings.iter().all(|own| !own.contains("rebuilt")), "{warnings:?}");
}
