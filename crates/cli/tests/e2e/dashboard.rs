//! The dashboard over plain HTTP. tests/browser looks at it in a browser.

use std::io::{Read, Write};
use std::net::TcpStream;

use igo_client::v1::{self, candidate_result::Outcome};

use crate::harness::{Folder, Server};
use crate::specs::*;

/// The head and the body of a reply. HTTP/1.0 has no chunks to decode.
fn request(server: &Server, method: &str, path: &str) -> (String, String) {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    write!(socket, "{method} {path} HTTP/1.0\r\nHost: {}\r\n\r\n", server.address).unwrap();
    let mut reply = String::new();
    socket.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    (head.to_owned(), body.to_owned())
}

#[track_caller]
pub fn page(server: &Server, path: &str) -> String {
    let (head, body) = request(server, "GET", path);
    assert!(head.starts_with("HTTP/1.0 200"), "{head}");
    assert!(!body.contains("cannot be drawn") && !body.contains("NaN"), "{body}");
    body
}

/// Answers `count` candidates with what `outcome` gives for their number.
async fn answer(session: &igo_client::Session, count: u32, outcome: impl Fn(usize) -> Outcome) {
    let answers = ask(session, count).await.into_iter().enumerate().map(|(number, candidate)| {
        v1::CandidateResult { outcome: Some(outcome(number)), ..result(candidate.id, 0.0) }
    });
    session.tell(answers.collect()).await.unwrap();
}

#[tokio::test]
async fn the_links_give_what_the_commands_give_and_nothing_can_be_changed() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    assert!(page(&server, "/").contains("no session yet"));
    let session = server.create(sphere("name = \"a/b\\r\\n\\\"é\"", "")).await;
    tell(&session, &ask(&session, 20).await).await;
    let path = format!("/sessions/{}", session.id());
    assert!(page(&server, "/").contains(&path));
    assert!(
        page(&server, "/sessions/a%2Fb%0D%0A%22%C3%A9?page=99999999999999999").contains("x[2]")
    );

    for format in ["csv", "jsonl"] {
        let (head, body) = request(&server, "GET", &format!("{path}/export.{format}"));
        let command = ["export", session.id(), "--format", format, "--server", &server.address];
        assert_eq!(body, folder.igo(&command).ok());
        assert!(head.contains(&format!("filename=\"a_b____.{format}\"")), "{head}");
    }
    assert!(request(&server, "GET", &path).0.contains("default-src 'none'"));
    assert!(request(&server, "DELETE", &path).0.starts_with("HTTP/1.0 405"));
    let (head, body) = request(&server, "GET", "/sessions/%3Cb%3E");
    assert!(head.starts_with("HTTP/1.0 404") && body.contains("&lt;b&gt;"), "{head}{body}");
}

#[tokio::test]
async fn any_values_can_be_drawn() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let space = r#"[parameters]
        fixed = { min = 2, max = 2 }
        narrow = { min = 1, max = 1.0000000000000004 }
        vast = { min = 1e-150, max = 1e150, log = true }
        n = { type = "integer", min = -9007199254740992, max = 9007199254740992 }
        only = { choices = [""] }
        on = { type = "binary" }"#;
    let histories: [&[f64]; 7] = [
        &[0.0],
        &[f64::INFINITY, f64::NEG_INFINITY],
        &[f64::MAX, f64::MIN, 0.0],
        &[5e-324, 1e-323, 0.0],
        &[5e-324, f64::MAX],
        &[1.0, 1.0 + f64::EPSILON],
        &[-1e-20, -3e-20, -1e30],
    ];
    for (number, values) in histories.into_iter().enumerate() {
        let top = format!("name = \"{number}\"\nmaximize = {}", number % 2 == 1);
        let session = server.create(spec(&format!("{top}\n{space}"))).await;
        for count in [1, 30, 30] {
            answer(&session, count, |index| Outcome::Value(values[index % values.len()])).await;
            assert!(page(&server, &format!("/sessions/{number}")).contains("Value against time"));
        }
    }
}

#[tokio::test]
async fn thinning_keeps_a_rare_failure_and_an_earlier_best() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec("[parameters]\non = { type = \"binary\", size = 200 }")).await;
    answer(&session, 4100, |number| match number {
        1 => Outcome::Failure(v1::Failure { message: "mesh tangled".into(), ..Default::default() }),
        3 => Outcome::Value(0.5),
        4001 => Outcome::Value(0.25),
        _ => Outcome::Value(1e9),
    })
    .await;
    let first = page(&server, "/sessions/test");
    assert!(first.contains("one result in 4") && first.contains("mesh tangled"));
    // Result 3 is not drawn. Only the gain of 0.25 from it to the best can bring the axis down to one.
    let gains = first.split_once("Gain since").unwrap().1.split_once("</svg>").unwrap().0;
    assert!(gains.contains("\n1\n"), "{gains}");
    assert!(first.contains("Parameters 1 to 96 of 200"));
    assert!(page(&server, "/sessions/test?page=3").contains("on[199]"));
}

#[tokio::test]
async fn the_list_has_the_newest_sessions_first_and_the_rest_on_later_pages() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    for number in 0..103 {
        let session = server.create(sphere(&format!("name = 'run-{number}'"), "")).await;
        if number == 1 {
            session.delete().await.unwrap();
        }
    }
    let numbers = |path| -> Vec<u32> {
        let number = |rest: &str| rest.split('<').next().unwrap().parse().unwrap();
        page(&server, path).split(">run-").skip(1).map(number).collect()
    };
    assert_eq!(numbers("/"), (3..103).rev().collect::<Vec<_>>());
    assert_eq!(numbers("/?page=2"), [2, 0]);
}

#[test]
fn a_resumed_run_has_one_crew_and_a_table_of_results_with_their_bounds() {
    let folder = Folder::new();
    for budget in [9, 18] {
        let parameters = "[parameters]\nc = { min = 1e-12, max = 1e-9, log = true }";
        folder.write("spec.toml", format!("max_evaluations = {budget}\n{parameters}"));
        // Each of the three waits until all have begun.
        let script = format!(
            "echo >> {budget}; until [ $(wc -l < {budget}) -ge 3 ]; do sleep 0.01; done; echo heat = 7; echo {{c}}"
        );
        folder.start_run(&["--workers", "3"], &script).wait().ok();
    }
    let report = folder.local(&["report", "spec", "-o", "-"]).ok();
    let best = folder.local(&["show", "spec", "--json"]).json()["best"].take();
    let (id, searcher) = (&best["id"], best["searcher"].as_str().unwrap());
    let table = report.split_once("id=\"results\"").unwrap().1.split_once("</section>").unwrap().0;
    let first_row = format!("The best</th></tr><tr><td title=\"searcher: {searcher}\">{id}<");
    for part in ["1e-12 to 1e-9", ">heat<", ">7<", &first_row] {
        assert!(table.contains(part), "{part} is not in {table}");
    }
    assert!(report.contains("<dt>Workers</dt><dd class=\"figure\">3<"), "{report}");
    assert!(report.contains(", within a factor of ") && !report.contains(" ± "));
}
