//! Measures the `igo` binary that lies beside this one. `bench/speed/run` builds and runs both.

mod crowd;
mod idle_server;
mod import;
mod latency;
mod process;
mod throughput;
mod worker;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    match std::env::args().nth(1).unwrap_or_default().as_str() {
        "calls" => throughput::calls().await,
        "batches" => throughput::batches().await,
        "history" => latency::history().await,
        "neighbour" => latency::neighbour().await,
        "import" => import::import().await,
        "crowd" => crowd::crowd().await,
        idle_server::ARGUMENT => idle_server::serve().await,
        other => anyhow::bail!(
            "{other:?} is not one of calls, batches, history, neighbour, import, crowd"
        ),
    }
}

/// The value below which `share` of the samples lie.
fn quantile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}
