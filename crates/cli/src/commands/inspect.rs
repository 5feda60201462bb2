//! `igo list`, `igo show`, `igo front` and `igo watch`.

use igo_client::{Session, v1};

use super::lifecycle::Target;
use crate::connection::Connection;
use crate::digits::Digits;
use crate::front::FrontTable;
use crate::insights::Insights;
use crate::progress::{Progress, follow};
use crate::{answer, print, savings, summary};

#[derive(clap::Args)]
pub struct List {
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Args)]
pub struct Show {
    #[command(flatten)]
    target: Target,
    /// Print the best point and its value with all their digits
    #[arg(long)]
    exact: bool,
}

#[derive(clap::Args)]
pub struct Front {
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct Watch {
    #[command(flatten)]
    target: Target,
}

impl List {
    pub async fn execute(self) -> anyhow::Result<()> {
        let sessions =
            self.connection.with_client(async |client| Ok(client.sessions().await?)).await?;
        if self.json {
            return Ok(print::json(&sessions.iter().map(print::session_json).collect())?);
        }
        let row = |session: &v1::Session| {
            let name = session.spec.as_ref().map(|spec| spec.name.clone()).unwrap_or_default();
            [
                name,
                print::state(session).to_owned(),
                savings::at_a_glance(session),
                match (answer::at_a_glance(session), answer::name_of_best(session)) {
                    _ if print::has_front(session) => format!("a front of {}", session.front_size),
                    (Some(estimate), _) => estimate,
                    (_, Some(name)) => {
                        format!("{} ({name})", print::rounded_best(session))
                    }
                    _ => print::rounded_best(session),
                },
                session.id.clone(),
            ]
        };
        let header = ["NAME", "STATE", "EVALUATIONS", "BEST", "ID"].map(str::to_owned);
        Ok(print::table(&[header].into_iter().chain(sessions.iter().map(row)).collect::<Vec<_>>())?)
    }
}

impl Show {
    pub async fn execute(self) -> anyhow::Result<()> {
        let read = async |session: Session| {
            let state = session.get().await?;
            Ok((Insights::read(&session, &state).await, state))
        };
        let (insights, session) = self.target.with_session(read).await?;
        if self.target.json {
            let mut shown = print::session_json(&session);
            insights.add_to(&mut shown);
            return Ok(print::json(&shown)?);
        }
        let digits = Digits::of(&session).exact_if(self.exact);
        summary::print(&session, &digits)?;
        Ok(insights.print(&digits)?)
    }
}

impl Front {
    pub async fn execute(self) -> anyhow::Result<()> {
        let read = async |session| Ok(FrontTable::read(&session).await?);
        let front = self.target.with_session(read).await?;
        Ok(if self.target.json { print::json(&front.to_json()) } else { front.print_whole() }?)
    }
}

impl Watch {
    pub async fn execute(self) -> anyhow::Result<()> {
        // Serving an idle store here would only keep it from whoever could make progress.
        let session = self.target.connection.client()?.session(&self.target.session).await?;
        if self.target.json {
            return follow(&session, |state| print::session(state, true)).await.map(drop);
        }
        let mut progress = Progress::new(&session.get().await?);
        let update = move |state: &v1::Session| {
            progress.update(state);
            Ok(())
        };
        Ok(print::session(&follow(&session, update).await?, false)?)
    }
}
