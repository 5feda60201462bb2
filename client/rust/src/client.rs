//! The connection, and retrying over it.

use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use tokio::time::Instant;
use tonic::{Code, Response, Status};

use crate::servers::{Servers, Service, Stub};
use crate::{Credentials, Error, Session, v1};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

/// A connection to a server, which reconnects by itself and follows a takeover. Clones share it.
#[derive(Clone, Debug)]
pub struct Client {
    servers: Arc<Servers>,
    patience: Duration,
}

impl Client {
    /// A client of the server at `HOST:PORT` or, over TLS, `https://HOST:PORT`. The addresses of
    /// standbys may follow, after commas. It connects at its first call, so it needs a Tokio runtime.
    pub fn new(address: &str) -> Result<Self, Error> {
        Self::with_credentials(address, &Credentials::default())
    }

    /// Like [`new`](Self::new), with a token or certificates.
    pub fn with_credentials(address: &str, credentials: &Credentials) -> Result<Self, Error> {
        Ok(Self {
            servers: Arc::new(Servers::new(address, credentials)?),
            patience: Duration::ZERO,
        })
    }

    /// Like [`new`](Self::new), but fails at once unless an igo server answers.
    pub async fn connect(address: &str) -> Result<Self, Error> {
        let client = Self::new(address)?;
        client.algorithms().await?;
        Ok(client)
    }

    /// Makes each call try again for this long while the server is unavailable. The default is not at all.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Starts a session, or joins the one with this name and an equal spec.
    pub async fn create_session(&self, spec: v1::SessionSpec) -> Result<Session, Error> {
        let (is_named, asked) = (!spec.name.is_empty(), criteria(&spec));
        let has_max_cost = spec.max_cost != 0.0;
        let request = v1::CreateSessionRequest { spec: Some(spec) };
        let create = |mut stub: Stub, request| async move { stub.create_session(request).await };
        let reply = if is_named {
            self.call(request, create).await?
        } else {
            // A repeat after a lost reply would start a second session, so a harmless call finds
            // the server and this one is sent once.
            self.algorithms().await?;
            self.servers.send(1, |stub| create(stub, request.clone())).await?
        };
        let state = reply.session.unwrap_or_default();
        // A session that is joined keeps its own budget, so the lack of one proves nothing.
        let lacks_max_cost =
            has_max_cost && state.spec.as_ref().is_some_and(|own| own.max_cost == 0.0);
        if lacks_max_cost && !self.counts_cost().await? {
            return Err(too_old_for_spec(&state));
        }
        self.adopt(state, asked)
    }

    /// Cost came with the service for reports, and a report that names no session changes nothing.
    async fn counts_cost(&self) -> Result<bool, Error> {
        let nameless = Session::new(self.clone(), v1::Session::default());
        match nameless.report_progress(v1::ReportProgressRequest::default()).await {
            Err(error @ Error::Unavailable { .. }) => Err(error),
            answer => Ok(answer.err().and_then(|error| error.code()) != Some(Code::Unimplemented)),
        }
    }

    /// A session, if the server has taken all that was `asked`. An older one ignores the fields that it does not know.
    pub(crate) fn adopt(&self, state: v1::Session, asked: Criteria) -> Result<Session, Error> {
        if state.spec.as_ref().map(criteria) != Some(asked) {
            return Err(too_old_for_spec(&state));
        }
        Ok(Session::new(self.clone(), state))
    }

    /// The session with this id or name. It stays that session, even if the name passes to another.
    pub async fn session(&self, id_or_name: &str) -> Result<Session, Error> {
        let named = v1::Session { id: id_or_name.to_owned(), ..Default::default() };
        Ok(Session::new(self.clone(), Session::new(self.clone(), named).get().await?))
    }

    /// Every session, oldest first.
    pub async fn sessions(&self) -> Result<Vec<v1::Session>, Error> {
        let list = |mut stub: Stub, request| async move {
            gather(stub.list_sessions(request).await?).await
        };
        let mut sessions = Vec::new();
        for reply in self.call(v1::ListSessionsRequest {}, list).await? {
            let session = reply.session.unwrap_or_default();
            if !reply.abridged {
                sessions.push(session);
                continue;
            }
            match Session::new(self.clone(), session).get().await {
                // It was deleted meanwhile.
                Err(error) if error.code() == Some(Code::NotFound) => {}
                whole => sessions.push(whole?),
            }
        }
        Ok(sessions)
    }

    /// The algorithms that the server has.
    pub async fn algorithms(&self) -> Result<Vec<v1::AlgorithmInfo>, Error> {
        let list = |mut stub: Stub, request| async move { stub.list_algorithms(request).await };
        Ok(self.call(v1::ListAlgorithmsRequest {}, list).await?.algorithms)
    }

    /// Asks the health check, once. The answer is `false` if only standbys are alive.
    pub async fn is_serving(&self) -> Result<bool, Error> {
        self.servers.is_serving().await
    }

    /// Sends `request` until a server answers or patience runs out.
    pub(crate) async fn call<S: Service, Request: Clone, Reply, Sending>(
        &self,
        request: Request,
        send: impl Fn(S, Request) -> Sending,
    ) -> Result<Reply, Error>
    where
        Sending: Future<Output = Result<Response<Reply>, Status>>,
    {
        let (mut pause, mut failing_since) = (FIRST_PAUSE, None);
        loop {
            let attempt =
                self.servers.send(self.servers.count(), |stub| send(stub, request.clone()));
            let error = match attempt.await {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            let waited = failing_since.get_or_insert_with(Instant::now).elapsed();
            if !matches!(error, Error::Unavailable { .. }) || waited >= self.patience {
                return Err(error);
            }
            if pause == FIRST_PAUSE {
                tracing::warn!("{error}; trying again");
            }
            // Jitter keeps a farm from coming back all at once.
            let jitter = f64::from(uuid::Uuid::new_v4().as_bytes()[0]) / 512.0;
            tokio::time::sleep(pause.mul_f64(0.5 + jitter).min(self.patience - waited)).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    pub(crate) fn error(&self, status: &Status) -> Error {
        self.servers.error(status)
    }
}

fn too_old_for_spec(state: &v1::Session) -> Error {
    let message = format!(
        "the server is too old for objectives, constraints, steps, values, conditions, derived \
         outputs, measurements, a tolerance, alternatives, distinct lists, seeds, scenarios, \
         scatter, levels, stop_early, max_cost or learn_from, and has the session {} without \
         them: upgrade the server, and delete or amend that session",
        state.id
    );
    Error::Refused { code: Code::Unimplemented, message }
}

/// How much a spec has of what the first release did not know.
pub(crate) type Criteria = [usize; 16];

pub(crate) fn criteria(spec: &v1::SessionSpec) -> Criteria {
    let details = |own: &v1::Parameter| {
        usize::from(own.step.is_some())
            + own.values.len()
            + own.mins.len()
            + own.maxes.len()
            + own.when.len()
            + usize::from(own.distinct)
            + usize::from(own.scatter != 0.0)
    };
    [
        spec.objectives.len(),
        spec.constraints.len(),
        spec.parameters.iter().map(details).sum(),
        spec.derived.len(),
        spec.measurements.len(),
        usize::from(spec.tolerance != 0.0),
        usize::from(spec.alternatives > 1),
        usize::from(spec.seeded),
        spec.scenarios.len(),
        spec.scenario_weights.len(),
        spec.measurements.iter().filter(|own| own.scenario.is_some()).count(),
        usize::from(spec.min_yield != 0.0),
        spec.levels.len(),
        usize::from(spec.stop_early.is_some()),
        spec.learn_from.len(),
        usize::from(spec.with_gradients),
    ]
}

/// Reads a stream to its end as part of the call, so that a break in it repeats the call.
pub(crate) async fn gather<T>(
    replies: Response<tonic::Streaming<T>>,
) -> Result<Response<Vec<T>>, Status> {
    replies.into_inner().try_collect().await.map(Response::new)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_server_that_drops_a_newer_field_is_too_old() {
        let client = Client::new("127.0.0.1:1").unwrap();
        let old = v1::SessionSpec {
            parameters: vec![v1::Parameter::default()],
            measurements: vec![v1::Measurement::default()],
            ..Default::default()
        };
        let kept =
            |spec: &v1::SessionSpec| v1::Session { spec: Some(spec.clone()), ..Default::default() };
        let additions: [fn(&mut v1::SessionSpec); 10] = [
            |spec| spec.seeded = true,
            |spec| spec.with_gradients = true,
            |spec| spec.scenarios.push(v1::Point::default()),
            |spec| spec.scenario_weights.push(1.0),
            |spec| spec.measurements[0].scenario = Some(0),
            |spec| spec.parameters[0].scatter = 0.1,
            |spec| spec.min_yield = 0.9,
            |spec| spec.levels.push(v1::Level::default()),
            |spec| spec.stop_early = Some(v1::StopEarly::default()),
            |spec| spec.learn_from.push("earlier".to_owned()),
        ];
        for add in additions {
            let mut new = old.clone();
            add(&mut new);
            assert!(client.adopt(kept(&new), criteria(&new)).is_ok());
            let error = client.adopt(kept(&old), criteria(&new)).unwrap_err();
            assert!(error.to_string().contains("too old"), "{error}");
        }
    }
}
