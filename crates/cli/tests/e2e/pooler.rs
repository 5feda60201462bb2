//! A server behind PgBouncer, which has one code for every refusal.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use tokio::net::TcpSocket;

use crate::database::{new_database, skipped_for_want_of, sql};
use crate::harness::{FREE_PORT, Folder, Running, Server};
use crate::specs::*;

const PGBOUNCER: &str = "/usr/sbin/pgbouncer";

/// A database with a user of its own, and a server that reaches it through PgBouncer.
struct Pooled {
    folder: Folder,
    /// Past the pooler, for the cluster's owner.
    direct: String,
    /// Of the database and of its user.
    name: String,
    /// Keeps the pooler's port from others while it restarts.
    port: TcpSocket,
    pooler: Option<Running>,
}

impl Pooled {
    fn start() -> Option<(Self, Server)> {
        let direct = new_database()?;
        if !fs::exists(PGBOUNCER).unwrap() {
            skipped_for_want_of("pgbouncer");
            return None;
        }
        let name = sql(&direct, "SELECT current_database()");
        let user = format!(
            "CREATE USER {name} PASSWORD 'hunter2'; CREATE SCHEMA igo AUTHORIZATION {name}"
        );
        sql(&direct, &user);
        let port = TcpSocket::new_v4().unwrap();
        port.set_reuseaddr(true).unwrap();
        port.bind(FREE_PORT.parse().unwrap()).unwrap();
        let mut pooled = Self { folder: Folder::new(), direct, name, port, pooler: None };
        fs::set_permissions(pooled.folder.path(""), fs::Permissions::from_mode(0o755)).unwrap();
        pooled.restart("", "");
        let (name, address) = (&pooled.name, pooled.port.local_addr().unwrap());
        let server = pooled.folder.serve(&format!("postgres://{name}:hunter2@{address}/pool"));
        Some((pooled, server))
    }

    /// With `from` replaced by `to` in its files.
    fn restart(&mut self, from: &str, to: &str) {
        self.pooler = None;
        let (name, address) = (&self.name, self.port.local_addr().unwrap());
        let database_port = sql(&self.direct, "SHOW port");
        let settings = format!(
            "[databases]\npool = host=127.0.0.1 port={database_port} dbname={name}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {}\nunix_socket_dir =\n\
             auth_type = scram-sha-256\nauth_file = users\nserver_tls_sslmode = require\n\
             server_login_retry = 1\nmax_client_conn = 100\n",
            address.port()
        );
        self.folder.write("pgbouncer.ini", settings.replace(from, to));
        self.folder.write("users", format!("\"{name}\" \"hunter2\"\n").replace(from, to));
        let is_root = self.folder.command("id", &["-u"]).output().unwrap().stdout == b"0\n";
        let user: &[&str] = if is_root { &["--user", "nobody"] } else { &[] };
        let args = [user, &["pgbouncer.ini"]].concat();
        let mut pooler = self.folder.spawn(&mut self.folder.command(PGBOUNCER, &args));
        pooler.word_after("process up");
        self.pooler = Some(pooler);
    }
}

#[test]
fn a_server_that_the_pooler_refuses_says_so_and_exits() {
    let changes = [
        ("hunter2", "other", "authentication failed"),
        ("\"test_", "\"other_", "authentication failed"),
        ("pool =", "other =", "no such database"),
        ("dbname=", "dbname=absent_", "does not exist"),
    ];
    for (from, to, cause) in changes {
        let Some((mut pooled, server)) = Pooled::start() else { return };
        pooled.restart(from, to);
        server.process.wait().fails_with(&[cause]);
    }
}

#[test]
fn a_server_that_the_database_behind_the_pooler_refuses_says_so_and_exits() {
    let changes = [
        ("ALTER USER {} PASSWORD 'other'", "password authentication failed"),
        ("ALTER USER {} NOLOGIN", "not permitted to log in"),
        ("REVOKE CONNECT ON DATABASE {} FROM PUBLIC", "permission denied for database"),
        ("REVOKE ALL ON igo.format FROM {}", "permission denied for table"),
    ];
    for (change, cause) in changes {
        let Some((mut pooled, server)) = Pooled::start() else { return };
        sql(&pooled.direct, &change.replace("{}", &pooled.name));
        pooled.restart("", "");
        server.process.wait().fails_with(&[cause]);
    }
}

#[tokio::test]
async fn a_server_waits_for_a_pooler_or_a_database_that_is_full() {
    let Some((mut pooled, mut server)) = Pooled::start() else { return };
    let session = server.create(sphere("", "")).await;
    let out = ask(&session, 1).await;
    pooled.restart("max_client_conn = 100", "max_client_conn = 1");
    server.process.word_after("no more connections allowed");

    sql(&pooled.direct, &format!("ALTER USER {} CONNECTION LIMIT 0", pooled.name));
    pooled.restart("", "");
    server.process.word_after("too many connections");
    sql(&pooled.direct, &format!("ALTER USER {} CONNECTION LIMIT -1", pooled.name));
    server.process.word_after("took over");
    assert_eq!(tell(&session, &out).await.accepted, 1);
}
