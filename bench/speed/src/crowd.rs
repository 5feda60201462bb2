//! Memory and idle CPU with very many sessions and waiting workers.

use std::time::Duration;

use futures_util::future::try_join_all;
use igo_proto::v1;
use tempfile::TempDir;
use tokio::task::JoinSet;

use crate::process::Server;
use crate::worker::{DIMENSIONS, Worker};

const SESSIONS: usize = 10_000;
const WAITING: usize = 5_000;
const CREATORS: usize = 50;
/// Long enough to take in a round of keepalives.
const IDLE: Duration = Duration::from_secs(40);

pub async fn crowd() -> anyhow::Result<()> {
    let folder = TempDir::new()?;
    let server = Server::igo(folder.path())?;
    let create = async |first: usize| {
        let mut worker = Worker::connect(&server, "").await?;
        for number in (first..SESSIONS).step_by(CREATORS) {
            worker.session = number.to_string();
            worker.create(DIMENSIONS).await?;
            // With a lease out, the session stays in memory.
            worker.ask(1).await?;
        }
        anyhow::Ok(())
    };
    try_join_all((0..CREATORS).map(create)).await?;

    let mut owner = Worker::connect(&server, "0").await?;
    owner.stub.pause_session(v1::PauseSessionRequest { session: "0".into() }).await?;
    let mut waiting = JoinSet::new();
    for _ in 0..WAITING {
        let mut worker = Worker::connect(&server, "0").await?;
        waiting.spawn(async move { worker.ask(1).await });
    }
    tokio::time::sleep(Duration::from_secs(2)).await;
    let before = server.cpu_seconds()?;
    tokio::time::sleep(IDLE).await;
    let (busy, megabytes) =
        ((server.cpu_seconds()? - before) / IDLE.as_secs_f64(), server.resident_megabytes()?);

    owner.stub.resume_session(v1::ResumeSessionRequest { session: "0".into() }).await?;
    let served = waiting.join_all().await.into_iter().collect::<anyhow::Result<Vec<_>>>()?.len();
    println!(
        "{SESSIONS} sessions in memory and {served} waiting workers, each on its own connection: \
         {megabytes:.0} MiB resident, {:.2}% of a core while idle",
        100.0 * busy
    );
    Ok(())
}
