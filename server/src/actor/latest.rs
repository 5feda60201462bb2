//! Keeping the latest answer to a costly question about a session's results.

use std::sync::Arc;
use std::time::{Duration, Instant};

use igo_session::Progress;
use tokio::sync::{Mutex, Semaphore};

use crate::error::Error;

/// A page that follows a busy session spends one part in so many of its time on each answer.
const RESTS: u32 = 30;

/// However many ask, the farm keeps the rest of the machine.
static WORKING: Semaphore = Semaphore::const_new(1);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Freshness {
    /// From all results so far.
    Current,
    /// While the results keep coming, an answer from a moment ago will do.
    Recent,
}

pub(super) struct Latest<T>(Mutex<Option<Kept<T>>>);

struct Kept<T> {
    /// Counts that change whenever a result does.
    basis: [u64; 3],
    answer: Arc<T>,
    recent_until: Instant,
}

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Latest<T> {
    /// The answer that is kept, if it will do. Otherwise `work` gives one, with the time that it took.
    pub(super) async fn get(
        &self,
        progress: &Progress,
        freshness: Freshness,
        work: impl Future<Output = Result<(T, Duration), Error>>,
    ) -> Result<Arc<T>, Error> {
        let basis = [progress.evaluations, progress.taken_back, progress.replaced_failures];
        let mut kept = self.0.lock().await;
        let will_do = |kept: &&Kept<T>| {
            kept.basis == basis
                || freshness == Freshness::Recent && Instant::now() < kept.recent_until
        };
        if let Some(kept) = kept.as_ref().filter(will_do) {
            return Ok(Arc::clone(&kept.answer));
        }
        let _turn = WORKING.acquire().await;
        let (answer, took) = work.await?;
        let (answer, recent_until) = (Arc::new(answer), Instant::now() + RESTS * took);
        *kept = Some(Kept { basis, answer: Arc::clone(&answer), recent_until });
        Ok(answer)
    }
}
