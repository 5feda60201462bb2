//! Showing an import the stored results that it may repeat.
//!
//! A large import comes in many parts. They share an index of the history, so that together they
//! read it once.

use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::{TryStreamExt, future};
use igo_session::{Evaluation, Novelty, ResultIndex};
use igo_store::{Page, SessionKey, Store};
use tokio::sync::Mutex;

use crate::compute::offload;
use crate::error::Error;
use crate::paging::{between, pages_with, results};

/// How long an index is kept for an import's next part.
const INDEX_KEPT: Duration = Duration::from_secs(60);

/// One session's history, as imports read it.
pub(crate) struct Sieve {
    key: SessionKey,
    index: Mutex<Weak<Mutex<ResultIndex>>>,
}

impl Sieve {
    pub(crate) fn new(key: SessionKey) -> Self {
        Self { key, index: Mutex::default() }
    }

    /// Shows a new `novelty` the results so far.
    pub(crate) async fn sift(
        &self,
        store: &dyn Store,
        mut novelty: Novelty,
    ) -> Result<Novelty, Error> {
        if novelty.can_use_index() {
            let suspects;
            (novelty, suspects) = self.skip_indexed(store, novelty).await?;
            for page in pages_with(&suspects) {
                self.read(store, page, |result| novelty.note_result(result)).await?;
            }
        }
        self.catch_up(store, &mut novelty).await?;
        Ok(novelty)
    }

    /// Shows `novelty` the results that have come since it was last shown any.
    pub(crate) async fn catch_up(
        &self,
        store: &dyn Store,
        novelty: &mut Novelty,
    ) -> Result<(), Error> {
        let rest = between(novelty.next_position(), u64::MAX);
        self.read(store, rest, |result| novelty.note_result(result)).await
    }

    async fn skip_indexed(
        &self,
        store: &dyn Store,
        mut novelty: Novelty,
    ) -> Result<(Novelty, Vec<u64>), Error> {
        let shared = {
            let mut latest = self.index.lock().await;
            let shared = latest.upgrade().unwrap_or_default();
            *latest = Arc::downgrade(&shared);
            shared
        };
        let mut index = Arc::clone(&shared).lock_owned().await;
        self.read(store, between(index.next_position(), u64::MAX), |result| {
            index.add(novelty.space(), result)
        })
        .await?;
        tokio::spawn(async move {
            tokio::time::sleep(INDEX_KEPT).await;
            drop(shared);
        });
        offload(move || {
            let suspects = novelty.skip(&index);
            (novelty, suspects)
        })
        .await
    }

    async fn read(
        &self,
        store: &dyn Store,
        page: Page,
        mut visit: impl FnMut(&Evaluation),
    ) -> Result<(), Error> {
        let visit = |result| {
            visit(&result);
            future::ok(())
        };
        results(store, self.key, page).try_for_each(visit).await
    }
}
