//! Many workers that create sessions whose specs take long to check.

use futures_util::future::join_all;
use futures_util::stream::{FuturesUnordered, StreamExt};
use igo_client::{Code, v1};

use crate::harness::Folder;
use crate::specs::*;

const WORKERS: usize = 24;

fn mixture(name: &str, total: u32) -> v1::SessionSpec {
    let parameters = "[parameters]\nx = { min = 0, max = 1, size = 300 }";
    spec(&format!("name = '{name}'\nconstraints = ['sum(x) == {total}']\n{parameters}"))
}

#[tokio::test]
async fn a_session_that_many_workers_create_is_built_once() {
    let folder = Folder::new();
    drop(folder.serve("igo.db"));
    // Each build ends in an attempt to store it.
    let store = rusqlite::Connection::open(folder.path("igo.db")).unwrap();
    let count = "CREATE TABLE builds (name);
        CREATE TRIGGER built BEFORE INSERT ON sessions BEGIN INSERT INTO builds VALUES (new.name); END";
    store.execute_batch(count).unwrap();

    let server = folder.serve("igo.db");
    let create =
        async |worker| server.client().create_session(mixture("mix", 1 + worker % 2)).await;
    let replies = join_all((0..WORKERS as u32).map(create)).await;
    let (created, refused): (Vec<_>, Vec<_>) = replies.into_iter().partition(Result::is_ok);
    assert_eq!(refused.len(), WORKERS / 2);
    for refusal in refused {
        assert_refused(refusal.map(drop), Code::AlreadyExists, &["another spec"]);
    }
    let id = server.client().sessions().await.unwrap().remove(0).id;
    assert!(created.iter().flatten().all(|session| session.id() == id));
    assert_eq!(store.query_row("SELECT count(*) FROM builds", [], |row| row.get(0)), Ok(1));
}

#[tokio::test]
async fn a_wrong_spec_fails_only_those_who_sent_it() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let create = async |total| server.client().create_session(mixture("mix", total)).await.is_ok();
    assert_eq!(
        join_all([400, 400, 1, 400, 1].map(create)).await,
        [false, false, true, false, true]
    );
}

#[tokio::test]
async fn a_result_for_a_session_on_disk_does_not_wait_its_turn_behind_creations() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("", "")).await;
    let (id, out) = (session.id(), ask(&session, 1).await);
    let server = server.crash_and_restart(&folder, "igo.db");

    let create = |worker| server.create(mixture(&format!("mix{worker}"), 1));
    let mut creations: FuturesUnordered<_> = (0..WORKERS).map(create).collect();
    creations.next().await;
    let session = server.client().session(id).await.unwrap();
    assert_eq!(tell(&session, &out).await.accepted, 1);
    // In one queue, all but the last few creations would have gone first.
    assert!(server.client().sessions().await.unwrap().len() < WORKERS - 4);
}
