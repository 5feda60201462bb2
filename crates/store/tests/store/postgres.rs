//! PostgreSQL: the shared checks, its claim, TLS, and databases or URLs that cannot be used.

use igo_store::{Error, Page};

use crate::database::{new_database, password, sql};
use crate::shared::{answer, create, session, shared_checks, values};

shared_checks!(new_database().map(|url| (url, ())));

async fn refusal(url: &str) -> Error {
    igo_store::open(url).await.err().expect("the store was opened")
}

#[tokio::test]
async fn a_server_that_has_lost_its_place_cannot_write() {
    let Some(url) = new_database() else { return };
    let first = igo_store::open(&url).await.unwrap();
    let (mut wing, key) = create(&*first, "wing").await;
    first.commit(key, answer(&mut wing, values([1.0]))).await.unwrap();
    assert!(matches!(refusal(&url).await, Error::Taken(_)));

    // This blocks the test's only thread, so the first store has not noticed when it next writes.
    let holder = "pg_locks JOIN pg_stat_activity USING (pid) WHERE locktype = 'advisory'";
    let evict =
        format!("SELECT pg_terminate_backend(pid) FROM {holder} AND datname = current_database()");
    assert_eq!(sql(&url, &evict), "t");
    assert!(first.commit(key, answer(&mut wing, values([2.0]))).await.is_err());
    let second = igo_store::take_over(&url).await.unwrap();
    first.lost().await;
    assert!(first.commit(key, answer(&mut wing, values([3.0]))).await.is_err());
    assert!(first.create(session("late").summary()).await.is_err());
    assert!(first.delete(key).await.is_err());
    assert_eq!(second.count_sessions().await.unwrap(), 1);
    assert_eq!(second.evaluations(key, Page::new(0, 10)).await.unwrap().len(), 1);
}

#[tokio::test]
async fn corruption_is_damage_and_no_passing_failure() {
    let Some(url) = new_database() else { return };
    let store = igo_store::open(&url).await.unwrap();
    let (mut wing, key) = create(&*store, "wing").await;
    let report = "CREATE FUNCTION report() RETURNS trigger LANGUAGE plpgsql \
        AS $$ BEGIN RAISE 'invalid page' USING ERRCODE = TG_ARGV[0]; END $$";
    sql(&url, report);
    let changes = answer(&mut wing, values([1.0]));
    for (state, is_damage) in [("XX001", true), ("XX002", true), ("53100", false)] {
        let trigger = "CREATE OR REPLACE TRIGGER rot BEFORE INSERT ON igo.evaluations";
        sql(&url, &format!("{trigger} EXECUTE FUNCTION report('{state}')"));
        let error = store.commit(key, changes.clone()).await.unwrap_err();
        assert_eq!(matches!(error, Error::Damaged(_)), is_damage, "{state}: {error}");
    }
}

#[tokio::test]
async fn a_commit_that_fails_leaves_nothing_and_the_next_succeeds() {
    let Some(url) = new_database() else { return };
    let store = igo_store::open(&url).await.unwrap();
    let (mut wing, key) = create(&*store, "wing").await;
    let changes = answer(&mut wing, values([1.0, 2.0]));
    sql(&url, "ALTER TABLE igo.evaluations ADD CONSTRAINT no_room CHECK (value < 2)");
    let error = store.commit(key, changes.clone()).await.unwrap_err();
    assert!(error.to_string().contains("no_room"), "{error}");
    assert_eq!(store.find("wing").await.unwrap().unwrap().summary.progress.evaluations, 0);
    assert_eq!(store.candidates(key).await.unwrap(), []);
    sql(&url, "ALTER TABLE igo.evaluations DROP CONSTRAINT no_room");
    store.commit(key, changes).await.unwrap();
    assert_eq!(&store.find("wing").await.unwrap().unwrap().summary, wing.summary());
}

#[tokio::test]
async fn a_foreign_or_newer_schema_is_refused_untouched() {
    let Some(url) = new_database() else { return };
    sql(&url, "CREATE SCHEMA igo; CREATE TABLE igo.theirs (x int)");
    assert!(refusal(&url).await.to_string().contains("not an igo store"));
    assert_eq!(sql(&url, "SELECT tablename FROM pg_tables WHERE schemaname = 'igo'"), "theirs");

    sql(&url, "DROP TABLE igo.theirs");
    igo_store::open(&url).await.unwrap().close().await;
    sql(&url, "UPDATE igo.format SET version = 99");
    let newer = refusal(&url).await;
    assert!(newer.to_string().contains("format 99, from a newer release") && !newer.may_pass());
}

#[tokio::test]
async fn each_sslmode_checks_what_it_does_in_libpq() {
    let Some(url) = new_database() else { return };
    // The cluster takes only TLS, and its certificate is for localhost.
    let (by_name, roots) = url.split_once("?sslmode=verify-full&").unwrap();
    let by_number = by_name.replace("localhost", "127.0.0.1");
    let other_roots = roots.replace("ca.pem", "server.pem");
    let cases = [
        (by_number.clone(), None),
        (format!("{by_number}?sslmode=require"), None),
        (format!("{by_number}?sslmode=verify-ca&{roots}"), None),
        (format!("{by_number}?sslmode=verify-full&{roots}"), Some("not valid for name")),
        (format!("{by_name}?sslmode=require&{other_roots}"), Some("UnknownIssuer")),
        (format!("{by_name}?sslmode=verify-full"), Some("cert")),
        (format!("{by_name}?sslmode=disable"), Some("no encryption")),
    ];
    for (url, problem) in cases {
        match problem {
            None => igo_store::open(&url).await.unwrap().close().await,
            Some(problem) => {
                let message = refusal(&url).await.to_string();
                assert!(message.contains(problem), "{message}");
            }
        }
    }
}

#[tokio::test]
async fn a_wrong_password_or_database_is_named_and_final() {
    let Some(url) = new_database() else { return };
    let secret = password(&url);
    for (url, problem) in [
        (url.replace(secret, &secret[1..]), "password authentication failed"),
        (url.replace("/test_", "/absent_"), "does not exist"),
    ] {
        let error = refusal(&url).await;
        let said = format!("{error} {error:?}");
        assert!(said.contains(problem) && !said.contains(&secret[1..]), "{said}");
        assert!(!error.may_pass());
    }
}

#[tokio::test]
async fn a_bad_url_is_explained_without_its_password() {
    // Bound but not listening, so it refuses connections and nobody else can have it.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let host = socket.local_addr().unwrap();
    for (url, problem) in [
        (format!("postgres://me:hunter2@{host}/db"), "refused"),
        (format!("postgres://{host}/db?user=me&password=hunter2"), "refused"),
        (format!("postgres://me:a@hunter2@{host}/db"), "%40"),
        (format!("postgres://me:a?hunter2@{host}/db"), "%3F"),
        (format!("postgres:/me:hunter2@{host}/db"), "must be like"),
        (format!("postgres://me:hunter2@{host}/db?target_session_attrs=standby"), "primary"),
        (format!("postgres://me:hunter2@{host}/db?gssencmode=require"), "gssencmode"),
        (format!("postgres://me:hunter2@{host}/db?sslcrl=revoked.pem"), "sslcrl"),
        (format!("postgres://me:hunter2@{host}/db?port=1,2"), "do not match"),
        (format!("postgres://{host}/db?password=a&hunter2"), "has no ="),
        ("postgres://me:hunter2/db".to_owned(), "port"),
        (format!("postgres://me:hunter2@{host}/db?sslmod=require"), "sslmod"),
        (format!("postgres://me:hunter2@{host}/db?sslmode=on"), "verify-full"),
        (format!("postgres://me:hunter2@{host}/db?sslrootcert=absent.pem"), "absent.pem"),
        (format!("mysql://me:hunter2@{host}/db"), "postgres://"),
    ] {
        let error = refusal(&url).await;
        let said = format!("{error} {error:?}");
        assert!(said.contains(problem) && !said.contains("hunter2"), "{said}");
    }
}
