//! `igo health`.

use anyhow::ensure;

use crate::connection::Connection;
use crate::print;

#[derive(clap::Args)]
pub struct Health {
    /// Succeed for a server that is alive but standing by, too
    #[arg(long)]
    allow_standby: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Health {
    pub async fn execute(self) -> anyhow::Result<()> {
        let is_serving = self.connection.client()?.is_serving().await?;
        ensure!(
            is_serving || self.allow_standby,
            "the server is not serving: it is a standby, or is waiting for its database"
        );
        Ok(print::line(if is_serving { "serving" } else { "standby" })?)
    }
}
