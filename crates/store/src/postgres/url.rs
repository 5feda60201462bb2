//! A database's URL. No message quotes it, since it may hold a password.

use std::fmt;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, TargetSessionAttrs};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::tls::TlsOptions;
use crate::Error;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How long the network may leave data unacknowledged.
const TCP_TIMEOUT: Duration = Duration::from_secs(15);

/// Where a database is, and how to get in. It displays without its user or password.
pub(super) struct Database {
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

impl Database {
    pub(super) fn parse(url: &str) -> Result<Self, Error> {
        let malformed = || Error::Url("it must be like postgres://USER:PASSWORD@HOST/NAME".into());
        if url.split_once(':').is_none_or(|(_, rest)| !rest.starts_with("//")) {
            return Err(malformed());
        }
        let (base, query) = url.split_once('?').unwrap_or((url, ""));
        // Otherwise a part of the password would be taken for the host, and shown.
        if base.matches('@').count() > 1 || query.contains('@') {
            return Err(Error::Url(
                "write an @ in a name or password as %40, and a ? as %3F".into(),
            ));
        }
        let mut options = TlsOptions::default();
        let others: Vec<&str> = query
            .split('&')
            .filter(|pair| {
                let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
                !options.take(key, &percent_decode_str(value).decode_utf8_lossy())
            })
            .collect();
        let mut config: Config = format!("{base}?{}", others.join("&"))
            .parse()
            .map_err(|error| Error::Url(Error::from(error).to_string()))?;
        if config.get_hosts().is_empty() {
            return Err(malformed());
        }
        let (mode, tls) = options.connector().map_err(Error::Url)?;
        config.ssl_mode(mode).target_session_attrs(TargetSessionAttrs::ReadWrite);
        if config.get_application_name().is_none() {
            config.application_name("igo");
        }
        config.connect_timeout(*config.get_connect_timeout().unwrap_or(&CONNECT_TIMEOUT));
        config.tcp_user_timeout(*config.get_tcp_user_timeout().unwrap_or(&TCP_TIMEOUT));
        config.keepalives_idle(config.get_keepalives_idle().min(TCP_TIMEOUT));
        Ok(Self { config, tls })
    }

    /// Time to try each host, and then to log in.
    pub(super) fn time_to_connect(&self) -> Duration {
        let each = self.config.get_connect_timeout().unwrap_or(&CONNECT_TIMEOUT);
        each.saturating_mul(self.config.get_hosts().len() as u32 + 1)
    }
}

impl fmt::Display for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ports = self.config.get_ports().iter().chain([&5432]).cycle();
        let hosts: Vec<String> = std::iter::zip(self.config.get_hosts(), ports)
            .map(|(host, port)| match host {
                Host::Tcp(name) => format!("{name}:{port}"),
                Host::Unix(folder) => folder.display().to_string(),
            })
            .collect();
        write!(
            formatter,
            "postgres://{}/{}",
            hosts.join(","),
            self.config.get_dbname().unwrap_or("")
        )
    }
}
