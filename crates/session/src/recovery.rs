//! Bringing a stored session back: its snapshot, then a replay of the asks and tells since.
//!
//! The replay draws each sample again and checks it against the stored point. Where they differ, or
//! there is nothing to replay from, the optimizer is rebuilt from all the results.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use igo_core::internal::{Setup, setup};
use igo_core::{Point, Sample};

use crate::digests::Digests;
use crate::leases::Leases;
use crate::search::{Lesson, Search};
use crate::session::{PANICKED, PANICS_TO_FORGET};
use crate::snapshot::{self, Snapshot, Unusable};
use crate::{Candidate, Error, Evaluation, Origin, Session, Space, Summary};

const REBUILT: &str =
    "the optimizer's saved state could not be used, so it was rebuilt from the results";
/// The most times that a rebuild starts over, each time without the result at which it panicked.
const MOST_RESTARTS: usize = 8;

/// A session on its way back from the store. It may go through its results more than once.
pub struct Recovery {
    summary: Summary,
    space: Arc<Space>,
    candidates: Vec<Candidate>,
    search: Search,
    digests: Digests,
    /// The number of results that those have seen.
    admitted: u64,
    pass: Pass,
    next_position: u64,
    /// By the number of results that were known, how many samples had been drawn before the next.
    draws: BTreeMap<u64, u64>,
    /// Samples drawn again, and not yet checked against what is stored.
    unchecked: BTreeMap<u64, Sample>,
    /// The positions at which a rebuild has panicked.
    skipped: BTreeSet<u64>,
    warning: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Fills in `draws`. A result does not know of the samples that were being drawn as it came.
    Survey,
    Replay,
    Rebuild,
}

impl Recovery {
    /// Starts from the snapshot, or from the beginning if there is none that can be used.
    pub fn new(
        summary: Summary,
        space: Arc<Space>,
        candidates: Vec<Candidate>,
        snapshot: Option<&[u8]>,
    ) -> Result<Self, Error> {
        let (definition, progress) = (&summary.definition, &summary.progress);
        let anew = |drawn, learned| -> Result<_, Error> {
            let search = Search::new(definition, &space, drawn, learned)?;
            Ok(Snapshot { search, digests: Digests::new(&definition.spec, &space)?, admitted: 0 })
        };
        let restored = match snapshot {
            _ if progress.is_snapshot_stale => Err(None),
            Some(bytes) => snapshot::read(bytes, &summary, &space).map_err(Some),
            None => {
                let mut start = anew(0, 0)?;
                start.search.plan_for((progress.goal.budget, progress.goal.cost), summary.plan());
                Ok(start)
            }
        };
        let (Snapshot { search, digests, admitted }, pass, warning) = match restored {
            Ok(restored) => (restored, Pass::Survey, None),
            Err(cause) => {
                let warning = (cause == Some(Unusable::Damaged)).then_some(REBUILT);
                (anew(progress.drawn, progress.evaluations)?, Pass::Rebuild, warning)
            }
        };
        let mut recovery = Self {
            next_position: if pass == Pass::Survey { search.learned } else { 0 },
            summary,
            space,
            candidates,
            search,
            digests,
            admitted,
            pass,
            draws: BTreeMap::new(),
            unchecked: BTreeMap::new(),
            skipped: BTreeSet::new(),
            warning,
        };
        recovery.end_passes()?;
        Ok(recovery)
    }

    /// The position of the next result to [read](Self::read), until there are no more.
    pub fn next_position(&self) -> Option<u64> {
        Some(self.next_position).filter(|&position| position < self.summary.progress.evaluations)
    }

    /// Takes a result with its series, if it is the one at [`next_position`](Self::next_position).
    pub fn read(&mut self, result: &Evaluation) -> Result<(), Error> {
        if self.next_position() != Some(result.position) {
            return Ok(());
        }
        self.next_position += 1;
        if result.position == self.admitted {
            self.digests.readmit(result, self.space.criteria());
            self.admitted += 1;
        }
        match self.pass {
            Pass::Survey => self.survey(result.origin, result.known)?,
            Pass::Replay => self.replay(result)?,
            Pass::Rebuild => self.relearn(result)?,
        }
        self.end_passes()
    }

    /// The session. Its leases start again at `leases_from`.
    pub fn finish(self, leases_from: Duration) -> Session {
        let leases = Leases::restored(self.candidates, leases_from);
        let mut session =
            Session::assemble(self.summary, self.space, self.search, self.digests, leases);
        self.warning.into_iter().for_each(|warning| session.warn(warning));
        if self.pass == Pass::Rebuild {
            session.adopt_rebuilt();
        } else {
            session.refresh();
        }
        session
    }

    /// Ends each pass that has had its last result, with the open candidates, and begins the next.
    fn end_passes(&mut self) -> Result<(), Error> {
        if self.pass == Pass::Survey && self.next_position().is_none() {
            (self.pass, self.next_position) = (Pass::Replay, self.search.learned);
            let open: Vec<_> = self.candidates.iter().map(|own| (own.origin, own.known)).collect();
            open.into_iter().try_for_each(|(origin, known)| self.survey(origin, known))?;
        }
        if self.pass == Pass::Replay && self.next_position().is_none() {
            let agrees = self.draw_until(self.summary.progress.drawn)
                && (self.candidates.iter()).all(|open| {
                    check(&mut self.unchecked, open.origin, (&open.point, &open.setup))
                });
            if !agrees {
                self.rebuild(Some(REBUILT))?;
            }
        }
        Ok(())
    }

    fn survey(&mut self, origin: Origin, known: Option<u64>) -> Result<(), Error> {
        match (origin, known) {
            _ if self.pass == Pass::Rebuild => {}
            (Origin::Sampled(number), _) if number < self.search.drawn => {}
            (Origin::Sampled(number), Some(known)) => {
                let drawn = self.draws.entry(known).or_default();
                *drawn = (number + 1).max(*drawn);
            }
            // An earlier release drew it, whose `auto` was another algorithm.
            (Origin::Sampled(_), None) if self.summary.definition.spec.is_auto() => {
                self.rebuild(None)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn replay(&mut self, result: &Evaluation) -> Result<(), Error> {
        let drawn = self.draws.remove(&result.position).unwrap_or(0).max(result.drawn);
        if !self.draw_until(drawn)
            || !check(&mut self.unchecked, result.origin, (&result.point, &result.setup))
        {
            return self.rebuild(Some(REBUILT));
        }
        self.search.learned += 1;
        self.search.learn(Lesson::of(result, &self.space), &self.space);
        Ok(())
    }

    /// Whether the optimizer is sound, and has got that far.
    fn draw_until(&mut self, drawn: u64) -> bool {
        while self.search.drawn < drawn
            && let Some((number, sample)) = self.search.draw()
        {
            self.unchecked.insert(number, sample);
        }
        // These were stored the first time round.
        self.search.optimizer.take_records();
        self.search.drawn >= drawn && !self.search.broken
    }

    /// Starts from the first result, with a new optimizer.
    fn rebuild(&mut self, warning: Option<&'static str>) -> Result<(), Error> {
        let Summary { definition, progress, .. } = &self.summary;
        self.search = Search::new(definition, &self.space, progress.drawn, progress.evaluations)?;
        (self.pass, self.next_position, self.warning) = (Pass::Rebuild, 0, warning);
        Ok(())
    }

    fn relearn(&mut self, result: &Evaluation) -> Result<(), Error> {
        let progress = &self.summary.progress;
        let is_forgotten =
            progress.panics >= PANICS_TO_FORGET && progress.leader() != Some(result.position);
        if !is_forgotten && !self.skipped.contains(&result.position) {
            self.search.relearn(result, &self.space);
        }
        if self.search.broken {
            self.rebuild(Some(PANICKED))?;
            if self.skipped.len() < MOST_RESTARTS {
                self.skipped.insert(result.position);
            } else {
                // The cause may be any earlier result, so the optimizer goes on without them all.
                self.next_position = result.position + 1;
            }
        }
        Ok(())
    }
}

/// Whether a sample that was drawn again has its `stored` point and setup.
fn check(unchecked: &mut BTreeMap<u64, Sample>, origin: Origin, stored: (&Point, &Setup)) -> bool {
    let Origin::Sampled(number) = origin else { return true };
    unchecked.remove(&number).is_none_or(|own| (&own.point, setup(&own)) == stored)
}
