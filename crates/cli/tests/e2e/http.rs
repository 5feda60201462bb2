//! What the server says over HTTP/1.1: metrics, the login form, and whom it answers. Also JSON logs.

use std::io::{Read, Write};
use std::net::TcpStream;

use igo_client::v1;
use nix::sys::signal::Signal;

use crate::harness::{FREE_PORT, Folder, Server};
use crate::security::{FULL, READ, client, serve_with_tokens};
use crate::specs::*;

/// The whole response to a request that begins with `head`.
fn exchange(address: &str, head: &str, body: &str) -> String {
    let mut socket = TcpStream::connect(address).unwrap();
    let request =
        format!("{head}connection: close\r\ncontent-length: {}\r\n\r\n{body}", body.len());
    socket.write_all(request.as_bytes()).unwrap();
    let mut response = Vec::new();
    socket.read_to_end(&mut response).unwrap();
    String::from_utf8_lossy(&response).into_owned()
}

pub fn get(address: &str, path: &str, headers: &str) -> String {
    exchange(address, &format!("GET {path} HTTP/1.1\r\nhost: {address}\r\n{headers}"), "")
}

fn status(response: &str) -> &str {
    response.split(' ').nth(1).unwrap()
}

/// Tries to delete the session `a` in the way that a web page could.
fn delete_over_http_1(address: &str, verb: &str, headers: &str) {
    let head = format!(
        "{verb} /igo.v1.OptimizerService/DeleteSession HTTP/1.1\r\nhost: {address}\r\n\
         content-type: application/grpc\r\n{headers}"
    );
    exchange(address, &head, "\0\0\0\0\x03\x0a\x01a");
}

fn named(name: &str) -> v1::SessionSpec {
    v1::SessionSpec { name: name.into(), ..sphere("", "") }
}

#[tokio::test]
async fn metrics_count_calls_and_follow_sessions() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(named(r#"a "wing" \"#)).await;
    let out = ask(&session, 5).await;
    tell(&session, &out[..1]).await;
    tell(&session, &out[1..3]).await;
    server.client().session("absent").await.unwrap_err();
    let page = get(&server.address, "/metrics", "");
    let label = r#"{session="a \"wing\" \\"}"#;
    let best = out[..3].iter().map(distance).fold(f64::INFINITY, f64::min);
    for (series, expected) in [
        ("igo_serving".to_owned(), 1.0),
        (r#"igo_calls_total{method="Tell",code="Ok"}"#.to_owned(), 2.0),
        (r#"igo_calls_total{method="GetSession",code="NotFound"}"#.to_owned(), 1.0),
        (r#"igo_call_duration_seconds_count{method="Ask"}"#.to_owned(), 1.0),
        (format!("igo_session_evaluations_total{label}"), 3.0),
        (format!("igo_session_failures_total{label}"), 0.0),
        (format!("igo_session_pending{label}"), 2.0),
        (format!("igo_session_best_value{label}"), best),
    ] {
        let value = page.lines().find_map(|line| line.strip_prefix(&series)?.trim().parse().ok());
        assert_eq!(value, Some(expected), "{series} in {page}");
    }
}

#[tokio::test]
async fn the_count_of_failures_stays_when_a_value_replaces_one() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(named("a")).await;
    let out = abandon_one(&session).await;
    for failures in [1, 0] {
        assert_eq!(session.get().await.unwrap().failures, failures);
        let page = get(&server.address, "/metrics", "");
        assert!(page.contains(r#"igo_session_failures_total{session="a"} 1"#), "{page}");
        tell(&session, &out).await;
    }
}

/// Over bare HTTP/2, so that no timer of the client's own ends the call.
#[tokio::test]
async fn the_server_ends_a_late_call_with_deadline_exceeded() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    server.create(named("a")).await.pause().await.unwrap();
    let socket = tokio::net::TcpStream::connect(&server.address).await.unwrap();
    let (mut sender, traffic) = h2::client::handshake(socket).await.unwrap();
    tokio::spawn(traffic);
    for timeout in ["0n", "1m", "20000u", "1S"] {
        let request = tonic::codegen::http::Request::post("http://igo/igo.v1.OptimizerService/Ask")
            .header("content-type", "application/grpc")
            .header("grpc-timeout", timeout);
        let (reply, mut body) = sender.send_request(request.body(()).unwrap(), false).unwrap();
        body.send_data(b"\0\0\0\0\x03\x0a\x01a"[..].into(), true).unwrap();
        assert_eq!(reply.await.unwrap().headers()["grpc-status"], "4", "after {timeout}");
    }
    let page = get(&server.address, "/metrics", "");
    assert!(page.contains(r#"igo_calls_total{method="Ask",code="DeadlineExceeded"} 4"#), "{page}");
}

#[tokio::test]
async fn without_tokens_pages_answer_only_to_loopback_names() {
    let folder = Folder::new();
    let insecure = ["serve", "--listen", FREE_PORT, "--store", "memory", "--insecure"];
    let (plain, insecure) = (folder.serve("memory"), Server::of(folder.start(&insecure)));
    let answer = |server: &Server, path: &str, host: &str| {
        let head = format!("GET {path} HTTP/1.1\r\nhost: {host}\r\n");
        status(&exchange(&server.address, &head, "")).to_owned()
    };
    for host in ["localhost", "LOCALHOST:1", "127.0.0.1:1", "[::1]:1"] {
        assert_eq!(answer(&plain, "/metrics", host), "200");
    }
    for host in ["farm.test", "localhost.farm.test:1", "127.0.0.1.farm.test"] {
        assert_eq!([answer(&plain, "/", host), answer(&plain, "/metrics", host)], ["403", "403"]);
        assert_eq!(
            [answer(&insecure, "/", host), answer(&insecure, "/metrics", host)],
            ["403", "200"]
        );
    }
    let session = plain.create(named("a")).await;
    delete_over_http_1(&plain.address, "POST", "");
    session.get().await.unwrap();
}

#[tokio::test]
async fn pages_take_a_token_or_the_cookie_from_the_form() {
    let folder = Folder::new();
    let server = serve_with_tokens(&folder, &[]);
    let address = &server.address;
    let answer = |headers: &str| status(&get(address, "/metrics", headers)).to_owned();
    for (token, expected) in [(FULL, "200"), (READ, "200"), ("wrong", "401"), ("", "401")] {
        assert_eq!(answer(&format!("authorization: Bearer {token}\r\n")), expected);
    }
    let form = get(address, "/", "accept: text/html\r\n");
    assert!(status(&form) == "401" && form.contains(r#"name="token""#), "{form}");

    let submit = |path: &str, token: &str| {
        let kind = "content-type: application/x-www-form-urlencoded";
        let head = format!("POST {path} HTTP/1.1\r\nhost: farm.test\r\n{kind}\r\n");
        exchange(address, &head, &format!("token={token}"))
    };
    let refused = submit("/", "wrong");
    assert!(status(&refused) == "401" && !refused.contains("set-cookie"), "{refused}");
    assert!(submit("//farm.test/", READ).contains("location: /\r\n"));
    let admitted = submit("/sessions/a?b=c", READ);
    assert!(admitted.contains("location: /sessions/a?b=c\r\n"), "{admitted}");
    assert!(admitted.contains("HttpOnly; SameSite=Lax") && !admitted.contains(READ), "{admitted}");
    let cookie = admitted.split_once("set-cookie: ").unwrap().1.split(';').next().unwrap();
    let cookies = format!("cookie: other=1; {cookie}\r\n");
    assert_eq!([answer(&cookies), answer(&format!("cookie: {cookie}0\r\n"))], ["200", "401"]);

    let session = client(address, FULL).create_session(named("a")).await.unwrap();
    delete_over_http_1(address, "GET", &cookies);
    session.get().await.unwrap();
}

#[tokio::test]
async fn logs_are_json_on_request_and_hold_no_token() {
    let folder = Folder::new();
    let server = serve_with_tokens(&folder, &["--log-json"]);
    let session = client(&server.address, FULL).create_session(named("a")).await.unwrap();
    client(&server.address, READ).algorithms().await.unwrap();
    client(&server.address, "mistyped").algorithms().await.unwrap_err();
    let log = server.process.end_with(Signal::SIGTERM).stderr;
    assert!([FULL, READ, "mistyped"].iter().all(|token| !log.contains(token)), "{log}");
    let lines: Vec<serde_json::Value> =
        log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let created = lines.iter().find(|line| line["message"] == "session created").unwrap();
    assert!(created["level"] == "INFO" && created["session"] == session.id(), "{created}");

    let failed =
        folder.igo(&["serve", "--log-json", "--listen", "nowhere"]).fails_with(&["nowhere"]);
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&failed.stderr).unwrap()["level"],
        "ERROR"
    );
}
