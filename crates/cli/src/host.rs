//! A server inside this process.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;

use anyhow::{Context, bail};
use igo_client::{Client, Credentials};
use igo_server::{Access, ServeError, Server};
use igo_store::Sqlite;
use tokio::net::{TcpListener, lookup_host};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:50051";
pub const DEFAULT_STORE: &str = "igo.db";
const ANY_FREE_PORT: &str = "127.0.0.1:0";

/// Whom a server is for.
pub enum Role<'a> {
    /// Others, at this address. It may be a standby.
    Serve(&'a str, Access),
    /// This process, and others at this address, or else where they look first if that is free.
    Run(Option<&'a str>, Access),
    /// This process alone.
    Private,
}

#[derive(Debug, thiserror::Error)]
#[error("the database is in use by another igo process. Join that one with --server")]
pub struct DatabaseInUse;

pub struct Host {
    /// Where it listens.
    pub bound: SocketAddr,
    has_tls: bool,
    /// This process comes in by a port and a token of its own, whatever is asked of others.
    own_door: Option<(SocketAddr, String)>,
    stop: CancellationToken,
    serving: JoinHandle<Result<(), ServeError>>,
}

impl Host {
    pub async fn start(store: &str, role: Role<'_>) -> anyhow::Result<Self> {
        let (public, is_own) = match role {
            Role::Serve(address, access) => (Some((Some(address), access)), false),
            Role::Run(address, access) => (Some((address, access)), true),
            Role::Private => (None, true),
        };
        // Before the store is opened, so that a refusal leaves no file behind.
        if let Some((Some(address), access)) = &public {
            let resolved = lookup_host(address).await.with_context(|| cannot_listen(address))?;
            for address in resolved {
                access.check(address)?;
            }
        }
        let file = igo_store::file_of(store).filter(|_| public.is_some());
        let last_address = file.and_then(Sqlite::last_advertised);
        let server = open(store).await?;
        if is_own && server.is_standby() {
            bail!(DatabaseInUse);
        }
        let (mut listeners, mut own_door) = (Vec::new(), None);
        if let Some((address, access)) = public {
            listeners.push((bind(address, last_address).await?, access));
        }
        if is_own {
            let listener = TcpListener::bind(ANY_FREE_PORT).await?;
            let token = uuid::Uuid::new_v4().to_string();
            let access = Access::default().with_tokens(&token, None)?;
            own_door = Some((listener.local_addr()?, token));
            listeners.push((listener, access));
        }
        let (bound, has_tls) = (listeners[0].0.local_addr()?, listeners[0].1.has_tls());
        let stop = CancellationToken::new();
        let serving = tokio::spawn(server.serve_on(listeners, stop.clone().cancelled_owned()));
        let host = Self { bound, has_tls, own_door, stop, serving };
        // A convenience for commands in this folder, on any host; a full disk must not keep the server from starting.
        if let Some(file) = file
            && let Err(error) = Sqlite::advertise(file, &host.public_address())
        {
            tracing::warn!("cannot note the server's address beside the store: {error}");
        }
        Ok(host)
    }

    /// This process's client.
    pub fn client(&self) -> anyhow::Result<Client> {
        let (address, token) = self.own_door.as_ref().context("this server is only for others")?;
        let credentials = Credentials::default().with_token(token)?;
        Ok(Client::with_credentials(&address.to_string(), &credentials)?)
    }

    /// Where clients on this machine reach it.
    pub fn address(&self) -> String {
        let mut address = self.bound;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        self.with_scheme(address.to_string())
    }

    /// Where clients on other machines reach it, if any can.
    pub fn public_address(&self) -> String {
        match host_name().filter(|_| self.bound.ip().is_unspecified()) {
            Some(name) => self.with_scheme(format!("{name}:{}", self.bound.port())),
            None => self.address(),
        }
    }

    fn with_scheme(&self, address: String) -> String {
        if self.has_tls { format!("https://{address}") } else { address }
    }

    /// Serves until `shutdown` is ready, then drains and closes the store.
    pub async fn serve_until(mut self, shutdown: impl Future<Output = ()>) -> anyhow::Result<()> {
        tokio::select! {
            served = &mut self.serving => return Ok(served??),
            () = shutdown => self.stop.cancel(),
        }
        Ok(self.serving.await??)
    }

    pub async fn stop(self) -> anyhow::Result<()> {
        self.serve_until(async {}).await
    }
}

/// The address that the server which has the store at `file` has noted, as this machine reaches it.
pub fn server_of(file: &Path) -> Option<String> {
    let address = Sqlite::advertised(file)?;
    let (scheme, rest) = address.split_at(address.find("://").map_or(0, |start| start + 3));
    // A laptop's or a container's name often cannot be looked up, even by itself.
    match rest.rsplit_once(':').filter(|(name, _)| Some(*name) == host_name().as_deref()) {
        Some((_, port)) => Some(format!("{scheme}{}:{port}", Ipv4Addr::LOCALHOST)),
        None => Some(address),
    }
}

/// This machine's name, if an address can hold it.
fn host_name() -> Option<String> {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
    let name = gethostname::gethostname().into_string().ok();
    name.filter(|name| !name.is_empty() && name.chars().all(is_plain))
}

async fn open(store: &str) -> anyhow::Result<Server> {
    match (Server::open(store).await, igo_store::file_of(store)) {
        (Err(error), Some(file)) if error.is_store_in_use() => match server_of(file) {
            Some(address) => Err(anyhow::Error::from(error).context(format!(
                "give commands --server {address} to join that server, or choose another --store"
            ))),
            None => bail!(error),
        },
        (opened, _) => Ok(opened?),
    }
}

async fn bind(address: Option<&str>, last_address: Option<String>) -> anyhow::Result<TcpListener> {
    if let Some(address) = address {
        return TcpListener::bind(address).await.with_context(|| cannot_listen(address));
    }
    // Workers that joined the last run are still trying its port. The first that is free is taken.
    let last_port = last_address.and_then(|last| last.rsplit_once(':')?.1.parse::<u16>().ok());
    let last = last_port.map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
    let choices = [Some(DEFAULT_ADDRESS.parse()?), last, Some(ANY_FREE_PORT.parse()?)];
    let choices: Vec<SocketAddr> = choices.into_iter().flatten().collect();
    TcpListener::bind(&choices[..]).await.with_context(|| cannot_listen(DEFAULT_ADDRESS))
}

fn cannot_listen(address: &str) -> String {
    format!("cannot listen on {address}")
}

/// The URL of the dashboard of the server at `address`, without a final slash.
pub fn dashboard_at(address: &str) -> String {
    let scheme = if address.contains("://") { "" } else { "http://" };
    format!("{scheme}{}", address.trim_end_matches('/'))
}
