//! Tokens, TLS, client certificates, and what is said when one is wrong.

use igo_client::{Client, Code, Credentials, Error};
use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};

use crate::harness::{Ended, FREE_PORT, Folder, IGO, Server};
use crate::specs::*;

pub const FULL: &str = "full-0123456789";
pub const READ: &str = "read-0123456789";
const SERVE: [&str; 5] = ["serve", "--listen", FREE_PORT, "--store", "memory"];
const TLS: [&str; 4] = ["--tls-cert", "server.pem", "--tls-key", "server.key"];
const SPEC: &str = "max_evaluations = 3\n[parameters]\nx = { min = 0, max = 1 }";

/// A server that logs all that it can, with one token from a file and one from the environment.
pub fn serve_with_tokens(folder: &Folder, flags: &[&str]) -> Server {
    folder.write("token", format!("\u{feff}{FULL}\r\n"));
    let mut command =
        folder.command(IGO, &[&SERVE[..], &["--token-file", "token"], flags].concat());
    Server::of(folder.spawn(command.env("IGO_READ_TOKEN", READ).env("IGO_LOG", "trace")))
}

pub fn client(address: &str, token: &str) -> Client {
    Client::with_credentials(address, &Credentials::default().with_token(token).unwrap()).unwrap()
}

/// A folder where `ca` has signed `server` and `worker`, and `other-ca` has signed `stranger`.
fn certificates() -> Folder {
    let folder = Folder::new();
    for (authority, holders) in [("ca", &["server", "worker"][..]), ("other-ca", &["stranger"])] {
        let (mut params, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, authority);
        folder.write(&format!("{authority}.pem"), params.self_signed(&key).unwrap().pem());
        let issuer = Issuer::new(params, key);
        for holder in holders {
            let key = KeyPair::generate().unwrap();
            let params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
            folder.write(&format!("{holder}.pem"), params.signed_by(&key, &issuer).unwrap().pem());
            folder.write(&format!("{holder}.key"), key.serialize_pem());
        }
    }
    folder
}

/// A worker that would wait an hour for a server that might yet come.
fn patient_worker(folder: &Folder, address: &str, flags: &[&str]) -> Ended {
    let work = ["work", "wing", "--connect-timeout", "1h", "--server", address];
    folder.igo(&[&work[..], flags, &["--", "echo", "1"]].concat())
}

#[tokio::test]
async fn tokens_guard_all_but_the_health_check() {
    let folder = Folder::new();
    let server = serve_with_tokens(&folder, &[]);
    let session = client(&server.address, FULL).create_session(sphere("", "")).await.unwrap();
    assert!(!format!("{session:?}").contains(FULL));
    let out = ask(&session, 2).await;
    tell(&session, &out[..1]).await;

    for token in ["wrong", &FULL[..14], &format!("{FULL}0")] {
        let refusal = client(&server.address, token).sessions().await.unwrap_err();
        assert_eq!(refusal.code(), Some(Code::Unauthenticated));
    }
    patient_worker(&folder, &server.address, &[]).fails_with(&["needs a token"]);
    assert_eq!(folder.igo(&["health", "--server", &server.address]).ok(), "serving\n");

    let reader = client(&server.address, READ);
    let seen = reader.session(session.id()).await.unwrap();
    assert_eq!((evaluations(&seen).await.len(), seen.leases().await.unwrap().len()), (1, 1));
    drop(seen.watch().await.unwrap());
    let refusals = [
        reader.create_session(sphere("", "")).await.err(),
        seen.ask(Default::default()).await.err(),
        seen.tell(vec![]).await.err(),
        seen.renew(vec![]).await.err(),
        seen.release(vec![]).await.err(),
        seen.add_evaluations(vec![]).await.err(),
        seen.enqueue(vec![]).await.err(),
        seen.pause().await.err(),
        seen.resume().await.err(),
        seen.stop().await.err(),
        seen.update(Some(1), None).await.err(),
        seen.delete().await.err(),
    ];
    assert_eq!(refusals.map(|refusal| refusal?.code()), [Some(Code::PermissionDenied); 12]);
}

#[test]
fn tls_works_and_each_mistake_is_named_at_once() {
    let folder = certificates();
    let server = Server::of(folder.start(&[&SERVE[..], &TLS].concat()));
    let (address, secure) = (&server.address, format!("https://{}", server.address));
    folder.write("wing.toml", SPEC);
    folder.igo(&["create", "wing.toml", "--server", &secure, "--tls-ca", "ca.pem"]).ok();
    patient_worker(&folder, address, &["--tls-ca", "ca.pem"]).ok();

    patient_worker(&folder, address, &[]).fails_with(&["needs TLS"]);
    patient_worker(&folder, &secure, &["--tls-ca", "other-ca.pem"]).fails_with(&["not signed by"]);
    let misnamed = secure.replace("127.0.0.1", "localhost");
    patient_worker(&folder, &misnamed, &["--tls-ca", "ca.pem"]).fails_with(&["not valid for name"]);
    patient_worker(&folder, &secure, &["--tls-ca", "absent.pem"]).fails_with(&["CA", "absent.pem"]);
    patient_worker(&folder, &secure, &["--tls-ca", "server.key"]).fails_with(&["CA", "PEM"]);
    let plain = folder.serve("memory");
    patient_worker(&folder, &plain.address, &["--tls-ca", "ca.pem"]).fails_with(&["not speak TLS"]);
    folder.igo(&["health", "--server", address]).ok();
}

#[test]
fn client_certificates_are_needed_beside_the_token() {
    let folder = certificates();
    let server = serve_with_tokens(&folder, &[&TLS[..], &["--tls-client-ca", "ca.pem"]].concat());
    let igo = |verb: &str, flags: &str| {
        let words = format!("{verb} --server {} --tls-ca ca.pem {flags}", server.address);
        folder.igo(&words.split_whitespace().collect::<Vec<_>>())
    };
    let worker = "--tls-client-cert worker.pem --tls-client-key worker.key";
    igo("list --token-file token", worker).ok();
    igo("list", worker).fails_with(&["needs a token"]);
    igo("list --token-file token", "").fails_with(&["needs a client certificate"]);
    igo("list --token-file token", &worker.replace("worker", "stranger"))
        .fails_with(&["client certificate is not one"]);
    igo("list", &worker.replace("worker.key", "stranger.key")).fails_with(&["key"]);
    igo("health", "").ok();
}

#[test]
fn a_server_that_would_be_open_or_broken_does_not_start() {
    let folder = certificates();
    folder.write("spec.toml", SPEC);
    folder.write("empty", "\n");
    folder.write("token", FULL);
    folder.write("two", "hunter2 hunter3");
    let open = ["--insecure", "--token-file", "--tls-client-ca"];
    for (words, said) in [
        ("serve --listen 0.0.0.0:0", &open[..]),
        ("serve --listen 0.0.0.0:0 --tls-cert server.pem --tls-key server.key", &open),
        ("run spec.toml --listen 0.0.0.0:0 -- true", &open),
        ("serve --token-file empty", &["empty must hold a token"]),
        ("serve --token-file two", &["one word"]),
        ("serve --token-file absent", &["token file absent"]),
        ("serve --read-token-file token", &["needs a full one"]),
        ("serve --token-file token --read-token-file token", &["must differ"]),
        ("serve --tls-cert server.pem", &["--tls-key"]),
        ("serve --tls-cert server.key --tls-key server.key", &["not a TLS certificate"]),
        ("serve --tls-cert server.pem --tls-key worker.key", &["worker.key", "server.pem"]),
    ] {
        let mut command = folder.command(IGO, &words.split(' ').collect::<Vec<_>>());
        command.env("IGO_LISTEN", FREE_PORT).env("IGO_TOKEN", "").env("IGO_INSECURE", "0");
        let ended = folder.spawn(&mut command).wait().fails_with(said);
        assert!(!ended.stderr.contains("hunter2") && !folder.path("igo.db").exists(), "{words}");
    }
}

#[test]
fn a_run_guards_its_server_and_keeps_secrets_from_its_command() {
    let folder = certificates();
    folder.write("spec.toml", SPEC);
    let script = "env >> seen; until [ -e go ]; do sleep 0.05; done; echo 1";
    let run = ["run", "spec.toml", "--json", "--listen", FREE_PORT, "--tls-client-ca", "ca.pem"];
    let mut command = folder.command(IGO, &[&run[..], &TLS, &["--", "sh", "-c", script]].concat());
    command.env("IGO_TOKEN", FULL).env("IGO_READ_TOKEN", READ).env("IGO_STORE", "hunter2.db");
    let mut run = folder.spawn(&mut command);
    let address = run.word_after("--server ");
    assert!(address.starts_with("https://"), "{address}");
    patient_worker(&folder, &address, &["--tls-ca", "ca.pem"]).fails_with(&["client certificate"]);
    folder.write("go", "");
    assert_eq!(run.wait().json()["evaluations"], 3);
    let seen = folder.read("seen");
    assert!(seen.contains("IGO_CANDIDATE_ID"));
    assert!([FULL, READ, "hunter2"].iter().all(|secret| !seen.contains(secret)));
}

#[tokio::test]
async fn bad_addresses_are_refused_and_absent_servers_all_named() {
    for address in ["", "farm", "farm:1,", "ftp://farm:1", "postgres://me:hunter2@farm:1/db"] {
        let error = Client::new(address).unwrap_err();
        assert!(matches!(error, Error::Address(_)) && !error.to_string().contains("hunter2"));
    }
    // Bound but not listening.
    let sockets = [(); 2].map(|()| tokio::net::TcpSocket::new_v4().unwrap());
    let absent = sockets.each_ref().map(|socket| {
        socket.bind(FREE_PORT.parse().unwrap()).unwrap();
        socket.local_addr().unwrap().to_string()
    });
    let folder = Folder::new();
    for verb in [&["list"][..], &["health", "--allow-standby"]] {
        folder
            .igo(&[verb, &["--server", &absent.join(",")]].concat())
            .fails_with(&[&absent[0], &absent[1]]);
    }
    let server = folder.serve("memory");
    folder.igo(&["list", "--server", &format!("{},{}", absent[0], server.address)]).ok();
}
