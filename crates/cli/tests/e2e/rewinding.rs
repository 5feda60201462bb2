//! A store that goes back in time, while a worker still holds a candidate that it has forgotten.

use igo_client::{Session, v1};
use nix::sys::signal::Signal;

use crate::database::{cluster, control, new_database, sql};
use crate::harness::{Folder, PATIENCE, Server};
use crate::specs::*;
use crate::takeover::own_cluster;

/// A session with one result, and one candidate out.
async fn begun(server: &Server) -> (Session, Vec<v1::Candidate>) {
    let session = server.create(sphere("", "name = 'random'")).await.with_patience(PATIENCE);
    tell(&session, &ask(&session, 1).await).await;
    let out = ask(&session, 1).await;
    (session, out)
}

/// Checks that the `remembered` candidates still count, and that the `forgotten` are not taken for new ones.
async fn assert_ids_are_fresh(
    server: &Server,
    remembered: &[v1::Candidate],
    forgotten: &[v1::Candidate],
) -> Vec<v1::Candidate> {
    let session = server.client().with_patience(PATIENCE).session("test").await.unwrap();
    let new = ask(&session, 5).await;
    for old in forgotten {
        assert!(new.iter().all(|new| new.id != old.id), "the id {} was given out twice", old.id);
        // An id beyond all that the session knows is refused.
        assert!(
            !session.tell(vec![result(old.id, -1.0)]).await.is_ok_and(|told| told.accepted > 0)
        );
    }
    assert!(new.iter().all(|new| new.id.to_string().len() == 11));
    assert_eq!(tell(&session, remembered).await.accepted, 1);
    assert_eq!(session.get().await.unwrap().evaluations, 2);
    new
}

#[tokio::test]
async fn a_dump_is_restored_to_its_own_database_to_another_and_to_another_cluster() {
    let (Some(cluster), Some(url)) = (cluster(), new_database()) else { return };
    let folder = Folder::new();
    let dump = folder.path("dump.sql").display().to_string();
    let server = folder.serve(&url);
    let (session, remembered) = begun(&server).await;
    control(&cluster, &["dump", &url, &dump]);
    let mut forgotten = ask(&session, 3).await;
    drop(server);

    let (other_cluster, mut script) = own_cluster(&folder).unwrap();
    let others = [control(&cluster, &["new"]), control(&other_cluster, &["new"])];
    for url in [&url, &url, &others[0], &others[1]] {
        control(&cluster, &["load", url, &dump]);
        let server = folder.serve(url);
        forgotten.extend(assert_ids_are_fresh(&server, &remembered, &forgotten).await);
        server.process.end_with(Signal::SIGTERM).ok();
    }
    assert!(script.wait().unwrap().success());
}

#[tokio::test]
async fn a_dump_is_restored_under_a_running_server() {
    let (Some(cluster), Some(url)) = (cluster(), new_database()) else { return };
    let folder = Folder::new();
    let dump = folder.path("dump.sql").display().to_string();
    let mut server = folder.serve(&url);
    let (session, remembered) = begun(&server).await;
    control(&cluster, &["dump", &url, &dump]);
    let forgotten = ask(&session, 3).await;
    folder.write("dump.sql", format!("BEGIN;\n{}\nCOMMIT;", folder.read("dump.sql")));
    control(&cluster, &["load", &url, &dump]);
    server.process.word_after("took over");
    assert_ids_are_fresh(&server, &remembered, &forgotten).await;
}

#[tokio::test]
async fn a_replica_that_lacks_the_last_commits_is_promoted() {
    let folder = Folder::new();
    let Some((cluster, mut script)) = own_cluster(&folder) else { return };
    let mut server = folder.serve(&control(&cluster, &["new"]));
    let (session, remembered) = begun(&server).await;
    control(&cluster, &["replicate"]);
    let forgotten = ask(&session, 3).await;
    control(&cluster, &["promote"]);
    server.process.word_after("took over");
    assert_ids_are_fresh(&server, &remembered, &forgotten).await;
    assert!(script.wait().unwrap().success());
}

#[tokio::test]
async fn an_sqlite_backup_is_served_as_it_is() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let (session, remembered) = begun(&server).await;
    folder.igo(&["backup", "good.db"]).ok();
    let forgotten = ask(&session, 3).await;
    assert_ids_are_fresh(&folder.serve("good.db"), &remembered, &forgotten).await;
}

#[tokio::test]
async fn a_store_that_has_not_gone_back_skips_no_ids() {
    let Some(url) = new_database() else { return };
    let folder = Folder::new();
    for store in [&url, "igo.db"] {
        let server = folder.serve(store);
        let (_, out) = begun(&server).await;
        server.process.end_with(Signal::SIGTERM).ok();
        sql(&url, "VACUUM (FULL, FREEZE) igo.lineage, igo.progress");
        let server = folder.serve(store);
        let session = server.client().session("test").await.unwrap();
        assert_eq!(ask(&session, 1).await[0].id, out[0].id + 1);
    }
}
