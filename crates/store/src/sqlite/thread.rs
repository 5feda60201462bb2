//! A thread that owns a connection, and commits whatever writes are waiting as one transaction.
//!
//! A commit costs one flush to the disk however many rows it has, so the busier the server, the
//! cheaper each result.

use std::sync::mpsc;

use rusqlite::Connection;
use tokio::sync::oneshot;

use crate::Error;

/// Tells a write's caller whether its transaction was committed.
type Acknowledge = Box<dyn FnOnce(Result<(), Error>) + Send>;
/// Given the open transaction, or the reason that it is lost. Returns its own error too.
type Write = Box<dyn FnOnce(Result<&Connection, Error>) -> Result<Acknowledge, Error> + Send>;

enum Job {
    Read(Box<dyn FnOnce(&Connection) + Send>),
    Write(Write),
    Close(oneshot::Sender<()>),
}

#[derive(Clone)]
pub(super) struct ConnectionThread {
    jobs: mpsc::Sender<Job>,
}

impl ConnectionThread {
    /// A commit counts only if `confirm` then says that the store is still this process's. That is
    /// dropped after the connection is closed, so it may own the store's lock.
    pub(super) fn spawn(
        connection: Connection,
        confirm: impl Fn() -> Result<(), Error> + Send + 'static,
    ) -> Result<Self, Error> {
        let (jobs, queue) = mpsc::channel();
        std::thread::Builder::new().name("sqlite".to_owned()).spawn(move || {
            let closer = work(&connection, &queue, &confirm);
            drop((connection, confirm, closer));
        })?;
        Ok(Self { jobs })
    }

    /// Runs `read` on one committed state of the database.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Connection) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, result) = oneshot::channel();
        let job = move |connection: &Connection| {
            let transaction = connection.unchecked_transaction().map_err(Error::from);
            let _ = reply.send(transaction.and_then(|transaction| read(&transaction)));
        };
        self.submit(Job::Read(Box::new(job)), result).await
    }

    /// Has `work` run outside any transaction, and does not wait for it.
    pub(super) fn start(&self, work: impl FnOnce(&Connection) + Send + 'static) {
        let _ = self.jobs.send(Job::Read(Box::new(work)));
    }

    /// Runs `write` in a transaction, and returns once that is committed.
    pub(super) async fn write<T: Send + 'static>(
        &self,
        write: impl FnOnce(&Connection) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, result) = oneshot::channel();
        let job: Write = Box::new(|transaction| match transaction.and_then(write) {
            Ok(value) => Ok(Box::new(|committed: Result<(), Error>| {
                drop(reply.send(committed.map(|()| value)))
            })),
            Err(error) => {
                let _ = reply.send(Err(error.clone()));
                Err(error)
            }
        });
        self.submit(Job::Write(job), result).await
    }

    pub(super) async fn close(&self) {
        let (closer, closed) = oneshot::channel();
        let _ = self.jobs.send(Job::Close(closer));
        let _ = closed.await;
    }

    async fn submit<T>(
        &self,
        job: Job,
        result: oneshot::Receiver<Result<T, Error>>,
    ) -> Result<T, Error> {
        self.jobs.send(job).map_err(|_| Error::Closed)?;
        result.await.map_err(|_| Error::Closed)?
    }
}

fn work(
    connection: &Connection,
    queue: &mpsc::Receiver<Job>,
    confirm: &dyn Fn() -> Result<(), Error>,
) -> Option<oneshot::Sender<()>> {
    let (mut closer, mut outcome) = (None, Ok(()));
    while closer.is_none() {
        let mut writes = Vec::new();
        let jobs: Vec<Job> = [queue.recv().ok()?].into_iter().chain(queue.try_iter()).collect();
        for job in jobs {
            match job {
                Job::Read(read) => read(connection),
                Job::Write(write) => writes.push(write),
                Job::Close(sender) => closer = Some(sender),
            }
        }
        if !writes.is_empty() {
            // A process that has lost the store must not go on writing while another copies it.
            let leave = outcome.or_else(|_| confirm());
            outcome = commit_together(connection, writes, leave, confirm);
        }
    }
    closer
}

fn commit_together(
    connection: &Connection,
    writes: Vec<Write>,
    leave: Result<(), Error>,
    confirm: &dyn Fn() -> Result<(), Error>,
) -> Result<(), Error> {
    let execute = |sql| Ok(connection.prepare_cached(sql)?.execute([]).map(drop)?);
    let mut outcome = leave.and_then(|()| execute("BEGIN IMMEDIATE"));
    let mut written = Vec::new();
    for write in writes {
        match write(outcome.clone().map(|()| connection)) {
            Ok(acknowledge) => written.push(acknowledge),
            Err(error) => outcome = Err(error),
        }
    }
    let outcome = outcome.and_then(|()| execute("COMMIT")).and_then(|()| confirm());
    if !connection.is_autocommit() {
        let _ = execute("ROLLBACK");
    }
    written.into_iter().for_each(|acknowledge| acknowledge(outcome.clone()));
    outcome
}
