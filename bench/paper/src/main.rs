//! Reproduces the results of Ollivier, Arnold, Auger and Hansen (2017) with the library's public API.
//!
//! `cargo run --release -p igo-paper -- [FOLDER]` prints tables and writes plots to the folder.

mod critical_step;
mod linear_flow;
mod plot;
mod theory;
mod trial;
mod two_min;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or("target/paper".into()));
    std::fs::create_dir_all(&folder)?;
    critical_step::report(&folder)?;
    linear_flow::report(&folder)?;
    two_min::report(&folder)?;
    println!("The plots are in {}.", folder.display());
    Ok(())
}
