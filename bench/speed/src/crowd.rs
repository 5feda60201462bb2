//! Memory and idle CPU with very many sessions and waiting workers.

use std::time::Duration;

use futures_util::future::try_join_all;
use igo_proto::v1;
use tempfile::TempDir;
use tokio::task::JoinSet;
use tokio::time::sleep;
use tonic::transport::Endpoint;

use crate::process::Server;
use crate::worker::{DIMENSIONS, Worker};

const SESSIONS: usize = 10_000;
const WAITING: usize = 5_000;
const CREATORS: usize = 50;
/// How often the server pings a quiet connection, and how often igo's own clients do.
const SERVER_PING_GAP: Duration = Duration::from_secs(300);
const CLIENT_PING_GAP: Duration = Duration::from_secs(15);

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
    measure(&server, &format!("{SESSIONS} sessions in memory"), 2 * CLIENT_PING_GAP).await?;

    let pinging = |endpoint: Endpoint| endpoint.http2_keep_alive_interval(CLIENT_PING_GAP);
    with_waiting(&server, "workers that send no pings", |endpoint| endpoint, SERVER_PING_GAP)
        .await?;
    with_waiting(&server, "workers that ping as igo's own do", pinging, 2 * CLIENT_PING_GAP).await
}

/// Measures while workers wait on a paused session, each on its own connection.
async fn with_waiting(
    server: &Server,
    kind: &str,
    configure: fn(Endpoint) -> Endpoint,
    duration: Duration,
) -> anyhow::Result<()> {
    let mut owner = Worker::connect(server, "0").await?;
    owner.stub.pause_session(v1::PauseSessionRequest { session: "0".into() }).await?;
    let mut waiting = JoinSet::new();
    for _ in 0..WAITING {
        let mut worker = Worker::connect_with(server, "0", configure).await?;
        waiting.spawn(async move { worker.ask(1).await });
    }
    measure(server, &format!("those and {WAITING} waiting {kind}"), duration).await?;
    owner.stub.resume_session(v1::ResumeSessionRequest { session: "0".into() }).await?;
    waiting.join_all().await.into_iter().try_for_each(|offers| offers.map(drop))
}

async fn measure(server: &Server, case: &str, duration: Duration) -> anyhow::Result<()> {
    // The last requests are still on their way.
    sleep(Duration::from_secs(2)).await;
    let before = server.cpu_seconds()?;
    sleep(duration).await;
    let busy = (server.cpu_seconds()? - before) / duration.as_secs_f64();
    println!(
        "{case}: {:.0} MiB resident, {:.2}% of a core over {duration:?}",
        server.resident_megabytes()?,
        100.0 * busy
    );
    Ok(())
}
