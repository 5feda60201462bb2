//! Evaluations a second, beside the network alone and beside the disk alone.

use std::path::Path;
use std::time::{Duration, Instant};

use rusqlite::{Connection, params};
use tempfile::TempDir;
use tokio::task::JoinSet;

use crate::process::Server;
use crate::quantile;
use crate::worker::{DIMENSIONS, Worker};

/// The two sides take turns, so that a change in the machine's load hits both.
const TURNS: usize = 5;
/// Calls vary more from turn to turn.
const CALL_TURNS: usize = 11;
const TURN: Duration = Duration::from_secs(2);
const BATCH: u32 = 256;

pub async fn calls() -> anyhow::Result<()> {
    let mut pairs = Vec::new();
    let folder = TempDir::new()?;
    let (igo, idle) = (with_session(folder.path()).await?, Server::idle()?);
    for _ in 0..CALL_TURNS {
        pairs.push((rate(&igo, 64, 1).await?, rate(&idle, 64, 1).await?));
    }
    report("64 workers, one candidate a call", "a server that does nothing", &pairs);
    Ok(())
}

pub async fn batches() -> anyhow::Result<()> {
    for workers in [1, 4] {
        let mut pairs = Vec::new();
        for _ in 0..TURNS {
            let folder = TempDir::new()?;
            let server = with_session(folder.path()).await?;
            let served = rate(&server, workers, BATCH).await?;
            Worker::connect(&server, "speed").await?.ask(1).await?;
            drop(server);
            pairs.push((served, sqlite_rate(&folder.path().join("igo.db"))?));
        }
        report(&format!("batches of {BATCH}, {workers} at a time"), "SQLite alone", &pairs);
    }
    Ok(())
}

async fn with_session(folder: &Path) -> anyhow::Result<Server> {
    let server = Server::igo(folder)?;
    Worker::connect(&server, "speed").await?.create(DIMENSIONS).await?;
    Ok(server)
}

async fn rate(server: &Server, workers: usize, count: u32) -> anyhow::Result<f64> {
    let mut crew = Vec::new();
    for _ in 0..workers {
        crew.push(Worker::connect(server, "speed").await?);
    }
    let began = Instant::now();
    let working: JoinSet<_> = crew.into_iter().map(|worker| worker.work_for(TURN, count)).collect();
    let evaluations: u32 = working.join_all().await.into_iter().sum::<anyhow::Result<_>>()?;
    Ok(f64::from(evaluations) / began.elapsed().as_secs_f64())
}

/// Writes copies of rows that the server has left in `store`, with one commit for each Ask and each Tell.
fn sqlite_rate(store: &Path) -> anyhow::Result<f64> {
    let database = Connection::open(store)?;
    database.execute_batch("PRAGMA synchronous = FULL")?;
    let (state, point): (String, Vec<u8>) =
        database.query_row("SELECT state, point FROM candidates", [], |row| row.try_into())?;
    let mut open = database
        .prepare("INSERT INTO candidates (session, id, state, point) VALUES (2, ?, ?, ?)")?;
    let mut close = database.prepare("DELETE FROM candidates WHERE session = 2 AND id = ?")?;
    let mut record = database.prepare(
        "INSERT INTO evaluations (session, position, id, value, origin, worker, started_at, finished_at, offers, drawn, best_before, point)
         VALUES (2, ?1, ?2, 0.123, ?1, 'node-17:4242', ?2, ?2, 1, ?1, 0.123, ?3)",
    )?;
    let id = |position: u32| (1_i64 << 50) + i64::from(position);
    let (began, mut written) = (Instant::now(), 0);
    while began.elapsed() < TURN {
        database.execute_batch("BEGIN")?;
        for position in written..written + BATCH {
            open.execute(params![id(position), state, point])?;
        }
        database.execute_batch("COMMIT; BEGIN")?;
        for position in written..written + BATCH {
            close.execute([id(position)])?;
            record.execute(params![position, id(position), point])?;
        }
        database.execute_batch("COMMIT")?;
        written += BATCH;
    }
    Ok(f64::from(written) / began.elapsed().as_secs_f64())
}

fn report(case: &str, peer: &str, pairs: &[(f64, f64)]) {
    let (ours, theirs) = pairs.iter().copied().unzip();
    let percent =
        |share| quantile(pairs.iter().map(|(ours, theirs)| 100.0 * ours / theirs).collect(), share);
    println!(
        "{case}: {:.0} evaluations a second; {peer}: {:.0}; ratio {:.0}% (from {:.0}% to {:.0}%)",
        quantile(ours, 0.5),
        quantile(theirs, 0.5),
        percent(0.5),
        percent(0.0),
        percent(1.0)
    );
}
