//! A worker on the bare stubs, with a connection of its own.

use std::time::{Duration, Instant};

use anyhow::ensure;
use futures_util::TryStreamExt;
use igo_proto::v1::optimizer_service_client::OptimizerServiceClient;
use igo_proto::v1::{self, value::Kind};
use tonic::transport::{Channel, Endpoint};

use crate::process::Server;

pub const DIMENSIONS: u32 = 10;

pub struct Worker {
    pub stub: OptimizerServiceClient<Channel>,
    pub session: String,
    rounds: u32,
}

impl Worker {
    pub async fn connect(server: &Server, session: &str) -> anyhow::Result<Self> {
        Self::connect_with(server, session, |endpoint| endpoint).await
    }

    pub async fn connect_with(
        server: &Server,
        session: &str,
        configure: fn(Endpoint) -> Endpoint,
    ) -> anyhow::Result<Self> {
        let endpoint = configure(format!("http://{}", server.address).parse()?);
        let stub = OptimizerServiceClient::connect(endpoint).await?;
        Ok(Self { stub, session: session.to_owned(), rounds: 0 })
    }

    /// Starts this worker's session, with `cma`.
    pub async fn create(&mut self, dimensions: u32) -> anyhow::Result<()> {
        self.create_with("cma", dimensions).await
    }

    pub async fn create_with(&mut self, algorithm: &str, dimensions: u32) -> anyhow::Result<()> {
        let real = v1::Real { min: Some(-5.0), max: Some(5.0), ..Default::default() };
        let x = v1::Parameter {
            name: "x".into(),
            size: dimensions,
            kind: Some(v1::parameter::Kind::Real(real)),
            ..Default::default()
        };
        let algorithm = Some(v1::Algorithm { name: algorithm.into(), ..Default::default() });
        let spec = v1::SessionSpec {
            name: self.session.clone(),
            parameters: vec![x],
            algorithm,
            seed: Some(1),
            ..Default::default()
        };
        self.stub.create_session(v1::CreateSessionRequest { spec: Some(spec) }).await?;
        Ok(())
    }

    pub async fn ask(&mut self, count: u32) -> anyhow::Result<Vec<v1::AskResponse>> {
        let request = v1::AskRequest {
            session: self.session.clone(),
            count,
            worker: "node-17:4242".into(),
            ..Default::default()
        };
        let offers: Vec<_> = self.stub.ask(request).await?.into_inner().try_collect().await?;
        ensure!(offers.len() == count as usize, "the session finished before the measurement did");
        Ok(offers)
    }

    /// One Ask and one Tell, and how long each took.
    pub async fn round(&mut self, count: u32) -> anyhow::Result<[Duration; 2]> {
        let began = Instant::now();
        let offers = self.ask(count).await?;
        let asking = began.elapsed();
        self.rounds += 1;
        let results = offers.into_iter().filter_map(|offer| offer.candidate).map(|candidate| {
            v1::CandidateResult {
                candidate_id: candidate.id,
                outcome: Some(v1::candidate_result::Outcome::Value(self.objective(&candidate))),
                offer: 1,
                ..Default::default()
            }
        });
        let request = v1::TellRequest { session: self.session.clone(), results: results.collect() };
        let began = Instant::now();
        ensure!(
            self.stub.tell(request).await?.get_ref().accepted == count,
            "a result was not accepted"
        );
        Ok([asking, began.elapsed()])
    }

    /// Works for `duration`, and counts the evaluations.
    pub async fn work_for(mut self, duration: Duration, count: u32) -> anyhow::Result<u32> {
        let began = Instant::now();
        while began.elapsed() < duration {
            self.round(count).await?;
        }
        Ok(self.rounds * count)
    }

    /// The distance from a moving point, so that `cma` never converges and finishes.
    fn objective(&self, candidate: &v1::Candidate) -> f64 {
        let Some(Kind::Reals(x)) = &candidate.values["x"].kind else { return f64::NAN };
        let optimum = |axis: u32| (f64::from(self.rounds) * (0.05 + 0.013 * f64::from(axis))).sin();
        (0..).zip(&x.values).map(|(axis, x)| (x - optimum(axis)).powi(2)).sum()
    }
}
