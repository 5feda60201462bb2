//! A server inside this process.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::{Context, bail};
use igo_server::{ServeError, Server};
use igo_store::Sqlite;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:50051";
pub const DEFAULT_STORE: &str = "igo.db";
const ANY_FREE_PORT: &str = "127.0.0.1:0";

/// Where a server listens.
pub enum Listen<'a> {
    At(&'a str),
    /// Where other workers look first, or else on a free port.
    DefaultIfFree,
    /// On a free port, for this process alone.
    Privately,
}

pub struct Host {
    /// Where it listens.
    pub bound: SocketAddr,
    stop: CancellationToken,
    serving: JoinHandle<Result<(), ServeError>>,
}

impl Host {
    pub async fn start(store: &str, listen: Listen<'_>) -> anyhow::Result<Self> {
        let file = igo_store::file_of(store);
        let server = match (Server::open(store).await, file) {
            (Err(error), Some(file)) if error.is_store_in_use() => match Sqlite::advertised(file) {
                Some(address) => bail!(
                    "{error}, at {address}. Join that one with --server, or choose another --store"
                ),
                None => bail!(error),
            },
            (opened, _) => opened?,
        };
        let listener = match listen {
            Listen::At(address) => TcpListener::bind(address)
                .await
                .with_context(|| format!("cannot listen on {address}"))?,
            Listen::DefaultIfFree => match TcpListener::bind(DEFAULT_ADDRESS).await {
                Err(error) if error.kind() == ErrorKind::AddrInUse => {
                    TcpListener::bind(ANY_FREE_PORT).await?
                }
                bound => bound?,
            },
            Listen::Privately => TcpListener::bind(ANY_FREE_PORT).await?,
        };
        let (bound, stop) = (listener.local_addr()?, CancellationToken::new());
        let serving = tokio::spawn(server.serve(listener, stop.clone().cancelled_owned()));
        let host = Self { bound, stop, serving };
        // A convenience for commands in this folder; a full disk must not keep the server from starting.
        if let Some(file) = file.filter(|_| !matches!(listen, Listen::Privately))
            && let Err(error) = Sqlite::advertise(file, &host.address())
        {
            tracing::warn!("cannot note the server's address beside the store: {error}");
        }
        Ok(host)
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
        address.to_string()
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
