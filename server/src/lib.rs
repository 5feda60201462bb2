//! The igo gRPC server, as a library.
//!
//! ```no_run
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let server = igo_server::Server::open("igo.db").await?;
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:50051").await?;
//! server.serve(listener, async { drop(tokio::signal::ctrl_c().await) }).await?;
//! # Ok(()) }
//! ```

mod access;
mod actor;
mod allowance;
mod calls;
mod clock;
mod compute;
mod creation;
mod dashboard;
mod deadline;
mod error;
mod history;
mod insight_service;
mod learning;
mod listener;
mod memory;
mod metrics;
mod optima;
mod paging;
mod progress_service;
mod purge;
mod registry;
mod resources;
mod revision_service;
mod server;
mod service;
mod sifting;
mod tenure;
mod watch;
mod wire;

pub use access::Access;
pub use error::ServeError;
pub use server::Server;
