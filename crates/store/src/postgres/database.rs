//! A database's hosts, and how to log in to each, with the meaning that libpq gives its settings.

use std::fmt;
use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslMode, SslNegotiation, TargetSessionAttrs};

use super::passfile;
use super::settings::Settings;
use super::tls::Tls;
use crate::Error;

const PORT: u16 = 5432;
/// Where Linux distributions put the socket, and where PostgreSQL's own build does.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How long the network may leave data unacknowledged.
const TCP_TIMEOUT: Duration = Duration::from_secs(15);

/// Where a database is, and how to get in. It displays without its user or password.
pub(super) struct Database {
    pub(super) hosts: Vec<Host>,
    pub(super) tls: Tls,
    /// The time for the whole handshake with one address.
    pub(super) timeout: Duration,
    /// What all hosts share.
    config: Config,
}

pub(super) struct Host {
    /// A name, an address, or the folder of a Unix socket.
    pub(super) name: String,
    /// Where to connect, in place of what the name resolves to.
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
    password: Option<String>,
}

impl Database {
    pub(super) fn parse(url: &str) -> Result<Self, Error> {
        Settings::read(url).and_then(|settings| Self::new(&settings)).map_err(Error::Url)
    }

    fn new(settings: &Settings) -> Result<Self, String> {
        let user = match settings.text("user") {
            Some(user) => user.to_owned(),
            None => whoami::username().map_err(|_| "it needs a user's name")?,
        };
        let name = settings.text("dbname").unwrap_or(&user);
        let mut config = Config::new();
        config.user(&user).dbname(name);
        configure_session(&mut config, settings)?;
        configure_socket(&mut config, settings)?;
        let timeout = match settings.number::<i32>("connect_timeout")? {
            Some(seconds @ 1..) => Duration::from_secs(seconds as u64),
            _ => CONNECT_TIMEOUT,
        };
        let mut hosts = hosts(settings)?;
        for host in &mut hosts {
            let place = if host.name == socket_folder() { "localhost" } else { &host.name };
            let wanted = [place, &host.port.to_string(), name, &user];
            let saved = || passfile::password(settings.text("passfile"), wanted);
            host.password = settings.text("password").map(str::to_owned).or_else(saved);
        }
        Ok(Self { hosts, tls: Tls::new(settings)?, timeout, config })
    }

    /// The settings for one try at a host.
    pub(super) fn config(&self, host: &Host, address: Option<IpAddr>, mode: SslMode) -> Config {
        let mut config = self.config.clone();
        config.host(&host.name).port(host.port).ssl_mode(mode);
        if let Some(address) = address {
            config.hostaddr(address);
        }
        if let Some(password) = &host.password {
            config.password(password);
        }
        if mode == SslMode::Disable {
            config.ssl_negotiation(SslNegotiation::Postgres);
        }
        config
    }
}

fn configure_session(config: &mut Config, settings: &Settings) -> Result<(), String> {
    // A store needs a host that takes writes, which each of these allows.
    settings.one_of("target_session_attrs", &["any", "read-write", "primary"])?;
    settings.one_of("gssencmode", &["disable", "prefer"])?;
    config.target_session_attrs(TargetSessionAttrs::ReadWrite);
    config.channel_binding(
        match settings.one_of("channel_binding", &["disable", "prefer", "require"])? {
            Some("disable") => ChannelBinding::Disable,
            Some("require") => ChannelBinding::Require,
            _ => ChannelBinding::Prefer,
        },
    );
    if settings.one_of("sslnegotiation", &["postgres", "direct"])? == Some("direct") {
        config.ssl_negotiation(SslNegotiation::Direct);
    }
    if let Some(options) = settings.text("options") {
        config.options(options);
    }
    let name = settings.text("application_name").or(settings.text("fallback_application_name"));
    config.application_name(name.unwrap_or("igo"));
    Ok(())
}

fn configure_socket(config: &mut Config, settings: &Settings) -> Result<(), String> {
    // Zero asks for the default.
    let positive = |keyword| Ok::<_, String>(settings.number::<u32>(keyword)?.filter(|&n| n > 0));
    let seconds = |number: u32| Duration::from_secs(number.into());
    config.keepalives(settings.number::<i32>("keepalives")? != Some(0));
    config.keepalives_idle(
        positive("keepalives_idle")?.map_or(TCP_TIMEOUT, seconds).min(TCP_TIMEOUT),
    );
    if let Some(interval) = positive("keepalives_interval")? {
        config.keepalives_interval(seconds(interval));
    }
    if let Some(count) = positive("keepalives_count")?.or(positive("keepalives_retries")?) {
        config.keepalives_retries(count);
    }
    // It is in milliseconds. Less than a second would end a connection for one lost packet.
    let milliseconds = |number: u32| Duration::from_millis(number.max(1000).into());
    config.tcp_user_timeout(positive("tcp_user_timeout")?.map_or(TCP_TIMEOUT, milliseconds));
    Ok(())
}

fn hosts(settings: &Settings) -> Result<Vec<Host>, String> {
    let [names, addresses, ports] = ["host", "hostaddr", "port"].map(|key| settings.list(key));
    let count = names.len().max(addresses.len()).max(1);
    let fits = |list: &[&str]| list.is_empty() || list.len() == count;
    if !fits(&names) || !fits(&addresses) || !fits(&ports) && ports.len() > 1 {
        return Err("the numbers of hosts, of hostaddr values and of ports do not match".into());
    }
    let host = |index: usize| {
        let [name, address, port] = [&names, &addresses, &ports]
            .map(|list| list.get(index).or(list.first()).copied().filter(|text| !text.is_empty()));
        let bad = |keyword, kind| format!("{} is not {kind}", settings.name(keyword));
        let port = port.map(str::parse).transpose().map_err(|_| bad("port", "a port's number"))?;
        let parsed = address.map(str::parse).transpose();
        Ok(Host {
            name: name.or(address).unwrap_or_else(|| socket_folder()).to_owned(),
            address: parsed.map_err(|_| bad("hostaddr", "an IP address"))?,
            port: port.unwrap_or(PORT),
            password: None,
        })
    };
    (0..count).map(host).collect()
}

fn socket_folder() -> &'static str {
    let [usual, other] = SOCKET_FOLDERS;
    if Path::new(usual).is_dir() { usual } else { other }
}

impl Host {
    pub(super) fn is_socket(&self) -> bool {
        self.address.is_none() && self.name.starts_with('/')
    }
}

impl fmt::Display for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name.contains(':') {
            true => write!(formatter, "[{}]:{}", self.name, self.port),
            false => write!(formatter, "{}:{}", self.name, self.port),
        }
    }
}

impl fmt::Display for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts: Vec<String> = self.hosts.iter().map(Host::to_string).collect();
        let name = self.config.get_dbname().unwrap_or_default();
        write!(formatter, "postgres://{}/{name}", hosts.join(","))
    }
}
