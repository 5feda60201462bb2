//! `igo import` of a long table, beside the time that the store takes for as many results.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::ensure;
use tempfile::TempDir;

use crate::process::Server;
use crate::worker::{DIMENSIONS, Worker};

const BATCH: u32 = 250;

pub async fn import() -> anyhow::Result<()> {
    for rows in [250_000, 1_000_000] {
        let folder = TempDir::new()?;
        let (server, table) = (Server::igo(folder.path())?, folder.path().join("table.csv"));
        write_table(&table, rows)?;
        let mut worker = Worker::connect(&server, "told").await?;
        worker.create(DIMENSIONS).await?;
        let began = Instant::now();
        for _ in 0..rows / BATCH {
            worker.round(BATCH).await?;
        }
        let told = began.elapsed().as_secs_f64();
        println!("{rows} results, asked and told in batches of {BATCH}: {told:.1} s");
        for algorithm in ["cma", "auto"] {
            let mut worker = Worker::connect(&server, algorithm).await?;
            worker.create_with(algorithm, DIMENSIONS).await?;
            let [first, again] = [(); 2].map(|()| seconds_to_import(&server, algorithm, &table));
            let (first, again) = (first?, again?);
            let ratio = first / told;
            println!(
                "imported under {algorithm}: {first:.1} s, ratio {ratio:.2}; again: {again:.1} s"
            );
        }
    }
    Ok(())
}

/// Points that fill the box, each with its distance from the middle.
fn write_table(path: &Path, rows: u32) -> anyhow::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let headings: String = (0..DIMENSIONS).map(|axis| format!("x[{axis}],")).collect();
    writeln!(file, "{headings}value")?;
    for row in 0..rows {
        let mut value = 0.0;
        for axis in 0..DIMENSIONS {
            let x = 5.0 * (f64::from(row) * f64::from(axis + 2).ln().sqrt()).sin();
            value += x * x;
            write!(file, "{x},")?;
        }
        writeln!(file, "{value}")?;
    }
    Ok(file.flush()?)
}

fn seconds_to_import(server: &Server, session: &str, table: &Path) -> anyhow::Result<f64> {
    let mut command = Command::new(std::env::current_exe()?.with_file_name("igo"));
    command.args(["import", "--server", &server.address, session]).arg(table);
    let began = Instant::now();
    ensure!(command.stdout(Stdio::null()).status()?.success(), "the import failed");
    Ok(began.elapsed().as_secs_f64())
}
