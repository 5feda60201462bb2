//! libpq's connection settings, from a URL and the `PG*` variables. No message quotes a value that
//! could be a part of a password.

use std::collections::HashMap;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

const SHAPE: &str = "it must be like postgres://USER:PASSWORD@HOST/NAME";

/// The keywords that are understood, each with the variable that is its default.
const KNOWN: [(&str, &str); 28] = [
    ("application_name", "PGAPPNAME"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("dbname", "PGDATABASE"),
    ("fallback_application_name", ""),
    ("gssencmode", "PGGSSENCMODE"),
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("keepalives", ""),
    ("keepalives_count", ""),
    ("keepalives_idle", ""),
    ("keepalives_interval", ""),
    ("keepalives_retries", ""),
    ("options", "PGOPTIONS"),
    ("passfile", "PGPASSFILE"),
    ("password", "PGPASSWORD"),
    ("port", "PGPORT"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslmode", "PGSSLMODE"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslsni", "PGSSLSNI"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("tcp_user_timeout", ""),
    ("user", "PGUSER"),
];

/// These make no difference to a store: it speaks UTF-8, and only one host takes its writes.
const HARMLESS: [&str; 3] = ["client_encoding", "load_balance_hosts", "sslcompression"];

/// Variables that would change where libpq connects, or what it accepts.
const UNREAD: [&str; 6] =
    ["PGSERVICE", "PGREQUIREAUTH", "PGREQUIREPEER", "PGSSLCRL", "PGSSLCRLDIR", "PGSSLCERTMODE"];

/// Values by keyword, each with the name that it was given under.
pub(super) struct Settings(HashMap<&'static str, (&'static str, String)>);

impl Settings {
    pub(super) fn read(url: &str) -> Result<Self, String> {
        let rest = url.split_once(':').and_then(|(_, rest)| rest.strip_prefix("//"));
        let rest = rest.ok_or(SHAPE)?;
        let (base, query) = rest.split_once('?').unwrap_or((rest, ""));
        // Otherwise a part of the password would be taken for the host, and shown.
        if base.matches('@').count() > 1 || query.contains('@') {
            return Err("write an @ in a name or password as %40, and a ? as %3F".into());
        }
        let mut settings = Self(HashMap::new());
        for (keyword, variable) in KNOWN.into_iter().filter(|(_, name)| !name.is_empty()) {
            settings.0.extend(std::env::var(variable).map(|value| (keyword, (variable, value))));
        }
        for variable in UNREAD.into_iter().filter(|name| std::env::var_os(name).is_some()) {
            tracing::warn!("{variable} is set, and igo does not read it");
        }
        for (keyword, value) in parts(base)?.into_iter().filter(|(_, value)| !value.is_empty()) {
            settings.set(keyword, &value)?;
        }
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=').ok_or("a setting after the ? has no =")? {
                // As JDBC writes it.
                ("ssl", "true") => settings.set("sslmode", "require")?,
                (keyword, value) => settings.set(keyword, value)?,
            }
        }
        Ok(settings)
    }

    fn set(&mut self, keyword: &str, encoded: &str) -> Result<(), String> {
        if HARMLESS.contains(&keyword) {
            return Ok(());
        }
        let known = KNOWN.into_iter().find(|(known, _)| *known == keyword);
        let (keyword, _) = known.ok_or_else(|| format!("igo has no setting `{keyword}`"))?;
        let value = percent_decode_str(encoded).decode_utf8();
        let value = value.map_err(|_| format!("{keyword} is not UTF-8"))?;
        self.0.insert(keyword, (keyword, value.into_owned()));
        Ok(())
    }

    /// A value, unless it is unset or empty.
    pub(super) fn text(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword).map(|(_, value)| value.as_str()).filter(|value| !value.is_empty())
    }

    /// The entries of a value that has one for each host.
    pub(super) fn list(&self, keyword: &str) -> Vec<&str> {
        self.text(keyword).map(|list| list.split(',').map(str::trim).collect()).unwrap_or_default()
    }

    pub(super) fn number<T: FromStr>(&self, keyword: &str) -> Result<Option<T>, String> {
        let number = self.text(keyword).map(|text| text.trim().parse()).transpose();
        number.map_err(|_| format!("{} is not a whole number in range", self.name(keyword)))
    }

    /// A value that must be one of the `allowed`.
    pub(super) fn one_of(&self, keyword: &str, allowed: &[&str]) -> Result<Option<&str>, String> {
        match self.text(keyword) {
            Some(value) if !allowed.contains(&value) => Err(format!(
                "igo takes only these for {}: {}",
                self.name(keyword),
                allowed.join(", ")
            )),
            value => Ok(value),
        }
    }

    /// The keyword, or the variable that its value came from.
    pub(super) fn name<'a>(&self, keyword: &'a str) -> &'a str {
        self.0.get(keyword).map_or(keyword, |(name, _)| name)
    }
}

/// The settings in `USER:PASSWORD@HOST:PORT,HOST:PORT/NAME`, still percent-encoded.
fn parts(base: &str) -> Result<[(&'static str, String); 5], String> {
    let (login, place) = base.split_once('@').unwrap_or(("", base));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (servers, name) = place.split_once('/').unwrap_or((place, ""));
    let (mut hosts, mut ports) = (Vec::new(), Vec::new());
    for server in servers.split(',') {
        let (host, port) = match server.strip_prefix('[') {
            Some(bracketed) => bracketed.split_once(']').ok_or(SHAPE)?,
            None => server.split_at(server.find(':').unwrap_or(server.len())),
        };
        hosts.push(host);
        ports.push(port.strip_prefix(':').unwrap_or(port));
    }
    if ports.concat().is_empty() {
        ports.clear();
    }
    Ok([
        ("user", user.into()),
        ("password", password.into()),
        ("host", hosts.join(",")),
        ("port", ports.join(",")),
        ("dbname", name.into()),
    ])
}
