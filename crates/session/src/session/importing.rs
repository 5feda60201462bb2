//! Taking in prior knowledge.

use std::sync::Arc;

use igo_core::Point;
use igo_core::internal::Setup;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::job::Event;
use crate::{Error, Evaluation, Imported, Novelty, Now, Origin, Prior, Session, Standing, Summary};

impl Session {
    /// Adds what is new of a prior, and says how much that was. `novelty` must have been shown
    /// every result of the session.
    pub fn add_prior(&mut self, mut novelty: Novelty, now: Now) -> Result<u32, Error> {
        // An abandoned candidate is among the results, as a failure.
        let open = self.leases.iter().filter(|own| !matches!(own.standing, Standing::Abandoned(_)));
        open.for_each(|candidate| novelty.note_candidate(&candidate.point));
        let added = match novelty.into_new(self.summary.definition.spec.algorithm.noisy) {
            Prior::Evaluations(evaluations) => {
                let (added, Summary { definition, progress, .. }) =
                    (evaluations.len(), &mut self.summary);
                progress.note_studies(
                    evaluations.iter().filter_map(|own| own.study.as_deref()),
                    &definition.spec,
                )?;
                evaluations.into_iter().for_each(|evaluation| self.import(evaluation));
                added
            }
            Prior::Points(points) => {
                let added = points.len();
                self.check_room(added)?;
                for point in points.into_iter().map(Arc::new) {
                    // The optimizer sees to any other scenario, once it has this result.
                    let setup = Setup { seed: self.fresh_seed(), ..Setup::default() };
                    self.note(Event::Reservation(Arc::clone(&point), setup.clone()));
                    self.enqueue((point, setup), now);
                }
                added
            }
        };
        if added > 0 {
            self.note(Event::Budget);
        }
        Ok(added as u32)
    }

    /// Notes an earlier session that has nothing to learn from, so that it is not read again.
    pub fn note_study(&mut self, name: &str) -> Result<(), Error> {
        self.summary.progress.note_studies([name].into_iter(), &self.summary.definition.spec)
    }

    fn import(&mut self, imported: Imported) {
        let Imported {
            point,
            setup,
            outcome,
            outputs,
            series,
            gradients,
            judged,
            worker,
            started_at,
            finished_at,
            offers,
            ..
        } = imported;
        let (id, point, origin) = (self.next_id(), Arc::new(point), Origin::Imported);
        let progress = &mut self.summary.progress;
        progress.imported += 1;
        let (position, drawn) = (progress.evaluations, progress.drawn);
        self.record(Evaluation {
            position,
            id,
            point,
            setup,
            outcome,
            outputs,
            series,
            gradients,
            judged,
            infeasible: false,
            aside: None,
            origin,
            searcher: Arc::default(),
            known: None,
            worker,
            started_at,
            finished_at,
            offers,
            drawn,
            best_before: None,
            effort: Default::default(),
        });
    }

    /// For the next candidate, or zero if the simulation takes none.
    pub(super) fn fresh_seed(&self) -> u32 {
        let hash = xxh3_64_with_seed(
            &self.summary.progress.ids.to_le_bytes(),
            self.summary.definition.seed,
        );
        u32::from(self.summary.definition.spec.seeded) * (1 + hash as u32 % Setup::MOST_SEED)
    }

    pub(super) fn enqueue(&mut self, (point, setup): (Arc<Point>, Setup), now: Now) {
        let candidate = self.new_candidate(point, setup, Origin::Queued);
        self.leases.insert(candidate, now.steady);
        self.summary.progress.queued += 1;
    }
}
