//! A session with a clock and a store that the test controls.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use igo_core::{Pacing, Point, Settings};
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

pub fn imported(point: Point, value: f64) -> Imported {
    Imported {
        study: None,
        id: 0,
        setup: Default::default(),
        point,
        outcome: Outcome::Value(value),
        series: Default::default(),
        gradients: Default::default(),
        judged: Default::default(),
        outputs: Default::default(),
        worker: "".into(),
        started_at: None,
        finished_at: None,
        offers: 0,
    }
}

impl Rig {
    pub fn new(spec: Spec, budget: Option<u64>) -> Self {
        Self::with_goal(spec, Goal { budget, ..Goal::default() })
    }

    pub fn with_goal(spec: Spec, goal: Goal) -> Self {
        let definition = Definition::new(spec, 0, || Uuid::from_u128(0x1234_5678_9abc_def0));
        let session = Session::new(definition, goal).unwrap();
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

    /// The job that draws for `ask`.
    pub fn lend(&mut self, ask: &Ask) -> Job {
        let mut demand = Demand::default();
        self.session.add_demand(&mut demand, ask, |_| Ok::<_, Error>(())).unwrap();
        self.session.lend(&demand).unwrap()
    }

    /// Runs a job and takes it back, with the rebuilds that the server would make.
    pub fn finish(&mut self, mut job: Job) {
        job.run();
        self.session.take_back(job, self.now);
        while self.session.needs_rebuild() {
            self.store();
            self.recover();
        }
    }

    /// Has the optimizer learn what has happened, unless it is out.
    pub fn learn(&mut self) {
        if let Some(job) = self.session.lend(&Demand::default()) {
            self.finish(job);
        }
    }

    pub fn ask_for(&mut self, ask: &Ask) -> Vec<Grant> {
        loop {
            let job = self.lend(ask);
            self.finish(job);
            if let Some(grants) = self.session.ask(ask, self.now).unwrap() {
                return grants;
            }
        }
    }

    pub fn ask(&mut self, ask: &Ask) -> Option<Grant> {
        self.ask_for(ask).pop()
    }

    /// A candidate for a minute, if there is one.
    pub fn take(&mut self) -> Option<Grant> {
        self.ask(&asking("w", ""))
    }

    /// Returns how many were accepted, and how many were duplicates.
    pub fn tell(&mut self, grant: &Grant, verdict: Verdict) -> (u32, u32) {
        let told = self.tell_outputs(grant, verdict, Outputs::new());
        (told.accepted, told.duplicates)
    }

    pub fn tell_outputs(&mut self, grant: &Grant, verdict: Verdict, outputs: Outputs) -> Told {
        let told = self
            .session
            .tell(
                vec![Answer {
                    id: grant.id,
                    offer: grant.offer,
                    verdict,
                    series: Default::default(),
                    gradients: Default::default(),
                    log: Default::default(),
                    outputs,
                }],
                self.now,
            )
            .unwrap();
        self.learn();
        told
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

    pub fn revise(&mut self, change: Change) {
        self.commit();
        let mut revision = self.session.begin_revision(change).unwrap();
        while let Some(position) = revision.next_position() {
            revision.review(&self.stored.evaluations[position as usize]).unwrap();
        }
        revision.finish(&mut self.session, self.now).unwrap();
    }

    pub fn commit(&mut self) {
        self.learn();
        self.store();
    }

    fn store(&mut self) {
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
        [stored.summary.best, stored.summary.closest] =
            [changes.progress.best, changes.progress.closest]
                .map(|position| Some(stored.evaluations[position? as usize].clone().into_design()));
        stored.summary.progress = changes.progress;
    }

    /// Adds a prior that the history does not have.
    pub fn add_prior(&mut self, prior: Prior) -> Result<u32, Error> {
        let space = Arc::new(Space::new(&self.session.summary().definition.spec)?);
        self.session.add_prior(Novelty::new(space, prior, EarlierCopies::default()), self.now)
    }

    /// Loses all that is not committed, and comes back after `downtime`.
    pub fn crash(&mut self, downtime: Duration) {
        self.now =
            Now { steady: Duration::ZERO, wall: self.now.wall + downtime.as_micros() as i64 };
        self.recover();
    }

    fn recover(&mut self) {
        let Stored { summary, candidates, evaluations, snapshot, .. } = &self.stored;
        let space = Arc::new(Space::new(&summary.definition.spec).unwrap());
        let open = candidates.values().cloned().collect();
        let mut recovery =
            Recovery::new(summary.clone(), space, open, snapshot.as_deref()).unwrap();
        while let Some(position) = recovery.next_position() {
            let page = evaluations.iter().skip(position as usize).take(7);
            page.for_each(|result| recovery.read(result).unwrap());
        }
        self.session = recovery.finish(self.now.steady);
    }

    pub fn restart(&mut self, downtime: Duration) {
        self.commit();
        self.crash(downtime);
    }
}
