//! What a long history, or a large session next door, costs a worker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use tokio::task::JoinSet;

use crate::process::Server;
use crate::quantile;
use crate::worker::{DIMENSIONS, Worker};

const FILL_BATCH: u32 = 250;
const TURNS: usize = 15;
const ROUNDS_PER_TURN: usize = 200;
const NEIGHBOUR_TURN: Duration = Duration::from_secs(1);
const LARGE_DIMENSIONS: u32 = 1000;
/// So that each of its Tells brings an update.
const LARGE_POPULATION: u32 = 24;

/// A store with a history, and what has been measured on it.
struct Aged {
    folder: TempDir,
    /// In milliseconds: Asks, Tells, and restarts up to the first Ask's reply.
    times: [Vec<f64>; 3],
    megabytes: f64,
}

pub async fn history() -> anyhow::Result<()> {
    let mut stores = [Aged::fill(100_000).await?, Aged::fill(1_000_000).await?];
    for _ in 0..TURNS {
        for store in &mut stores {
            store.restart_and_work().await?;
        }
    }
    let [short, long] = stores.map(|store| {
        let [ask, tell, restart] = store.times.map(|times| quantile(times, 0.5));
        [ask, tell, restart, store.megabytes]
    });
    let names = [
        "median Ask, ms",
        "median Tell, ms",
        "median restart after kill -9, ms",
        "resident memory, MiB",
    ];
    for ((name, short), long) in names.into_iter().zip(short).zip(long) {
        println!(
            "{name}: {long:.3} at a million evaluations, {short:.3} at 100,000; ratio {:.2}",
            long / short
        );
    }
    Ok(())
}

impl Aged {
    async fn fill(evaluations: u32) -> anyhow::Result<Self> {
        let folder = TempDir::new()?;
        let server = Server::igo(folder.path())?;
        let mut worker = Worker::connect(&server, "long").await?;
        worker.create(DIMENSIONS).await?;
        for _ in 0..evaluations / FILL_BATCH {
            worker.round(FILL_BATCH).await?;
        }
        Ok(Self { megabytes: server.resident_megabytes()?, folder, times: Default::default() })
    }

    async fn restart_and_work(&mut self) -> anyhow::Result<()> {
        let began = Instant::now();
        let server = Server::igo(self.folder.path())?;
        let mut worker = Worker::connect(&server, "long").await?;
        let [_, first_tell] = worker.round(1).await?;
        self.times[2].push(milliseconds(began.elapsed() - first_tell));
        for _ in 0..ROUNDS_PER_TURN {
            let calls = worker.round(1).await?;
            self.times
                .iter_mut()
                .zip(calls)
                .for_each(|(times, call)| times.push(milliseconds(call)));
        }
        Ok(())
    }
}

pub async fn neighbour() -> anyhow::Result<()> {
    beside_large(1).await?;
    // More than there are cores.
    beside_large(2 * std::thread::available_parallelism()?.get()).await
}

async fn beside_large(sessions: usize) -> anyhow::Result<()> {
    let folder = TempDir::new()?;
    let server = Arc::new(Server::igo(folder.path())?);
    // Workers on other machines would not hold up the one that is timed, nor the server.
    let mut elsewhere = tokio::runtime::Builder::new_multi_thread();
    elsewhere.worker_threads(1).on_thread_start(|| _ = rustix::process::nice(19));
    let elsewhere = elsewhere.enable_all().build()?;
    let mut small = Worker::connect(&server, "small").await?;
    small.create(DIMENSIONS).await?;

    let (mut alone, mut beside, mut large_evaluations) = (Vec::new(), Vec::new(), 0);
    for _ in 0..TURNS {
        alone.extend(latencies(&mut small, NEIGHBOUR_TURN).await?);
        let mut working = JoinSet::new();
        for number in 0..sessions {
            let server = Arc::clone(&server);
            let connecting = async move { Worker::connect(&server, &number.to_string()).await };
            let mut large = elsewhere.spawn(connecting).await??;
            large.create(LARGE_DIMENSIONS).await?;
            working.spawn_on(large.work_for(NEIGHBOUR_TURN, LARGE_POPULATION), elsewhere.handle());
        }
        beside.extend(latencies(&mut small, NEIGHBOUR_TURN).await?);
        large_evaluations += working.join_all().await.into_iter().sum::<anyhow::Result<u32>>()?;
    }
    elsewhere.shutdown_background();
    println!(
        "beside {sessions} of {LARGE_DIMENSIONS} dimensions, with {large_evaluations} evaluations:"
    );
    for (name, share) in [("median", 0.5), ("p99", 0.99), ("p99.9", 0.999), ("longest", 1.0)] {
        let [alone, beside] = [&alone, &beside].map(|times| quantile(times.clone(), share));
        println!(
            "{name} of a small session's calls: {beside:.2} ms, {alone:.2} ms alone; ratio {:.1}",
            beside / alone
        );
    }
    Ok(())
}

async fn latencies(worker: &mut Worker, duration: Duration) -> anyhow::Result<Vec<f64>> {
    let (began, mut times) = (Instant::now(), Vec::new());
    while began.elapsed() < duration {
        times.extend(worker.round(1).await?.map(milliseconds));
    }
    Ok(times)
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}
