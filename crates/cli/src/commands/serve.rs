//! `igo serve`.

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::host::{DEFAULT_ADDRESS, DEFAULT_STORE, Host, Role, dashboard_at};
use crate::security::{ServerSecurity, Token};
use crate::signals::Interruption;

#[derive(clap::Args)]
pub struct Serve {
    /// The HOST:PORT to listen on; port 0 takes a free one
    #[arg(long, env = "IGO_LISTEN", default_value = DEFAULT_ADDRESS, value_name = "ADDR")]
    listen: String,
    /// An SQLite file, a postgres:// URL, or `memory` to keep everything until exit
    #[arg(long, env = "IGO_STORE", hide_env_values = true, default_value = DEFAULT_STORE)]
    store: String,
    #[command(flatten)]
    token: Token,
    #[command(flatten)]
    security: ServerSecurity,
}

impl Serve {
    pub async fn execute(self) -> anyhow::Result<()> {
        let interruption = Interruption::listen()?;
        // Each worker takes a file descriptor, and the usual soft limit is only 1,024.
        if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
            let _ = setrlimit(Resource::RLIMIT_NOFILE, hard, hard);
        }
        let access = self.security.access(&self.token)?;
        let host = Host::start(&self.store, Role::Serve(&self.listen, access)).await?;
        tracing::info!("listening on {}", host.bound);
        tracing::info!("the dashboard is at {}/", dashboard_at(&host.address()));
        host.serve_until(interruption.asked()).await
    }
}
