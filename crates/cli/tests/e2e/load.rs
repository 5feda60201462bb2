//! Workers that keep a server busy through a fault, and check it afterwards.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use igo_client::{Client, Session, v1};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::task::JoinHandle;

use crate::harness::{Folder, PATIENCE, wait_until};
use crate::specs::*;

/// Sixteen workers, and all that the server has told them.
pub struct Load {
    pub session: Session,
    workers: JoinHandle<Vec<()>>,
    points: Arc<Mutex<HashMap<u64, v1::Candidate>>>,
    acknowledged: Arc<Mutex<Vec<u64>>>,
}

impl Load {
    /// Starts work on a session that has no end of its own, unless `top` gives it one.
    pub async fn start(client: Client, top: &str) -> Self {
        let session = client
            .with_patience(PATIENCE)
            .create_session(sphere(top, "name = 'random'"))
            .await
            .unwrap();
        let (points, acknowledged) =
            (Arc::new(Mutex::new(HashMap::new())), Arc::new(Mutex::new(Vec::new())));
        let work = |_| {
            let (session, points, acknowledged) =
                (session.clone(), Arc::clone(&points), Arc::clone(&acknowledged));
            async move {
                while let Some(candidate) = ask(&session, 1).await.pop() {
                    let earlier = points.lock().unwrap().insert(candidate.id, candidate.clone());
                    assert_eq!(earlier, None, "an id was handed out twice");
                    tell(&session, std::slice::from_ref(&candidate)).await;
                    acknowledged.lock().unwrap().push(candidate.id);
                }
            }
        };
        Self { workers: tokio::spawn(join_all((0..16).map(work))), session, points, acknowledged }
    }

    /// Waits until more results have been acknowledged.
    pub async fn advance(&self) {
        let wanted = self.acknowledged.lock().unwrap().len() as u64 + 40;
        wait_until(&self.session, |state| state.evaluations >= wanted).await;
    }

    /// Ends the session, and checks its history against what the workers were told.
    pub async fn verify(self) {
        self.session.update(Some(1), None).await.unwrap();
        self.workers.await.unwrap();
        let (history, state) =
            (evaluations(&self.session).await, self.session.get().await.unwrap());
        let points = self.points.lock().unwrap();
        let mut stored = Vec::new();
        for evaluation in &history {
            let candidate = evaluation.candidate.as_ref().unwrap();
            assert_eq!(
                (candidate, value(evaluation)),
                (&points[&candidate.id], Some(distance(candidate)))
            );
            stored.push(candidate.id);
        }
        let mut acknowledged = self.acknowledged.lock().unwrap();
        acknowledged.sort_unstable();
        stored.sort_unstable();
        assert!(
            *acknowledged == stored,
            "{} were acknowledged and {} stored",
            acknowledged.len(),
            stored.len()
        );
        assert_eq!(
            (state.evaluations, state.pending, state.warnings),
            (stored.len() as u64, 0, vec![])
        );
    }
}

/// kill -9 at random moments. IGO_TEST_KILLS sets how many.
pub async fn kill_under_load(folder: &Folder, store: &str) {
    let kills = std::env::var("IGO_TEST_KILLS").map_or(4, |kills| kills.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut server = folder.serve(store);
    let load = Load::start(server.client(), "").await;
    for _ in 0..kills {
        load.advance().await;
        tokio::time::sleep(Duration::from_micros(rng.random_range(0..100_000))).await;
        server = server.crash_and_restart(folder, store);
    }
    load.verify().await;
}
