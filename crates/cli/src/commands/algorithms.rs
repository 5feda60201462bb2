//! `igo algorithms`.

use anyhow::ensure;
use igo_client::{Client, v1};
use serde_json::json;

use crate::connection::Connection;
use crate::print;

#[derive(clap::Args)]
pub struct Algorithms {
    /// Describe this one, and each of its options
    name: Option<String>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Algorithms {
    pub async fn execute(self) -> anyhow::Result<()> {
        let list = async |client: Client| Ok(client.algorithms().await?);
        let mut algorithms = match self.connection.server() {
            Some(_) => list(self.connection.client()?).await?,
            None => self.connection.hosted("memory", list).await?,
        };
        if let Some(name) = &self.name {
            let names: Vec<_> = algorithms.iter().map(|algorithm| algorithm.name.clone()).collect();
            ensure!(
                names.contains(name),
                "unknown algorithm {name:?}; the valid ones are {}",
                names.join(", ")
            );
            algorithms.retain(|algorithm| algorithm.name == *name);
        }
        if self.json {
            return Ok(print::json(&algorithms.iter().map(to_json).collect())?);
        }
        let mut rows = Vec::new();
        for v1::AlgorithmInfo { name, summary, kinds, options } in algorithms {
            rows.push([name, summary]);
            rows.push([String::new(), format!("fits: {}", kinds.join(", "))]);
            if self.name.is_some() {
                rows.extend(
                    options
                        .into_iter()
                        .map(|option| [format!("  {}", option.name), option.summary]),
                );
            } else if !options.is_empty() {
                let names: Vec<_> = options.into_iter().map(|option| option.name).collect();
                rows.push([String::new(), format!("options: {}", names.join(", "))]);
            }
        }
        Ok(print::table(&rows)?)
    }
}

fn to_json(algorithm: &v1::AlgorithmInfo) -> serde_json::Value {
    let options: Vec<_> = algorithm
        .options
        .iter()
        .map(|option| json!({ "name": option.name, "summary": option.summary }))
        .collect();
    json!({ "name": algorithm.name, "summary": algorithm.summary, "kinds": algorithm.kinds, "options": options })
}
