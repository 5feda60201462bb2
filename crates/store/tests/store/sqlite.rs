//! SQLite: the shared checks, and files that are locked, foreign, newer or cut short.

use std::fs;
use std::path::Path;

use igo_session::{Changes, Outcome, Verdict};
use igo_store::{Page, Sqlite, Store};
use tempfile::TempDir;

use crate::shared::{answer, create, shared_checks, values};

fn new_store() -> (String, TempDir) {
    let folder = TempDir::new().unwrap();
    (folder.path().join("igo.db").display().to_string(), folder)
}

shared_checks!(Some(new_store()));

async fn fill(location: &str) -> Sqlite {
    let store = Sqlite::open(location.as_ref()).await.unwrap();
    let (mut session, key) = create(&store, "wing").await;
    store.commit(key, answer(&mut session, values((0..500).map(f64::from)))).await.unwrap();
    store
}

/// The reason that a store is refused. It must be left as it was.
async fn refusal(location: &str) -> String {
    let before = fs::read(location).unwrap();
    let error = igo_store::open(location).await.err().expect("the store was opened").to_string();
    assert!(fs::read(location).unwrap() == before, "the file was changed");
    assert!(error.contains(location), "{error}");
    error
}

#[tokio::test]
async fn a_second_server_is_refused_even_through_a_link() {
    let (location, folder) = new_store();
    let first = fill(&location).await;
    let link = folder.path().join("link.db");
    std::os::unix::fs::symlink(&location, &link).unwrap();
    assert!(refusal(link.to_str().unwrap()).await.contains("in use"));

    Sqlite::advertise(location.as_ref(), "127.0.0.1:9").unwrap();
    assert_eq!(Sqlite::advertised(&link).as_deref(), Some("127.0.0.1:9"));
    first.close().await;
    assert_eq!(Sqlite::advertised(&link), None);
    assert_eq!(igo_store::open(&location).await.unwrap().count_sessions().await.unwrap(), 1);
}

#[tokio::test]
async fn a_newer_store_is_refused_untouched() {
    let (location, _folder) = new_store();
    fill(&location).await.close().await;
    rusqlite::Connection::open(&location).unwrap().pragma_update(None, "user_version", 99).unwrap();
    assert!(refusal(&location).await.contains("format 99, from a newer release"));
}

#[tokio::test]
async fn other_files_are_refused_untouched() {
    let (location, _folder) = new_store();
    rusqlite::Connection::open(&location)
        .unwrap()
        .execute_batch("CREATE TABLE invoices (total)")
        .unwrap();
    assert!(refusal(&location).await.contains("not an igo store"));
    fs::write(&location, "Dear diary, ".repeat(100)).unwrap();
    assert!(refusal(&location).await.contains("not an igo store"));
}

#[tokio::test]
async fn a_truncated_store_is_refused_untouched() {
    let (location, _folder) = new_store();
    fill(&location).await.close().await;
    let whole = fs::read(&location).unwrap();
    for length in [whole.len() - 1, whole.len() - 4096, whole.len() / 2, 4096, 100] {
        fs::write(&location, &whole[..length]).unwrap();
        assert!(refusal(&location).await.contains("damaged"), "at {length} bytes");
    }
}

#[tokio::test]
async fn a_failed_commit_leaves_nothing_behind() {
    let store = Sqlite::in_memory().unwrap();
    let (mut session, key) = create(&store, "wing").await;
    let mut changes = answer(&mut session, values([1.0, 2.0, 3.0, 4.0]));
    changes.iterations.push(changes.iterations[0].clone());
    assert!(store.commit(key, changes.clone()).await.is_err());
    assert_eq!(store.evaluations(key, Page::new(0, 9)).await.unwrap(), []);
    assert_eq!(store.find("wing").await.unwrap().unwrap().summary.progress.evaluations, 0);
    changes.iterations.pop();
    store.commit(key, changes).await.unwrap();
}

#[tokio::test]
async fn a_large_commit_that_never_ends_shows_none_of_its_rows() {
    let (location, _folder) = new_store();
    let store = Sqlite::open(location.as_ref()).await.unwrap();
    let (mut session, key) = create(&store, "wing").await;
    let first = answer(&mut session, values([1.0]));
    store.commit(key, first.clone()).await.unwrap();
    let mut verdicts = values((0..5000).map(f64::from));
    verdicts.push(Verdict::Final(Outcome::failed("no")));
    let large = answer(&mut session, verdicts);
    // Its last step fails, when the slices are in the file.
    let iterations = vec![large.iterations[0].clone(); 2];
    let doomed = Changes { iterations, ..large.clone() };
    assert!(store.commit(key, doomed.clone()).await.is_err());
    store.close().await;
    let rows_in_file = || {
        let file = rusqlite::Connection::open(&location).unwrap();
        file.query_row("SELECT count(*) FROM evaluations", [], |row| row.get::<_, u32>(0)).unwrap()
    };
    assert_eq!(rows_in_file(), 5002);

    let store = Sqlite::open(location.as_ref()).await.unwrap();
    let shown = async || {
        let results = store.evaluations(key, Page::new(0, 9999)).await.unwrap();
        let failures = store.latest_failures(key, 9).await.unwrap();
        [results.len(), failures.len(), store.candidates(key).await.unwrap().len()]
    };
    assert_eq!(shown().await, [1, 0, 1]);
    store.commit(key, Changes { progress: first.progress, ..Changes::default() }).await.unwrap();
    assert_eq!((shown().await, rows_in_file()), ([1, 0, 1], 1));
    assert!(store.commit(key, doomed).await.is_err());
    store.commit(key, large).await.unwrap();
    assert_eq!(shown().await, [5002, 1, 2]);
}

#[tokio::test]
async fn a_backup_of_a_store_in_use_is_whole() {
    let (location, folder) = new_store();
    let _in_use = fill(&location).await;
    let copy = folder.path().join("copy.db");
    Sqlite::back_up(Path::new(&location), &copy).unwrap();
    let copy = Sqlite::open(&copy).await.unwrap();
    let key = copy.find("wing").await.unwrap().unwrap().key;
    assert_eq!(copy.evaluations(key, Page::new(0, 1000)).await.unwrap().len(), 500);
}
