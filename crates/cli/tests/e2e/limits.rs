//! Requests past the stated limits, against a server whose memory is capped.

use std::time::Duration;

use igo_client::Code;
use igo_client::v1;

use crate::harness::{FREE_PORT, Folder, IGO, Server};
use crate::specs::*;

fn capped_server(folder: &Folder) -> Server {
    let script = format!("ulimit -d 1500000; exec \"$0\" serve --listen {FREE_PORT}");
    Server::of(folder.spawn(&mut folder.command("sh", &["-c", &script, IGO])))
}

#[tokio::test]
async fn specs_past_a_limit_are_refused_with_the_limit() {
    let folder = Folder::new();
    let server = capped_server(&folder);
    let long = "n".repeat(1025);
    let cases = [
        ("[parameters]\nx = { size = 4_000_000_000 }".to_owned(), "limit of 200000"),
        ("[parameters]\nx = { size = 100_000, choices = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] }".to_owned(), "limit of 1000000"),
        (format!("[parameters]\nx = {{ size = 100_000, choices = ['{}'] }}", &long[1..]), "limit of 16777216"),
        (format!("[parameters]\n{long} = {{}}"), "limit of 1024"),
        (format!("name = '{long}'\n{SPHERE}"), "limit of 1024"),
        ("[parameters]\nx = { min = -1e308, max = 1e308 }".to_owned(), "1e150"),
        ("[parameters]\nx = { type = 'integer', min = 0, max = 9_007_199_254_740_993 }".to_owned(), "9007199254740992"),
        ("[parameters]\nx = { size = 100_000 }\n[algorithm]\nname = 'cma'".to_owned(), "2000"),
        ("[parameters]\nx = { size = 100_000 }\n[algorithm]\nname = 'xnes'".to_owned(), "2000"),
        (format!("{SPHERE}[algorithm]\nname = 'cma'\npopulation = 4_000_000_000"), "population"),
        ("[parameters]\nx = { size = 100_000 }\n[algorithm]\nname = 'snes'\npopulation = 100_000".to_owned(), "population"),
    ];
    for (toml, limit) in cases {
        assert_refused(
            server.client().create_session(spec(&toml)).await,
            Code::InvalidArgument,
            &[limit],
        );
    }
    assert_eq!(server.client().sessions().await.unwrap(), []);
}

#[tokio::test]
async fn calls_past_a_limit_are_refused_with_the_limit() {
    let folder = Folder::new();
    let server = capped_server(&folder);
    let session = server.create(spec("[parameters]\nx = { size = 100_000 }")).await;
    assert_refused(
        session.ask(asking(u32::MAX)).await,
        Code::InvalidArgument,
        &["count", "100000"],
    );
    assert_refused(
        session.ask(asking(100_000)).await,
        Code::ResourceExhausted,
        &["limit in 100000 dimensions is 250"],
    );
    let wordy = v1::AskRequest { worker: "w".repeat(2000), ..asking(1) };
    assert_refused(session.ask(wordy).await, Code::InvalidArgument, &["worker", "1024"]);
    for lease in [Duration::ZERO, Duration::from_secs(1 << 40)] {
        let request = v1::AskRequest { lease: lease.try_into().ok(), ..asking(1) };
        assert_refused(session.ask(request).await, Code::InvalidArgument, &["lease"]);
    }

    let id = ask(&session, 1).await[0].id;
    assert_refused(
        session.tell(vec![result(id, 1.0); 100_001]).await,
        Code::InvalidArgument,
        &["100000"],
    );
    let failure = |bytes: usize| {
        let outcome = v1::candidate_result::Outcome::Failure(v1::Failure {
            message: "é".repeat(bytes / 2),
            ..Default::default()
        });
        vec![v1::CandidateResult { outcome: Some(outcome), ..result(id, 0.0) }]
    };
    assert_refused(session.tell(failure(17 << 20)).await, Code::OutOfRange, &["16777216"]);
    assert_eq!(session.tell(failure(1 << 20)).await.unwrap().accepted, 1);
    let Some(v1::evaluation::Outcome::Failure(kept)) =
        evaluations(&session).await.remove(0).outcome
    else {
        panic!()
    };
    assert!((16_000..=16_384).contains(&kept.message.len()));
}

#[tokio::test]
async fn a_hundred_thousand_candidates_go_in_one_ask_and_one_tell() {
    let folder = Folder::new();
    let server = capped_server(&folder);
    let session = server.create(sphere("", "name = 'cma'")).await;
    assert_eq!(tell(&session, &ask(&session, 100_000).await).await.accepted, 100_000);
}

#[tokio::test]
async fn a_request_of_millions_of_empty_entries_is_not_decoded() {
    let folder = Folder::new();
    let server = capped_server(&folder);
    let session = server.create(sphere("", "")).await;
    assert_refused(
        session.enqueue(vec![v1::Point::default(); 3_000_000]).await,
        Code::InvalidArgument,
        &["far more", "100000"],
    );
    let spec = v1::SessionSpec {
        parameters: vec![v1::Parameter::default(); 300_000],
        ..Default::default()
    };
    assert_refused(
        server.client().create_session(spec).await,
        Code::InvalidArgument,
        &["far more", "200000"],
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn sessions_that_together_would_exhaust_memory_are_refused_until_there_is_room() {
    let folder = Folder::new();
    let server = capped_server(&folder);
    let wide = |name| {
        spec(&format!(
            "name = '{name}'\n[parameters]\nx = {{ type = 'binary', size = 100_000 }}\n[algorithm]\nname = 'random'"
        ))
    };
    let (first, second) = (server.create(wide("first")).await, server.create(wide("second")).await);
    let results = ask(&first, 20).await.iter().map(|candidate| result(candidate.id, 1.0)).collect();
    assert_refused(second.ask(asking(220)).await, Code::ResourceExhausted, &["limit of 732 MiB"]);
    assert_eq!(ask(&second, 1).await.len(), 1);
    assert_eq!(first.tell(results).await.unwrap().accepted, 20);
}

#[tokio::test]
async fn a_session_past_the_limit_is_refused_until_one_is_deleted() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    server.create(sphere("", "")).await;
    drop(server);
    // Creating them one by one would take minutes.
    let fill =
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT 99999)
        INSERT INTO sessions (id, definition) SELECT n, '' FROM numbers";
    rusqlite::Connection::open(folder.path("igo.db")).unwrap().execute(fill, []).unwrap();

    let server = capped_server(&folder);
    let another = sphere("name = 'another'", "");
    let refusal = server.client().create_session(another.clone()).await;
    assert_refused(refusal, Code::ResourceExhausted, &["limit of 100000 sessions"]);
    server.create(sphere("", "")).await.delete().await.unwrap();
    server.create(another).await;
}
