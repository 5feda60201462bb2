//! Reaching PostgreSQL in the ways that users of libpq know.

use std::fs::{self, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Child;

use crate::database::{control, new_database, password, sql};
use crate::harness::{Ended, Folder, IGO};
use crate::takeover::own_cluster;

/// Lists the sessions at `url`, with the folder as home and no `PG*` variables but those given.
fn list(folder: &Folder, url: &str, variables: &[(&str, &str)]) -> Ended {
    let mut command = folder.command(IGO, &["list", "--store", url]);
    command.env_clear().env("HOME", folder.path("")).envs(variables.iter().copied());
    folder.spawn(&mut command).wait()
}

/// The port, the database's name and the authority's file in a URL of the test cluster.
fn parts(url: &str) -> [&str; 3] {
    let between = |from, to| url.split_once(from).unwrap().1.split(to).next().unwrap();
    [
        between("@localhost:", '/'),
        between("@", '?').split_once('/').unwrap().1,
        between("cert=", '&'),
    ]
}

/// A cluster whose settings and certificates a test may change.
struct Private<'a> {
    folder: &'a Folder,
    cluster: String,
    script: Child,
    /// Without any setting.
    url: String,
    files: String,
}

impl<'a> Private<'a> {
    fn start(folder: &'a Folder) -> Option<Self> {
        let (cluster, script) = own_cluster(folder)?;
        let url = control(&cluster, &["new"]).split_once('?').unwrap().0.to_owned();
        let files = cluster.strip_suffix("/control").unwrap().to_owned();
        Some(Self { folder, cluster, script, url, files })
    }

    fn restart_after(&self, recipe: &str) {
        let mut command = self.folder.command("sh", &["-ec", recipe]);
        self.folder.spawn(command.current_dir(&self.files)).wait().ok();
        control(&self.cluster, &["stop"]);
        control(&self.cluster, &["start"]);
    }

    fn list(&self, settings: &str) -> Ended {
        let settings = settings.replace("FILES", &self.files);
        list(self.folder, &format!("{}?{settings}", self.url), &[])
    }
}

impl Drop for Private<'_> {
    fn drop(&mut self) {
        self.script.wait().unwrap();
    }
}

#[test]
fn a_frozen_host_is_passed_over() {
    let Some(url) = new_database() else { return };
    let folder = Folder::new();
    // As with a stopped process, the kernel accepts and nobody answers.
    let frozen = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = frozen.local_addr().unwrap();
    list(&folder, &url.replace('@', &format!("@{address},")), &[]).ok();
    let alone = format!("postgres://me@{address}/db?connect_timeout=1");
    list(&folder, &alone, &[]).fails_with(&["did not answer within 1s"]);
}

#[test]
fn a_host_that_takes_no_writes_is_named_and_passed_over() {
    let folder = Folder::new();
    let Some(replica) = Private::start(&folder) else { return };
    let url = new_database().unwrap();
    let [port, name, _] = parts(&url);
    let secret = password(&url);
    sql(&replica.url, &format!("CREATE DATABASE {name}"));
    sql(&replica.url, &format!("ALTER ROLE igo PASSWORD '{secret}'"));
    replica.restart_after("touch data/standby.signal");
    let first = replica.url.split(['@', '/']).nth(3).unwrap();
    let with = |second| format!("postgres://igo:{secret}@{first},{second}/{name}");
    list(&folder, &with(format!("localhost:{port}")), &[]).ok();
    list(&folder, &with(first.to_owned()), &[]).fails_with(&[first, "does not allow writes"]);
}

#[test]
fn urls_of_hosted_databases_work() {
    let Some(url) = new_database() else { return };
    let (folder, [port, ..]) = (Folder::new(), parts(&url));
    for setting in [
        "channel_binding=require",
        "target_session_attrs=primary&gssencmode=disable",
        "client_encoding=utf8&keepalives_count=3&tcp_user_timeout=20000&sslsni=0",
        "hostaddr=127.0.0.1&options=-c%20work_mem%3D8MB",
    ] {
        list(&folder, &format!("{url}&{setting}"), &[]).ok();
    }
    let portless = url.replace(&format!(":{port}/"), "/");
    list(&folder, &format!("{portless}&port={port}"), &[]).ok();
}

#[test]
fn variables_and_files_in_the_home_fill_in_what_a_url_leaves_out() {
    let Some(url) = new_database() else { return };
    let (folder, [port, name, roots]) = (Folder::new(), parts(&url));
    let place =
        [("PGHOST", "localhost"), ("PGPORT", port), ("PGDATABASE", name), ("PGUSER", "igo")];
    let with = |more: &[_]| list(&folder, "postgres://", &[&place, more].concat());
    with(&[]).fails_with(&["password"]);
    with(&[("PGPASSWORD", password(&url))]).ok();
    with(&[("PGSSLMODE", "always")]).fails_with(&["PGSSLMODE", "verify-full"]);
    list(&folder, &url, &[("PGPASSWORD", "wrong"), ("PGPORT", "none"), ("PGUSER", "nobody")]).ok();

    let others = format!("# igo\r\nlocalhost:1:*:igo:wrong\r\n\\*:*:*:igo:wrong\r\n*:*:{name}\r\n");
    let line = format!("localhost:{port}:*:i\\go:{}\r\n*:*:*:*:wrong", password(&url));
    folder.write(".pgpass", others + &line);
    let allow = |mode| fs::set_permissions(folder.path(".pgpass"), Permissions::from_mode(mode));
    allow(0o644).unwrap();
    with(&[]).fails_with(&["chmod 600"]);
    allow(0o600).unwrap();
    with(&[]).ok();
    with(&[("PGPASSFILE", "elsewhere")]).fails_with(&["password"]);

    with(&[("PGSSLMODE", "verify-full")]).fails_with(&["certificate"]);
    fs::create_dir(folder.path(".postgresql")).unwrap();
    fs::copy(roots, folder.path(".postgresql/root.crt")).unwrap();
    with(&[("PGSSLMODE", "verify-full")]).ok();
}

#[test]
fn plain_text_and_unix_sockets_are_used_where_the_mode_allows() {
    let folder = Folder::new();
    let Some(database) = Private::start(&folder) else { return };
    database.list("sslmode=allow").ok();
    database.restart_after(
        "printf '%s all all %s scram-sha-256\n' hostnossl 127.0.0.1/32 local '' > data/pg_hba.conf
         echo \"unix_socket_directories = '$PWD/data'\" >> data/postgresql.conf",
    );
    for settings in ["", "sslmode=prefer", "sslmode=allow", "host=FILES/data&sslmode=require"] {
        database.list(settings).ok();
    }
    let encoded = format!("{}/data", database.files).replace('/', "%2F");
    list(&folder, &database.url.replace("localhost", &encoded), &[]).ok();
    database.list("sslmode=require").fails_with(&["pg_hba.conf"]);
    database.list("sslrootcert=FILES/ca.pem").fails_with(&["pg_hba.conf"]);
    database.list("channel_binding=require").fails_with(&["channel binding"]);
}

#[test]
fn certificates_may_be_self_signed_or_of_version_1() {
    let folder = Folder::new();
    let Some(database) = Private::start(&folder) else { return };
    let request = "openssl req -new -key server.key -subj /CN=localhost";
    database.restart_after(&format!(
        "{request} -x509 -addext subjectAltName=DNS:localhost > server.pem"
    ));
    database.list("sslmode=verify-full&sslrootcert=FILES/server.pem").ok();
    database.list("sslmode=verify-full&sslrootcert=FILES/ca.pem").fails_with(&["certificate"]);

    // From OpenSSL 3.2 on, version 1 must be asked for.
    let old = "$(openssl req -help 2>&1 | grep -o -- -x509v1 || echo -x509) -config /dev/null";
    for key in ["-newkey rsa:2048", "-newkey ec -pkeyopt ec_paramgen_curve:P-256"] {
        database.restart_after(&format!(
            "openssl req {old} {key} -nodes -subj /CN=igo -keyout new.key -out new.pem
             cat new.key > server.key; cat new.pem > server.pem
             echo \"ssl_ca_file = '$PWD/server.pem'\" >> data/postgresql.conf
             echo hostssl all all 127.0.0.1/32 cert > data/pg_hba.conf"
        ));
        let client = "sslmode=require&sslcert=FILES/new.pem&sslkey=FILES/new.key";
        for version in ["TLSv1.2", "TLSv1.3"] {
            database.list(&format!("{client}&ssl_max_protocol_version={version}")).ok();
        }
        database.list("sslmode=require").fails_with(&["client certificate"]);
        database.list(&format!("{client}&sslrootcert=FILES/new.pem")).fails_with(&["version 1"]);
    }
}
