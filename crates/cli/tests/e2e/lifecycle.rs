//! Pausing, stopping, reopening, deleting and watching sessions, and a server's own end.

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt};
use igo_client::v1::update_session_request::TargetChange;
use igo_client::v1::{self, FinishCause, SessionState};
use igo_client::{Code, Error, Session};
use nix::sys::signal::Signal;
use tokio::task::JoinHandle;

use crate::harness::{Folder, IGO, Server, wait_for};
use crate::specs::*;

/// An Ask that has had time to reach the server, and has not been answered.
async fn waiting_ask(session: &Session) -> JoinHandle<Result<Vec<v1::AskResponse>, Error>> {
    let session = session.clone();
    let waiting = tokio::spawn(async move { session.ask(asking(1)).await });
    tokio::time::sleep(Duration::from_millis(200)).await;
    assert!(!waiting.is_finished());
    waiting
}

#[tokio::test]
async fn a_pause_holds_asks_and_a_stop_ends_them() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("", "")).await;
    let out = ask(&session, 2).await;
    assert_eq!(session.pause().await.unwrap().state(), SessionState::Paused);
    assert_eq!(session.ask(v1::AskRequest { no_wait: true, ..asking(1) }).await.unwrap(), []);
    let waiting = waiting_ask(&session).await;
    assert_eq!(tell(&session, &out[..1]).await.state(), SessionState::Paused);
    session.resume().await.unwrap();
    assert_eq!(waiting.await.unwrap().unwrap().len(), 1);

    session.pause().await.unwrap();
    let waiting = waiting_ask(&session).await;
    assert_eq!(session.stop().await.unwrap().finish_cause(), FinishCause::Stopped);
    assert_eq!(waiting.await.unwrap().unwrap(), []);
    assert_eq!(session.renew(vec![out[1].id]).await.unwrap(), [out[1].id]);
    assert_eq!(tell(&session, &out[1..]).await.accepted, 1);
}

#[tokio::test]
async fn a_new_budget_or_target_reopens_a_session() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("max_evaluations = 2", "")).await;
    assert_eq!(tell(&session, &ask(&session, 9).await).await.state(), SessionState::Finished);
    assert_eq!(session.update(Some(5), None).await.unwrap().state(), SessionState::Running);
    assert_eq!(ask(&session, 9).await.len(), 3);
    let easy = session.update(Some(0), Some(TargetChange::Target(1e9))).await.unwrap();
    assert_eq!(easy.finish_cause(), FinishCause::Target);
    assert_eq!(ask(&session, 1).await, []);
    session.update(None, Some(TargetChange::ClearTarget(true))).await.unwrap();
    assert_eq!(ask(&session, 9).await.len(), 9);
    assert_refused(
        session.update(None, Some(TargetChange::Target(f64::NAN))).await,
        Code::InvalidArgument,
        &["target"],
    );
}

#[tokio::test]
async fn deleting_ends_what_waits_and_a_namesake_shares_no_ids() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let spec = sphere("max_evaluations = 1\nseed = 1", "");
    let old = server.create(spec.clone()).await;
    let id = ask(&old, 1).await[0].id;
    let (waiting, watch) = (waiting_ask(&old).await, old.watch().await.unwrap());
    server.client().session("test").await.unwrap().delete().await.unwrap();
    assert_refused(waiting.await.unwrap(), Code::NotFound, &[]);
    assert_refused(watch.try_collect::<Vec<_>>().await, Code::NotFound, &[]);

    let new = server.create(spec).await;
    assert_eq!(server.client().session("test").await.unwrap().id(), new.id());
    assert_ne!(ask(&new, 1).await[0].id, id);
    assert_refused(new.tell(vec![result(id, 0.0)]).await, Code::NotFound, &[]);
}

#[tokio::test]
async fn a_watch_follows_a_session_to_its_end() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("max_evaluations = 3", "")).await;
    let mut watch = session.watch().await.unwrap();
    assert_eq!(watch.next().await.unwrap().unwrap().pending, 0);
    let out = ask(&session, 3).await;
    assert_eq!(watch.next().await.unwrap().unwrap().pending, 3);
    tell(&session, &out).await;
    let rest: Vec<_> =
        watch.map_ok(|state| (state.evaluations, state.state())).try_collect().await.unwrap();
    assert_eq!(rest, [(3, SessionState::Finished)]);
}

#[tokio::test(flavor = "multi_thread")]
async fn sigterm_drains_with_streams_open() {
    let folder = Folder::new();
    let mut serve = folder.command(IGO, &["serve"]);
    let server = Server::of(
        folder.spawn(serve.env("IGO_LISTEN", "127.0.0.1:0").env("IGO_STORE", "other.db")),
    );
    let session = server.create(sphere("max_evaluations = 1", "")).await;
    let out = ask(&session, 1).await;
    let (waiting, watch) = (waiting_ask(&session).await, session.watch().await.unwrap());
    server.process.end_with(Signal::SIGTERM).ok();
    for error in
        [waiting.await.unwrap().unwrap_err(), watch.try_collect::<Vec<_>>().await.unwrap_err()]
    {
        assert!(
            matches!(&error, Error::Unavailable { cause, .. } if cause.contains("shutting down")),
            "{error}"
        );
    }
    assert!(!folder.path("other.db-wal").exists(), "the store was not closed");
    let server = folder.serve("other.db");
    assert_eq!(tell(&server.client().session("test").await.unwrap(), &out).await.accepted, 1);
}

#[test]
fn a_second_server_on_a_store_says_where_the_first_is() {
    let folder = Folder::new();
    let first = folder.serve("igo.db");
    folder.igo(&["serve", "--listen", "127.0.0.1:0"]).fails_with(&[
        "igo.db",
        "in use",
        &first.address,
    ]);
    folder
        .igo(&["serve", "--listen", &first.address, "--store", "memory"])
        .fails_with(&["cannot listen", &first.address]);
}

#[tokio::test]
async fn a_deleted_session_leaves_no_rows_even_if_its_server_crashed_meanwhile() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    for name in ["test", "interrupted", "kept"] {
        let session = server.create(sphere(&format!("name = '{name}'"), "name = 'cma'")).await;
        tell(&session, &ask(&session, 1201).await[1..]).await;
    }
    let store = || rusqlite::Connection::open(folder.path("igo.db")).unwrap();
    let rows = |table: &str| -> u32 {
        store().query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get(0)).unwrap()
    };
    server.client().session("test").await.unwrap().delete().await.unwrap();
    assert_eq!(["evaluations", "candidates", "progress"].map(rows), [2400, 2, 2]);

    drop(server);
    store().execute("DELETE FROM sessions WHERE name = 'interrupted'", []).unwrap();
    let _server = folder.serve("igo.db");
    wait_for("the purge", || (rows("progress") == 1).then_some(()));
    assert_eq!(["evaluations", "candidates"].map(rows), [1200, 1]);
}
