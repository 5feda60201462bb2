//! `igo confirm`.

use igo_client::Session;

use super::check::for_shell;
use super::lifecycle::Target;
use crate::print;

#[derive(clap::Args)]
pub struct Confirm {
    #[command(flatten)]
    target: Target,
    /// How many more runs, in each scenario. They use no budget
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
}

impl Confirm {
    pub async fn execute(self) -> anyhow::Result<()> {
        let confirm = async |session: Session| Ok(session.confirm(self.runs).await?);
        let state = self.target.with_session(confirm).await?;
        let (name, runs) = (&self.target.session, print::count(print::outstanding(&state), "run"));
        let mut words = format!(
            "{name} waits for {runs} to measure its recommendation, at no cost to the budget.\n\
             To make them, give the same `igo run` command again."
        );
        // `igo work` needs a server that outlasts this command.
        if !self.target.connection.is_hosting() {
            words +=
                &format!(" Or start a worker: igo work {} -- COMMAND", for_shell(&name.into()));
        }
        self.target.answer(&words, &print::session_json(&state))
    }
}
