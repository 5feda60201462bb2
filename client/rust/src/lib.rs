//! A client and a worker loop for the igo optimization server.
//!
//! ```no_run
//! use igo_client::v1::{Parameter, Real, SessionSpec, parameter, value};
//! use igo_client::{Client, Outcome, Worker};
//!
//! # async fn example() -> Result<(), igo_client::Error> {
//! let x = Real { min: Some(-5.0), max: Some(5.0), ..Default::default() };
//! let x = Parameter { name: "x".into(), kind: Some(parameter::Kind::Real(x)), ..Default::default() };
//! let spec = SessionSpec { parameters: vec![x], max_evaluations: 100, ..Default::default() };
//!
//! let session = Client::connect("127.0.0.1:50051").await?.create_session(spec).await?;
//! let objective = |candidate: igo_client::v1::Candidate| async move {
//!     match candidate.values["x"].kind {
//!         Some(value::Kind::Real(x)) => Outcome::Value((x - 1.0).powi(2)),
//!         _ => Outcome::Failure("x is not a real".into()),
//!     }
//! };
//! Worker::new(&session).concurrency(4).run(objective, std::future::pending()).await?;
//! println!("{:?}", session.get().await?.best);
//! # Ok(()) }
//! ```

mod client;
mod credentials;
mod error;
mod gateway;
mod gradients;
mod servers;
mod session;
mod worker;

pub use client::Client;
pub use credentials::Credentials;
pub use error::Error;
pub use igo_proto::v1;
pub use session::{Listing, Session};
pub use tonic::Code;
pub use worker::{Outcome, Reporter, Worker};
