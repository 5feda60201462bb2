//! A server and its standbys: a channel to each, and finding the one that serves.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::future::join_all;
use igo_proto::MAX_REPLY_BYTES;
use igo_proto::v1::insight_service_client::InsightServiceClient;
use igo_proto::v1::optimizer_service_client::OptimizerServiceClient;
use igo_proto::v1::optimizer_service_server::SERVICE_NAME;
use igo_proto::v1::progress_service_client::ProgressServiceClient;
use igo_proto::v1::revision_service_client::RevisionServiceClient;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Endpoint;
use tonic::{Response, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::credentials::Bearer;
use crate::error::root_cause;
use crate::gateway::Gateway;
use crate::{Credentials, Error};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// While a call waits, a quiet connection is probed this often, which also keeps it open in a NAT...
const KEEPALIVE: Duration = Duration::from_secs(15);
/// ...and is given up if the answer takes this long.
const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) type Stub = OptimizerServiceClient<InterceptedService<Gateway, Bearer>>;
pub(crate) type RevisionStub = RevisionServiceClient<InterceptedService<Gateway, Bearer>>;
pub(crate) type InsightStub = InsightServiceClient<InterceptedService<Gateway, Bearer>>;
pub(crate) type ProgressStub = ProgressServiceClient<InterceptedService<Gateway, Bearer>>;

/// The client of one of a server's services.
pub(crate) trait Service {
    fn over(channel: Gateway, bearer: Bearer) -> Self;
}

macro_rules! services {
    ($($client:ident),*) => {$(
        impl Service for $client<InterceptedService<Gateway, Bearer>> {
            fn over(channel: Gateway, bearer: Bearer) -> Self {
                $client::with_interceptor(channel, bearer).max_decoding_message_size(MAX_REPLY_BYTES)
            }
        }
    )*};
}
services!(
    OptimizerServiceClient,
    RevisionServiceClient,
    InsightServiceClient,
    ProgressServiceClient
);

struct Server {
    address: String,
    channel: Gateway,
}

pub(crate) struct Servers {
    all: Vec<Server>,
    /// The one to try first.
    current: AtomicUsize,
    bearer: Bearer,
}

impl Servers {
    pub(crate) fn new(addresses: &str, credentials: &Credentials) -> Result<Self, Error> {
        // This is a database's URL, or has a password in it for another reason.
        if let Some((_, rest)) = addresses.rsplit_once('@') {
            return Err(Error::Address(format!("…@{}", rest.split('?').next().unwrap_or(rest))));
        }
        let all = addresses.split(',').map(|address| Server::new(address.trim(), credentials));
        let all = all.collect::<Result<_, _>>()?;
        Ok(Self { all, current: AtomicUsize::new(0), bearer: credentials.bearer.clone() })
    }

    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    /// Sends to up to `tries` servers in turn, until one answers.
    pub(crate) async fn send<S: Service, Reply, Sending>(
        &self,
        tries: usize,
        send: impl Fn(S) -> Sending,
    ) -> Result<Reply, Error>
    where
        Sending: Future<Output = Result<Response<Reply>, Status>>,
    {
        let (first, mut failures) = (self.current.load(Ordering::Relaxed), Vec::new());
        for index in (first..first + tries).map(|index| index % self.count()) {
            let Server { address, channel } = &self.all[index];
            match send(S::over(channel.clone(), self.bearer.clone())).await {
                Ok(reply) => return Ok(reply.into_inner()),
                Err(status) => match Error::from_status(&status, address) {
                    refusal @ Error::Refused { .. } => return Err(refusal),
                    failure => failures.push((index, failure)),
                },
            }
            // Unless another call has moved on already.
            let next = (index + 1) % self.count();
            let _ =
                self.current.compare_exchange(index, next, Ordering::Relaxed, Ordering::Relaxed);
        }
        failures.sort_by_key(|(index, _)| *index);
        Err(Error::of_all(failures.into_iter().map(|(_, failure)| failure).collect()))
    }

    /// Whether any is serving. It is an error if none answers.
    pub(crate) async fn is_serving(&self) -> Result<bool, Error> {
        let answers = join_all(self.all.iter().map(Server::is_serving)).await;
        match answers.iter().flatten().max() {
            Some(&is_serving) => Ok(is_serving),
            None => Err(Error::of_all(answers.into_iter().filter_map(Result::err).collect())),
        }
    }

    /// The error for a stream that has broken off.
    pub(crate) fn error(&self, status: &Status) -> Error {
        Error::from_status(status, &self.all[self.current.load(Ordering::Relaxed)].address)
    }
}

impl fmt::Debug for Servers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.all.iter().map(|server| &server.address)).finish()
    }
}

impl Server {
    fn new(address: &str, credentials: &Credentials) -> Result<Self, Error> {
        let (scheme, place) = address.split_once("://").unwrap_or(("http", address));
        let has_tls = scheme == "https" || credentials.imply_tls();
        let url = format!("{}://{place}", if has_tls { "https" } else { "http" });
        let mut endpoint = Endpoint::from_shared(url)
            .ok()
            .filter(|endpoint| endpoint.uri().port().is_some() && endpoint.uri().host() != Some(""))
            .filter(|_| ["http", "https"].contains(&scheme))
            .ok_or_else(|| Error::Address(address.to_owned()))?;
        if has_tls {
            endpoint = endpoint.tls_config(credentials.tls().timeout(CONNECT_TIMEOUT)).map_err(
                |error| {
                    let cause = root_cause(&error);
                    Error::Credentials(format!(
                        "the TLS certificates or key cannot be used: {cause}"
                    ))
                },
            )?;
        }
        let channel = endpoint
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(KEEPALIVE)
            .keep_alive_timeout(KEEPALIVE_TIMEOUT)
            .connect_lazy();
        Ok(Self { address: address.to_owned(), channel: Gateway(channel) })
    }

    async fn is_serving(&self) -> Result<bool, Error> {
        let mut health = HealthClient::new(self.channel.clone());
        let check = health.check(HealthCheckRequest { service: SERVICE_NAME.to_owned() });
        let reply = tokio::time::timeout(CONNECT_TIMEOUT, check)
            .await
            .unwrap_or_else(|_| Err(Status::deadline_exceeded("it does not answer")))
            .map_err(|status| Error::from_status(&status, &self.address))?;
        Ok(reply.get_ref().status() == ServingStatus::Serving)
    }
}
