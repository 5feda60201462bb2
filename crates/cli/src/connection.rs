//! Finding the server that a command means.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::bail;
use igo_client::{Client, Code, Error, Session};
use igo_server::ServeError;

use crate::host::{DEFAULT_ADDRESS, DEFAULT_STORE, DatabaseInUse, Host, Role, server_of};
use crate::security::ClientSecurity;

/// How long to queue behind other commands that are each serving the store for a moment.
const STORE_PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Connection {
    /// The server's HOST:PORT or https://HOST:PORT, and any standbys' after commas [default: the one that has the store, else 127.0.0.1:50051]
    #[arg(long, env = "IGO_SERVER", value_name = "ADDR")]
    server: Option<String>,
    /// The store to use where no server is named [default: igo.db]
    #[arg(long, env = "IGO_STORE", hide_env_values = true)]
    store: Option<String>,
    #[command(flatten)]
    pub security: ClientSecurity,
    #[arg(skip)]
    is_hosting: AtomicBool,
}

impl Connection {
    /// The server that the user named. The flag `--store` beats the variable IGO_SERVER.
    pub fn server(&self) -> Option<&str> {
        let store_wins = is_flag(&self.store, "IGO_STORE") && !is_flag(&self.server, "IGO_SERVER");
        self.server.as_deref().filter(|_| !store_wins)
    }

    /// Whether this process is serving the store, so that no other can change anything meanwhile.
    pub fn is_hosting(&self) -> bool {
        self.is_hosting.load(Relaxed)
    }

    pub fn store(&self) -> &str {
        self.store.as_deref().unwrap_or(DEFAULT_STORE)
    }

    /// A client of a server that runs by itself, as a worker needs.
    pub fn client(&self) -> anyhow::Result<Client> {
        let address = self.known_server().unwrap_or_else(|| DEFAULT_ADDRESS.to_owned());
        Ok(Client::with_credentials(&address, &self.security.credentials()?)?)
    }

    /// Runs `work` with a client. If no server is named or running, the store is served meanwhile.
    pub async fn with_client<T>(
        &self,
        work: impl AsyncFnOnce(Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let client = self.client()?;
        if self.may_have_idle_store()? && (self.store.is_some() || is_absent(&client).await) {
            return self.hosted(self.store(), work).await;
        }
        work(client).await
    }

    /// Like [`with_client`](Self::with_client), but makes the store if there is none and no server.
    pub async fn with_client_or_new_store<T>(
        &self,
        work: impl AsyncFnOnce(Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let is_new =
            self.server().is_none() && self.store_file().is_some_and(|file| !file.exists());
        if is_new && (self.store.is_some() || is_absent(&self.client()?).await) {
            return self.hosted(self.store(), work).await;
        }
        self.with_client(work).await
    }

    /// Runs `work` on a session. If no server is named, an idle store that has it is served meanwhile.
    pub async fn with_session<T>(
        &self,
        name: &str,
        work: impl AsyncFnOnce(Session) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        if !self.may_have_idle_store()? {
            let found = self.client()?.session(name).await;
            if self.known_server().is_none() && matches!(found, Err(Error::Unavailable { .. })) {
                bail!(
                    "there is no {DEFAULT_STORE} here, and {}\nStart the session with `igo create \
                     SPEC.toml`, or say where it is with --store or --server.",
                    found.err().map(|error| error.to_string()).unwrap_or_default()
                );
            }
            return work(found?).await;
        }
        let find = async |local: Client| match local.session(name).await {
            Err(missing) if missing.code() == Some(Code::NotFound) && self.store.is_none() => {
                self.is_hosting.store(false, Relaxed);
                work(self.client()?.session(name).await.map_err(|_| missing)?).await
            }
            found => work(found?).await,
        };
        self.hosted(self.store(), find).await
    }

    /// Serves `store` privately while `work` runs, unless a server takes it first.
    pub async fn hosted<T>(
        &self,
        store: &str,
        work: impl AsyncFnOnce(Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let began = Instant::now();
        let host = loop {
            match Host::start(store, Role::Private).await {
                // A database does not say where its server is. That at the default address may have
                // another store, which will not do for one that was named on purpose.
                Err(error) if error.is::<DatabaseInUse>() && !is_flag(&self.store, "IGO_STORE") => {
                    return work(self.client()?).await;
                }
                Err(error) if !error.downcast_ref().is_some_and(ServeError::is_store_in_use) => {
                    return Err(error);
                }
                Err(_) if self.known_server().is_some() => return work(self.client()?).await,
                Err(_) if began.elapsed() < STORE_PATIENCE => {}
                started => break started?,
            }
        };
        self.is_hosting.store(true, Relaxed);
        let result = work(host.client()?).await;
        host.stop().await?;
        result
    }

    fn known_server(&self) -> Option<String> {
        self.server().map(str::to_owned).or_else(|| server_of(self.store_file()?))
    }

    fn store_file(&self) -> Option<&Path> {
        igo_store::file_of(self.store())
    }

    fn may_have_idle_store(&self) -> anyhow::Result<bool> {
        match self.store_file().filter(|_| self.known_server().is_none()) {
            Some(file) if self.store.is_some() && !file.exists() => {
                bail!("there is no store at {}", file.display())
            }
            Some(file) => Ok(file.exists()),
            None => Ok(self.server().is_none() && igo_store::is_postgres(self.store())),
        }
    }
}

async fn is_absent(client: &Client) -> bool {
    matches!(client.algorithms().await, Err(Error::Unavailable { .. }))
}

/// Whether a value came from the command line, and not from its variable.
fn is_flag(value: &Option<String>, variable: &str) -> bool {
    value.is_some() && *value != std::env::var(variable).ok()
}
