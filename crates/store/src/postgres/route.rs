//! Finding a way in: each host, each of its addresses, and with TLS or without.

use std::io;
use std::net::IpAddr;

use tokio::net::lookup_host;
use tokio::time::timeout;
use tokio_postgres::Config;
use tokio_postgres::config::SslMode;

use super::connection::{Connection, Life};
use super::database::{Database, Host};
use crate::Error;

/// The first connection that can be made, and its settings, which lead to the same server again.
pub(super) async fn find(database: &Database, life: &Life) -> Result<(Connection, Config), Error> {
    let mut failures = Vec::new();
    for host in &database.hosts {
        let addresses = addresses(database, host).await.unwrap_or_else(|error| {
            failures.push((host, error.into()));
            Vec::new()
        });
        let modes = if host.is_socket() { &[SslMode::Disable] } else { database.tls.modes };
        for address in addresses {
            for &mode in modes {
                let config = database.config(host, address, mode);
                let failure = match Connection::open(database, &config, life).await {
                    Ok(connection) => return Ok((connection, config)),
                    Err(failure) => failure,
                };
                failures.push((host, failure.error));
                if !failure.may_depend_on_tls {
                    break;
                }
            }
        }
    }
    Err(summary(failures, database.hosts.len() > 1))
}

/// A Unix socket has no address.
async fn addresses(database: &Database, host: &Host) -> io::Result<Vec<Option<IpAddr>>> {
    if host.is_socket() || host.address.is_some() {
        return Ok(vec![host.address]);
    }
    let found = timeout(database.timeout, lookup_host((&*host.name, host.port))).await??;
    Ok(found.map(|address| Some(address.ip())).collect())
}

/// One error for every try. It is final only if each host has refused the login.
fn summary(failures: Vec<(&Host, Error)>, names_hosts: bool) -> Error {
    let has_refused = |host: &Host| {
        failures.iter().any(|(other, error)| std::ptr::eq(*other, host) && !error.may_pass())
    };
    let mut messages = Vec::new();
    for (host, error) in &failures {
        let message = if names_hosts { format!("{host}: {error}") } else { error.to_string() };
        if !messages.contains(&message) {
            messages.push(message);
        }
    }
    match failures.iter().all(|(host, _)| has_refused(host)) {
        true => Error::Rejected(messages.join("; ")),
        false => io::Error::other(messages.join("; ")).into(),
    }
}
