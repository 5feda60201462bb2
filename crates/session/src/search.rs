//! A session's optimizer and its front, with their place in the session's history, and the
//! snapshot of all that.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use igo_core::internal::are_gated;
use igo_core::{Ending, Fitness, Optimizer, Point, Ticket};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::front::Front;
use crate::{Aside, Definition, Error, Evaluation, Finish, Marginals, Origin, Space};

/// Opens a snapshot. Change it whenever a field of the optimizer's state changes its meaning:
/// older snapshots are then set aside, and sessions go on from their facts.
const SNAPSHOT_TAG: &[u8] = b"igo snapshot 1\n";
/// The same where a constraint applies only while a parameter is on. Optimizers that were saved
/// under the other tag would apply it everywhere.
const GATED_TAG: &[u8] = b"igo snapshot 1, gated\n";

#[derive(Serialize, Deserialize)]
pub(crate) struct Search {
    pub(crate) optimizer: Optimizer,
    #[serde(default)]
    pub(crate) front: Front,
    /// The samples in flight, by their number.
    tickets: BTreeMap<u64, Ticket>,
    /// Samples drawn so far.
    pub(crate) drawn: u64,
    /// Results learned so far, which is the position of the next.
    pub(crate) learned: u64,
    /// The optimizer panicked, and must be replaced.
    #[serde(skip)]
    pub(crate) broken: bool,
}

impl Search {
    /// A new optimizer, that comes in after `drawn` samples and `learned` results.
    pub(crate) fn new(
        definition: &Definition,
        space: &Space,
        drawn: u64,
        learned: u64,
    ) -> Result<Self, Error> {
        let seed = definition.seed.wrapping_add(drawn);
        let (domain, criteria) = (space.domain().clone(), space.criteria());
        let optimizer = Optimizer::with_objectives(
            domain,
            criteria.constraints.clone(),
            &criteria.worst_costs,
            &definition.spec.algorithm,
            seed,
        )?;
        let (front, tickets) = Default::default();
        Ok(Self { optimizer, front, tickets, drawn, learned, broken: false })
    }

    pub(crate) fn draw(&mut self) -> Option<(u64, Point)> {
        let sample = self.guarded(Optimizer::ask).flatten()?;
        self.tickets.insert(self.drawn, sample.ticket);
        self.drawn += 1;
        Some((self.drawn - 1, sample.point))
    }

    /// Tells the optimizer of its own sample, or else shows it a point from elsewhere. Returns the
    /// result's fitness, unless it is set aside.
    pub(crate) fn learn(&mut self, result: &Evaluation, space: &Space) -> Option<Fitness> {
        let (point, measure) = (&result.point, || space.criteria().measure(result));
        let ticket = match result.origin {
            Origin::Sampled(number) => self.tickets.remove(&number),
            Origin::Queued | Origin::Imported => None,
        };
        if let Some(aside) = result.aside {
            self.guarded(|optimizer| {
                ticket.into_iter().for_each(|ticket| optimizer.withdraw(ticket));
                if aside == Aside::Outside && space.has_choices_of(point) {
                    optimizer.observe_outside(point, measure());
                }
            });
            return None;
        }
        let measurement = measure();
        let fitness = measurement.fitness();
        self.guarded(|optimizer| match ticket {
            Some(ticket) => optimizer.tell_measured(ticket, measurement),
            None => optimizer.observe_measured(point, measurement),
        });
        Some(fitness)
    }

    /// Stops treating a sample as the optimizer's own.
    pub(crate) fn disown(&mut self, number: u64) {
        if let Some(ticket) = self.tickets.remove(&number) {
            self.guarded(|optimizer| optimizer.withdraw(ticket));
        }
    }

    /// Notes a point from elsewhere that awaits its result.
    pub(crate) fn reserve(&mut self, point: &Point, space: &Space) {
        if space.contains(point) {
            self.guarded(|optimizer| optimizer.reserve(point));
        }
    }

    pub(crate) fn centre(&mut self) -> Option<Point> {
        self.guarded(|optimizer| optimizer.centre())
    }

    pub(crate) fn owns(&self, origin: Origin) -> bool {
        matches!(origin, Origin::Sampled(number) if self.tickets.contains_key(&number))
    }

    /// A bug in an algorithm must not cost the result that set it off.
    fn guarded<T>(&mut self, call: impl FnOnce(&mut Optimizer) -> T) -> Option<T> {
        if self.broken {
            return None;
        }
        let result = catch_unwind(AssertUnwindSafe(|| call(&mut self.optimizer))).ok();
        self.broken = result.is_none();
        result
    }

    pub(crate) fn ending(&self) -> Option<Finish> {
        self.optimizer.ending().map(|ending| match ending {
            Ending::Exhausted => Finish::Exhausted,
            Ending::Degenerate(how) => Finish::Degenerate(how),
            other => Finish::Degenerate(format!("{other:?}")),
        })
    }

    pub(crate) fn marginals(&mut self) -> Option<Marginals> {
        fn first<T>(axes: impl IntoIterator<Item = T>) -> Vec<T> {
            axes.into_iter().take(Marginals::AXES).collect()
        }
        let theta = self.guarded(|optimizer| optimizer.distribution(false))?;
        Some(Marginals {
            centres: first(self.centre()?.numbers),
            deviations: first(
                theta.gaussian.unwrap_or_default().variances.into_iter().map(f64::sqrt),
            ),
            bits: first(theta.bernoulli.unwrap_or_default()),
            choices: first(theta.categoricals),
        })
    }

    /// The tag, the state in MessagePack with field names, and a checksum of both.
    pub(crate) fn to_snapshot(&self, space: &Space) -> Vec<u8> {
        let mut bytes = snapshot_tag(space).to_vec();
        rmp_serde::encode::write_named(&mut bytes, self)
            .expect("the optimizer's state is plain data");
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// `None` for a snapshot that is damaged, or from another version of the algorithms.
    pub(crate) fn from_snapshot(bytes: &[u8], space: &Space) -> Option<Self> {
        let (body, checksum) = bytes.split_last_chunk()?;
        let state = body
            .strip_prefix(snapshot_tag(space))
            .filter(|_| xxh3_64(body).to_le_bytes() == *checksum)?;
        rmp_serde::from_slice(state).ok()
    }
}

fn snapshot_tag(space: &Space) -> &'static [u8] {
    if are_gated(&space.criteria().constraints) { GATED_TAG } else { SNAPSHOT_TAG }
}
