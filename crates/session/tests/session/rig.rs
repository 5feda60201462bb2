//! A session with a clock and a store that the test controls.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use igo_core::{Pacing, Settings};
use igo_session::*;
use uuid::Uuid;

pub const MINUTE: Duration = Duration::from_secs(60);

pub struct Rig {
    pub session: Session,
    pub now: Now,
    pub stored: Stored,
}

pub struct Stored {
    pub summary: Summary,
    pub candidates: BTreeMap<u64, Candidate>,
    pub evaluations: Vec<Evaluation>,
    pub lapses: Vec<Lapse>,
    pub iterations: u64,
    pub snapshot: Option<Vec<u8>>,
}

pub fn spec(algorithm: &str, pacing: Pacing) -> Spec {
    let kind =
        Kind::Real { min: Some(-5.0), max: Some(5.0), log: false, start: vec![], spread: None };
    let mut algorithm = Settings::named(algorithm);
    algorithm.pacing = pacing;
    Spec {
        parameters: vec![Parameter {
            name: "x".into(),
            size: 2,
            kind,
            details: Details::default(),
        }],
        seed: Some(1),
        algorithm,
        ..Spec::default()
    }
}

pub fn asking(worker: &str, request_id: &str) -> Ask {
    Ask { count: 1, worker: worker.into(), request_id: request_id.into(), lease: Some(MINUTE) }
}

pub fn value(value: f64) -> Verdict {
    Verdict::Final(Outcome::Value(value))
}

pub fn distance(grant: &Grant) -> f64 {
    grant.point.numbers.iter().map(|x| (x - 1.0).powi(2)).sum()
}

impl Rig {
    pub fn new(spec: Spec, budget: Option<u64>) -> Self {
        let definition = Definition::new(spec, 0, || Uuid::from_u128(0x1234_5678_9abc_def0));
        let session = Session::new(definition, Goal { budget, target: None }).unwrap();
        let (summary, candidates) = (session.summary().clone(), BTreeMap::new());
        let stored = Stored {
            summary,
            candidates,
            evaluations: vec![],
            lapses: vec![],
            iterations: 0,
            snapshot: None,
        };
        Self { session, now: Now::default(), stored }
    }

    pub fn with_budget(budget: u64) -> Self {
        Self::new(spec("cma", Pacing::Continuous), Some(budget))
    }

    pub fn progress(&self) -> &Progress {
        &self.session.summary().progress
    }

    pub fn wait(&mut self, time: Duration) {
        self.now.steady += time;
        self.now.wall += time.as_micros() as i64;
        self.session.expire(self.now);
    }

    pub fn ask(&mut self, ask: &Ask) -> Option<Grant> {
        self.session.ask(ask, self.now).unwrap().pop()
    }

    /// A candidate for a minute, if there is one.
    pub fn take(&mut self) -> Option<Grant> {
        self.ask(&asking("w", ""))
    }

    /// Returns how many were accepted, and how many were duplicates.
    pub fn tell(&mut self, grant: &Grant, verdict: Verdict) -> (u32, u32) {
        let told = self
            .session
            .tell(
                vec![Answer {
                    id: grant.id,
                    offer: grant.offer,
                    verdict,
                    outputs: Default::default(),
                }],
                self.now,
            )
            .unwrap();
        (told.accepted, told.duplicates)
    }

    /// Asks for one candidate after another, and tells each its [`distance`].
    pub fn evaluate(&mut self, count: usize) -> Vec<Grant> {
        let evaluate = |_| {
            let grant = self.take().unwrap();
            self.tell(&grant, value(distance(&grant)));
            grant
        };
        (0..count).map(evaluate).collect()
    }

    pub fn commit(&mut self) {
        let (Some(changes), stored) = (self.session.take_changes(), &mut self.stored) else {
            return;
        };
        if let Some(definition) = changes.definition {
            stored.summary.definition = definition;
        }
        stored.candidates.retain(|id, _| !changes.closed.contains(id));
        for candidate in changes.candidates {
            // Through JSON, to lose what a real store loses.
            let kept = serde_json::from_value(serde_json::to_value(&candidate).unwrap()).unwrap();
            stored
                .candidates
                .insert(candidate.id, Candidate { point: Arc::clone(&candidate.point), ..kept });
        }
        for evaluation in changes.evaluations {
            match stored.evaluations.get_mut(evaluation.position as usize) {
                Some(replaced) => *replaced = evaluation,
                None => stored.evaluations.push(evaluation),
            }
        }
        for iteration in changes.iterations {
            assert_eq!(iteration.position, stored.iterations);
            stored.iterations += 1;
        }
        stored.lapses.extend(changes.lapses);
        stored.snapshot = changes.snapshot.or(stored.snapshot.take());
        stored.summary.best =
            changes.progress.best.map(|position| stored.evaluations[position as usize].clone());
        stored.summary.progress = changes.progress;
    }

    /// Adds a prior that the history does not have.
    pub fn add_prior(&mut self, prior: Prior) -> Result<u32, Error> {
        let space = Arc::new(Space::new(&self.session.summary().definition.spec)?);
        self.session.add_prior(Novelty::new(space, prior, EarlierCopies::default()), self.now)
    }

    /// Loses all that is not committed, and comes back after `downtime`.
    pub fn crash(&mut self, downtime: Duration) {
        let summary = self.stored.summary.clone();
        let space = Arc::new(Space::new(&summary.definition.spec).unwrap());
        let mut recovery = Recovery::new(summary, space, self.stored.snapshot.as_deref()).unwrap();
        while let Some(position) = recovery.next_position() {
            recovery.replay(&self.stored.evaluations[position as usize]);
        }
        self.now =
            Now { steady: Duration::ZERO, wall: self.now.wall + downtime.as_micros() as i64 };
        self.session =
            recovery.finish(self.stored.candidates.values().cloned().collect(), self.now.steady);
    }

    pub fn restart(&mut self, downtime: Duration) {
        self.commit();
        self.crash(downtime);
    }
}
