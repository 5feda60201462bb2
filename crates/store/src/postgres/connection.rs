//! One connection to PostgreSQL, with its prepared statements.

use std::collections::HashMap;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};
use tokio_postgres::SimpleQueryMessage::CommandComplete;
use tokio_postgres::config::SslMode;
use tokio_postgres::types::{FromSqlOwned, ToSql};
use tokio_postgres::{Client, Config, NoTls, Row, Statement};
use tokio_util::sync::CancellationToken;

use super::database::Database;
use crate::Error;

/// A database that takes this long over a trivial query is taken for lost.
pub(super) const LONGEST_READ: Duration = Duration::from_secs(20);
const HEARTBEAT: Duration = Duration::from_secs(2);
/// A plan made while a table was empty must not go on scanning it once it has grown. Forbidding
/// that inflates some costs, which would set off the compiler.
const SETTINGS: &str = "
    SET search_path = igo; SET enable_seqscan = off; SET jit = off; SET statement_timeout = 0;
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 5;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

pub(super) type Values<'a> = &'a [&'a (dyn ToSql + Sync)];
type Passed = Result<(), tokio_postgres::Error>;
/// Passes a connection's messages, until it ends.
type Traffic = Pin<Box<dyn Future<Output = Passed> + Send>>;

/// A store's connections end together.
#[derive(Clone)]
pub(super) struct Life {
    /// Cancelled on purpose.
    pub(super) closed: CancellationToken,
    /// Cancelled by that, or by a fault.
    pub(super) ended: CancellationToken,
}

pub(super) struct Connection {
    client: Client,
    statements: Mutex<HashMap<String, Statement>>,
    life: Life,
}

/// Why a connection could not be made.
pub(super) struct Failure {
    pub(super) error: Error,
    /// The same server may answer otherwise with TLS, or without.
    pub(super) may_depend_on_tls: bool,
}

impl Connection {
    /// The timeout covers the whole handshake, since a frozen server's kernel still accepts.
    pub(super) async fn open(
        database: &Database,
        config: &Config,
        life: &Life,
    ) -> Result<Self, Failure> {
        let connecting = async {
            let (client, traffic) = match config.get_ssl_mode() {
                SslMode::Disable => boxed(config.connect(NoTls).await?),
                _ => boxed(config.connect(database.tls.connector.clone()).await?),
            };
            set_up(client, traffic).await
        };
        let Ok(connected) = timeout(database.timeout, connecting).await else {
            let message = format!("it did not answer within {:?}", database.timeout);
            return Err(Failure {
                error: io::Error::other(message).into(),
                may_depend_on_tls: false,
            });
        };
        let (client, traffic) = connected.map_err(|error| Failure {
            may_depend_on_tls: may_depend_on_tls(&error),
            error: error.into(),
        })?;
        let ended = life.ended.clone();
        tokio::spawn(async move {
            if let Some(Err(error)) = ended.run_until_cancelled(traffic).await {
                tracing::warn!("a connection to the database ended: {}", Error::from(error));
            }
            ended.cancel();
        });
        Ok(Self { client, statements: Mutex::default(), life: life.clone() })
    }

    /// Shows the database that this server lives, and gives up if an answer takes beyond `limit`.
    pub(super) fn keep_alive(self: &Arc<Self>, limit: Duration) {
        let (connection, ended) = (Arc::clone(self), self.life.ended.clone());
        tokio::spawn(async move {
            while let Ok(Ok(_)) = timeout(limit, connection.run("SELECT")).await {
                ended.run_until_cancelled(sleep(HEARTBEAT)).await;
            }
            ended.cancel();
        });
    }

    /// Runs statements that have no parameters, as one transaction, and counts the rows that they touch.
    pub(super) async fn run(&self, sql: &str) -> Result<u64, Error> {
        let messages = self.client.simple_query(sql).await.map_err(|error| self.explain(error))?;
        let rows = |message| if let CommandComplete(rows) = message { rows } else { 0 };
        Ok(messages.into_iter().map(rows).sum())
    }

    /// Runs one statement, as a transaction of its own.
    pub(super) async fn query(&self, sql: &str, values: Values<'_>) -> Result<Vec<Row>, Error> {
        if self.life.closed.is_cancelled() {
            return Err(Error::Closed);
        }
        let rows = async { self.client.query(&self.prepared(sql).await?, values).await };
        rows.await.map_err(|error| self.explain(error))
    }

    /// The answer to a query for one value.
    pub(super) async fn value<T: FromSqlOwned>(&self, sql: &str) -> Result<T, Error> {
        self.value_with(sql, &[]).await
    }

    pub(super) async fn value_with<T: FromSqlOwned>(
        &self,
        sql: &str,
        values: Values<'_>,
    ) -> Result<T, Error> {
        let row = self.query(sql, values).await?.pop();
        Ok(row.ok_or_else(|| Error::Damaged(format!("`{sql}` gave no row")))?.try_get(0)?)
    }

    async fn prepared(&self, sql: &str) -> Result<Statement, tokio_postgres::Error> {
        let mut statements = self.statements.lock().await;
        if !statements.contains_key(sql) {
            statements.insert(sql.to_owned(), self.client.prepare(sql).await?);
        }
        Ok(statements[sql].clone())
    }

    fn explain(&self, error: tokio_postgres::Error) -> Error {
        if self.life.closed.is_cancelled() { Error::Closed } else { error.into() }
    }
}

/// A refusal by the rules on hosts may, whether PostgreSQL's or PgBouncer's. A wrong password does not.
fn may_depend_on_tls(error: &tokio_postgres::Error) -> bool {
    error.as_db_error().is_none_or(|refusal| {
        refusal.code().code() == "28000"
            || ["SSL required", "login rejected"].contains(&refusal.message())
    })
}

fn boxed(
    (client, traffic): (Client, impl Future<Output = Passed> + Send + 'static),
) -> (Client, Traffic) {
    (client, Box::pin(traffic))
}

/// Applies the settings before the traffic has a task, whose end would be that of the whole store.
async fn set_up(
    client: Client,
    mut traffic: Traffic,
) -> Result<(Client, Traffic), tokio_postgres::Error> {
    tokio::select! {
        done = client.batch_execute(SETTINGS) => done?,
        Err(error) = &mut traffic => return Err(error),
    }
    Ok((client, traffic))
}
